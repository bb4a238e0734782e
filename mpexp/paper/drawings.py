"""Draw the paper's figures with `Study.where` and `Study.plot`. conf/figure/ names the function for each.

A function gets each sweep's title and study. The study is None if its data is not to be had.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from matplotlib.axes import Axes

import mpexp
from mpexp import Page, Study
from mpexp.paper.phases import detect_phases, runs_with_step_counts


class PaperSweep(NamedTuple):
    study: Study
    command: str  # of its first run


Sweeps = dict[str, PaperSweep]  # by "figure/sweep"; one that is not wholly stored is absent
Panels = list[tuple[str, Study | None]]
VARIANCES = {
    "equal": "all 1",
    "decay": "1, ½, …, 1/d",
    "one_small": "1, …, 1, 1/100",
    "one_large": "1, …, 1, 100",
}


def _short_labels(study: Study) -> dict[str, str]:
    """Return a short label for each method, as the caption gives the settings."""
    variants = {
        "algo.step": {"l1": "L₁", "l2": "L₂", "coordinate": "Lⱼ"},
        "algo.inner": {name: name for name in ("lp", "cvxpy", "am", "arbcd")},
    }
    names = {}
    for run in study.runs.to_dict("records"):
        said = [short[run[key]] for key, short in variants.items() if run.get(key) in short]
        names[run["label"]] = f"{run['algo']} ({said[0]})" if said else run["algo"]
    return names


def _panel_per_method(sweeps: Panels) -> Panels:
    runs = [
        (run.algo, _short_labels(study)[str(run.label)])
        for _, study in sweeps
        if study
        for run in study.runs.drop_duplicates("label").itertuples()
    ]
    return [
        (f"{name}, {title}" if title else name, study and study.where({"algo": algo}))
        for algo, name in dict(runs).items()
        for title, study in sweeps
    ]


def _new_page(
    panels: Panels, columns: int, height: float = 2.15
) -> tuple[Page, Iterator[tuple[Axes, Study]]]:
    def titled(title: str, study: Study | None) -> str:
        if study is None:
            return title.split(", n =")[0]
        first: Any = (study.runs if len(study.runs) else study.geometry).iloc[0]
        return title.format(**first)

    page = mpexp.panels([titled(*panel) for panel in panels], columns, height)
    for ax, (_, study) in zip(page.axes, panels, strict=True):
        if study is None:
            ax.text(0.5, 0.5, "skipped: needs the\nLeukemia data", ha="center", va="center", color="0.35")
            ax.set(xticks=[], yticks=[])
    return page, ((ax, study) for ax, (_, study) in zip(page.axes, panels, strict=True) if study)


def _lambda_key(study: Study) -> str:
    return str(study.runs["given"].iloc[0])


def epsilon_against_d(sweeps: Panels) -> Page:
    """Draw the paper's Figure 1: the iterations to each accuracy, against the dimension."""
    page, panels = _new_page(_panel_per_method(sweeps), 3)
    for ax, study in panels:
        study.plot("epsilon", x="data.d", epsilon=[float(f"1e-{power}") for power in range(1, 11)], ax=ax)
    return page


def epsilon_against_lambda(sweeps: Panels) -> Page:
    """Draw the paper's Figure 5: the iterations to each accuracy, against λ."""
    page, panels = _new_page(_panel_per_method(sweeps), 3, 2.5)
    for ax, study in panels:
        study.plot("epsilon", x=_lambda_key(study), ax=ax)
    return page


def bounds_for_each_d(sweeps: Panels) -> Page:
    """Draw the paper's Figure 2: convergence and its bounds, for each dimension."""
    each: Panels = []
    for title, study in sweeps:
        each += (
            [(f"{title}, d = {d}", study.where({"data.d": d})) for d in sorted(set(study.runs.d))]
            if study
            else [(title, None)]
        )
    page, panels = _new_page(each, 3, 1.6)
    for ax, study in panels:
        study.plot(
            "bounds", bounds=["guarantee", "random_matrix"], labels=_short_labels(study), log_x=False, ax=ax
        )
    return page


def local_rates_for_each_lambda(sweeps: Panels) -> Page:
    """Draw the paper's Figure 4: convergence and the local rate, for each λ."""
    page, panels = _new_page(_panel_per_method(sweeps), 2)
    for ax, study in panels:
        study.plot("bounds", by=_lambda_key(study), bounds=["local"], log_x=False, ax=ax)
    return page


def methods_side_by_side(sweeps: Panels) -> Page:
    """Draw the paper's Figure 3: the convergence of three methods on the LASSO."""
    page, panels = _new_page(sweeps, 3, 2.3)
    for ax, study in panels:
        study.plot("convergence", labels=_short_labels(study), log_x=False, ax=ax)
    return page


def _draw_ultimate_panels(sweeps: Panels, titles: list[str], columns: int) -> Page:
    study = Study.joined([study for _, study in sweeps if study])
    page, names = mpexp.panels(titles, columns, 2.3, label_all=True), _short_labels(study)
    gaps, *coordinates, support = page.axes
    study.plot("bounds", bounds=["guarantee"], bounds_of=["ultimate"], labels=names, log_x=False, ax=gaps)
    for ax, until in zip(coordinates, (None, 60), strict=False):
        study.plot("coordinates", until=until, labels=names, ax=ax)
    study.plot("support", labels=names, ax=support)
    return page


def ultimate_against_the_rest(sweeps: Panels) -> Page:
    """Draw the paper's Figure 6: the ultimate method beside the others."""
    return _draw_ultimate_panels(
        sweeps, ["convergence", "coordinates", "coordinates, first 60 steps", "support"], 2
    )


def inner_solvers(sweeps: Panels) -> Page:
    """Draw the paper's Figure 9: the ultimate method with each inner solver."""
    return _draw_ultimate_panels(sweeps, ["convergence", "coordinates", "support"], 3)


def sdp_between_spectral(sweeps: Panels) -> Page:
    """Draw the paper's Figure 7 or 8: the SDP bound on mu1, between mu2/d and mu2."""
    each: Panels = []
    for title, study in sweeps:
        if study and "data.variances" in study.geometry:
            there = set(study.geometry["data.variances"])
            each += [
                (f"{title}\nvariances {text}", study.where({"data.variances": key}))
                for key, text in VARIANCES.items()
                if key in there
            ]
        else:
            each.append((title, study))
    page, panels = _new_page(each, max(len(each) // len(sweeps), 2), 1.9)
    for ax, study in panels:
        study.plot("geometry", x="data.d", constants=["mu2", "mu2/d", "mu1_lower"], mean=True, ax=ax)
    return page


def three_phases(sweeps: Panels) -> Page:
    """Draw the long runs that show the paper's three phases of convergence at a small λ."""
    page, panels = _new_page(_panel_per_method(sweeps), 3, 2.5)
    for ax, study in panels:
        study.plot("convergence", by=_lambda_key(study), log_x=True, ax=ax)
        plain, *runs = runs_with_step_counts(study).sort_values("lambda").to_dict("records")
        each = [(run, detect_phases(run, plain)) for run in runs if plain["lambda"] == 0]
        for run, found in [(run, found) for run, found in each if all(found[:3])][:1]:
            ax.axvspan(found.follows_until, found.stalls_until, color="0.9", linewidth=0, zorder=0)
            ax.set_xlim(found.follows_until / 60, 30 * found.stalls_until)
            ax.set_title(f"{ax.get_title()}: phases at λ = {run['lambda']:.3g}")
            middle = (found.follows_until * found.stalls_until) ** 0.5
            for text, x, side in (
                ("follows ", found.follows_until, "right"),
                ("stalls", middle, "center"),
                (" linear", found.stalls_until, "left"),
            ):
                ax.text(x, 1.0, text, transform=ax.get_xaxis_transform(), ha=side, va="top", fontsize=7)
    return page
