"""Panels of a quantity along a swept axis: the data's constants, and observed against guaranteed rates."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mpexp.figures.axes import Across, log_y, mark_square
from mpexp.figures.page import Page
from mpexp.figures.series import Series
from mpexp.figures.style import GREY, KINDS, Style
from mpexp.store.records import Stored, StoredRun
from mpexp.study.keys import by
from mpexp.study.scan import rates


class Quantity(NamedTuple):
    name: str
    of: Callable[[Any], float | None]
    style: Style
    banded: bool = False


DASHED, DOTTED = KINDS["proven"][1], KINDS["estimate"][1]
CONSTANTS = {
    "mu2": Quantity("μ₂", lambda g: g.mu2, {"color": "0.55", "linestyle": DASHED}),
    "mu2/d": Quantity("μ₂ / d", lambda g: g.mu2 / g.d, {"color": "black", "linestyle": DASHED, "zorder": 4}),
    "mu1_lower": Quantity(
        "lower bound on μ₁",
        lambda g: g.mu1_lower,
        {"color": "#882255", "linestyle": DASHED, "marker": "o", "markersize": 2.4, "zorder": 5},
        True,
    ),
    # Wide, hollow and underneath, so that the lower bound shows where they meet.
    "mu1_upper": Quantity(
        "upper bound on μ₁",
        lambda g: g.mu1_upper,
        {
            "color": "#44AA99",
            "linestyle": DASHED,
            "linewidth": 2.2,
            "marker": "v",
            "markersize": 7,
            "fillstyle": "none",
        },
    ),
    "mu1_exact": Quantity(
        "exact μ₁", lambda g: g.mu1_exact, {"color": "black", "linestyle": "", "marker": "+", "markersize": 6}
    ),
    "mu2_mp_estimate": Quantity(
        "μ₂, Marchenko-Pastur estimate",
        lambda g: g.row["mu2_mp_estimate"],
        {"color": "0.55", "linestyle": DOTTED},
    ),
}
STATED = (
    ("guarantee", "proven", "guaranteed"),
    ("guarantee", "expectation", "guaranteed in expectation"),
    ("guarantee", "estimate", "guaranteed for exact steps"),
    ("guarantee", "conjecture", "conjectured"),
    ("local", "proven", "local, proven"),
    ("random_matrix", "estimate", "random-matrix estimate"),
)
Lines = list[tuple[str, Quantity, Sequence[Stored]]]  # the series that a click hides, and what is drawn of it


def rate_lines(series: Series, alone: bool) -> Lines:
    def observed(run: StoredRun) -> float | None:
        return None if (rate := rates(run).observed_rate) is None else 1 - rate

    def stated(name: str, kind: str, text: str) -> Quantity:
        def share(run: StoredRun) -> float | None:
            bound = run.bounds.get(name)
            return -np.expm1(bound.log_rate) if bound and bound.kind == kind and bound.log_rate else None

        colour = ("black" if name == "guarantee" else "0.55") if alone else series.style["color"]
        return Quantity(
            text,
            share,
            {
                "linestyle": KINDS[kind][1],
                "color": colour,
                "marker": {"guarantee": ".", "local": "s"}.get(name, ""),
            },
        )

    quantities = [Quantity("observed", observed, series.style | {"markevery": None}, True)]
    quantities += [stated(*each) for each in STATED if alone or each[0] == "guarantee"]
    return [("" if alone else series.name, quantity, series.runs) for quantity in quantities]


def draw_lines(
    page: Page, ax: Axes, lines: Lines, key: str, log: bool | None, centre: Any = np.median
) -> None:
    """Each quantity's centre over the seeds, where all of them have it."""
    everyone = list({record: None for *_, records in lines for record in records})
    across, seen = Across(ax, key, list(by(everyone, key)), log), []
    for owner, (name, of, style, banded), records in lines:
        groups, table = by(records, key), np.full((len(across.values), 3), np.nan)
        for row, value in zip(table, across.values, strict=True):
            found: list[Any] = [of(record) for record in groups.get(value, [])]
            if found and None not in found:
                row[:] = centre(found), min(found), max(found)
        if not (table[:, 0] > 0).any():
            continue
        whole = f"{owner}, {name}" if owner else name
        page.note(ax, whole, across.values, table[:, 0], low=table[:, 1], high=table[:, 2])
        middle, low, high = np.where(table > 0, table, np.nan).T
        if len(middle) == 1:  # a lone point has no dashes to tell a bound from an estimate
            ax.axhline(middle[0], color=style["color"], linestyle=style.get("linestyle", "-"))
        lone: Any = style | {"marker": style.get("marker") or "_"} if across.is_text else style
        for part in across.stretches:
            page.tag(ax.plot(across.x[part], middle[part], **lone), owner or name, whole)
            if banded and (low < high).any():
                page.band(ax, owner or name, across.x[part], low[part], high[part], style["color"])
        if not (owner and name == "observed"):
            page.key(name, **(style | ({"color": GREY} if owner or name == "observed" else {})))
        seen += [np.nanmin(middle), np.nanmax(middle)]
    if seen:
        log_y(ax, min(seen) / 2, max(seen) * 2)
        mark_square(page, ax, key, everyone)
    else:
        page.say(ax, "nothing to fit")
