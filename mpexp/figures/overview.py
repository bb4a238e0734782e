"""Which pictures an experiment gets. A curve only ever joins runs that differ in its axis and the seed."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from mpexp.analysis.records import METHOD_KEYS, Record, by, geometries_of, runs_of, split, varied
from mpexp.figures import constants, epsilon, traces
from mpexp.figures.picture import Picture
from mpexp.figures.plot import Plot, number
from mpexp.figures.style import AXES, GAP, STEP, method_styles

PANELS = 12  # in one picture
SEEDS = 5  # traces of one method in one panel
NAMES = {"data.d": "d", "data.n": "n", "lambda": "λ", "lambda_ratio": "λ/λmax"}
Panels = list[list[Record]]
Styles = dict[str, dict[str, Any]]


def pictures(records: list[Record]) -> Iterator[Picture]:
    runs, geometries = runs_of(records), geometries_of(records)
    styles = method_styles(runs)
    swept = {key: panels for key in AXES if (panels := _panels(runs, key))}
    pages = 3 if len(swept) < 2 else 1
    for key, panels in swept.items():
        caption = (
            f"The iterations k(ε) that bring the gap down to ε·δ₀, against {NAMES[key]}. "
            "Lines are medians over seeds, and bands their range."
        )
        yield from _paged(f"epsilon_vs_{_file(key)}", caption, panels, (key,), pages, partial(_epsilon, key))
    for across, up in combinations(AXES, 2):
        if across.startswith("data.") and (panels := _panels(runs, across, up)):
            decade = _finest_common_decade(panels)
            caption = f"The median k(ε) at ε = 1e-{decade}, over {NAMES[across]} and {NAMES[up]}."
            draw = partial(_phase, across, up, decade)
            yield from _paged(f"phase_{_file(across)}_{_file(up)}", caption, panels, (across, up), 1, draw)
    if runs:
        problems = split(runs, (*METHOD_KEYS, "seed"))
        each = f" Each seed has its own line, up to {SEEDS}." * ("seed" in varied(runs))
        views = [
            ("convergence", "The relative gap at each iteration.", "iteration", ()),
            ("gap_vs_seconds", "The relative gap against the method's own time.", "seconds", ()),
            ("gap_vs_nnz", "The relative gap against the number of non-zeros.", "nnz", ()),
            (
                "bounds",
                "Each trace with its guarantee, and its local rate.",
                "iteration",
                ("guarantee", "local"),
            ),
        ]
        for name, caption, against, bounds in views:
            if not bounds or any(run.bounds for run in runs):
                draw = partial(_gaps, styles, against, bounds)
                yield from _paged(name, caption + each, problems, METHOD_KEYS, 1, draw)
    for key, panels in swept.items():
        caption = (
            f"The share of the gap that a step removes, against {NAMES[key]}. Higher is "
            "faster. The observed rate is fitted late in the run, and a sublinear guarantee has no rate."
        )
        yield from _paged(
            f"rates_vs_{_file(key)}", caption, panels, (key,), pages, partial(_rates, styles, key)
        )
    for key in "data.d", "data.n":
        if panels := _panels(geometries, key):
            caption = (
                f"The bracket on μ₁ and the spectral constants, against {NAMES[key]}. Medians over seeds."
            )
            yield from _paged(
                f"geometry_vs_{_file(key)}", caption, panels, (key,), 3, partial(_geometry, key)
            )
    if len(geometries) > 1 and not any(_panels(geometries, key) for key in ("data.d", "data.n")):
        caption = "The bracket on μ₁ and the spectral constants of each matrix."
        yield from _paged(
            "geometry", caption, split(geometries, ("seed",)), (), 3, partial(_geometry, "data.d")
        )


def _file(key: str) -> str:
    return key.removeprefix("data.")


def _panels(records: list[Record], *keys: str) -> Panels:
    groups = split([record for record in records if record.settings.keys() >= set(keys)], (*keys, "seed"))
    return [group for group in groups if all(len(by(group, key)) > 1 for key in keys)]


def _finest_common_decade(panels: Panels) -> int:
    """1e-6, unless most runs fall short of it."""
    shares = np.isfinite(epsilon.steps_over_seeds([run for panel in panels for run in panel])).mean(axis=0)
    return max(int(np.count_nonzero(shares[:6] >= 0.5)), 1)


def _paged(
    name: str,
    caption: str,
    panels: Panels,
    drawn: tuple[str, ...],
    pages: int,
    draw: Callable[[list[str], Panels], Plot],
) -> Iterator[Picture]:
    titles = _titles(panels, drawn)
    shown = np.arange(len(panels))
    if shown.size > pages * PANELS:
        shown = np.linspace(0, shown.size - 1, pages * PANELS).round().astype(int)
        caption += (
            f" This shows {shown.size} of {len(panels)} panels, evenly chosen; the tables hold them all."
        )
    for page, first in enumerate(range(0, shown.size, PANELS)):
        part = shown[first : first + PANELS]
        drawing = partial(draw, [titles[i] for i in part], [panels[i] for i in part])
        yield Picture(name + f"_{page + 1}" * (page > 0), name.replace("_", " "), caption, drawing)


def _titles(panels: Panels, drawn: tuple[str, ...]) -> list[str]:
    """The method, the data and its size, and whatever else tells the panels apart."""
    firsts = [panel[0] for panel in panels]
    differing = set(varied(firsts))

    def title(record: Record, with_contents: bool) -> str:
        settings = record.settings
        parts = [record.label] if record.label and drawn != METHOD_KEYS else []
        parts.append(str(settings.get("data.path") or settings["data.name"]))
        for key in "data.n", "data.d", "lambda", "lambda_ratio":
            if key in settings and key not in drawn:
                parts.append(
                    f"{NAMES[key]}\u00a0=\u00a0{settings[key] if with_contents else number(settings[key])}"
                )
        for key in sorted(differing & settings.keys() - {*NAMES, "data.name", "data.path", "seed"}):
            if (
                not key.startswith(METHOD_KEYS)
                and (with_contents or not key.endswith(".content"))
                and settings[key] != ""
            ):
                parts.append(f"{key.removeprefix('data.').removesuffix('.name')}={settings[key]}")
        return ", ".join(parts)

    short = [title(record, False) for record in firsts]
    counts = Counter(short)
    return [
        text if counts[text] == 1 else title(record, True) for text, record in zip(short, firsts, strict=True)
    ]


def _plot(titles: list[str]) -> Plot:
    return Plot(titles, columns=2 if len(titles) == 4 else 3)


def _epsilon(key: str, titles: list[str], panels: Panels) -> Plot:
    plot = _plot(titles)
    colours = epsilon.epsilon_colours(plot, 14)
    for ax, runs in zip(plot.axes, panels, strict=True):
        epsilon.draw_epsilon(plot, ax, runs, key, colours)
    plot.label_axes(AXES[key], "iterations k(ε)")
    return plot


def _phase(across: str, up: str, decade: int, titles: list[str], panels: Panels) -> Plot:
    plot = _plot(titles)
    epsilon.draw_phases(plot, panels, across, up, decade)
    plot.label_axes(AXES[across], AXES[up])
    return plot


def _gaps(styles: Styles, against: str, bounds: tuple[str, ...], titles: list[str], panels: Panels) -> Plot:
    plot = _plot(titles)
    look = traces.by_method(plot, styles, [run for panel in panels for run in panel])
    for ax, runs in zip(plot.axes, panels, strict=True):
        shown = [run for seeds in split(runs, ("seed",)) for run in seeds[:SEEDS]]
        traces.draw_gaps(plot, ax, shown, look, bounds, against, may_be_log=True)
    plot.label_axes({"iteration": STEP, "seconds": "seconds", "nnz": "non-zeros"}[against], GAP)
    return plot


def _rates(styles: Styles, key: str, titles: list[str], panels: Panels) -> Plot:
    plot = _plot(titles)
    for ax, runs in zip(plot.axes, panels, strict=True):
        constants.draw_series(plot, ax, runs, key, constants.rate_series(styles[runs[0].label]["color"]))
    plot.label_axes(AXES[key], "1 − rate")
    return plot


def _geometry(key: str, titles: list[str], panels: Panels) -> Plot:
    plot = _plot(titles)
    for ax, records in zip(plot.axes, panels, strict=True):
        constants.draw_series(plot, ax, records, key, constants.ALL_CONSTANTS)
    plot.label_axes(AXES[key], "constant μ")
    return plot
