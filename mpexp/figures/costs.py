"""A panel of the cost of an accuracy, along one axis. What was not reached has its place at the top edge."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mpexp.figures.axes import Across, log_ticks, mark_square
from mpexp.figures.courses import in_numpy
from mpexp.figures.page import Page
from mpexp.figures.series import Series
from mpexp.inputs.arrays import Floats
from mpexp.study.findings import on_starts
from mpexp.study.grouping import Axis
from mpexp.study.places import Run
from mpexp.study.steps import Goal, over_seeds, spent
from mpexp.study.wording import number

ROOM_ABOVE, ROOM_BELOW = 0.14, 0.1  # for "not reached" and for 0, as shares of the logarithmic axis


class CostAxis:
    """The y axis, for these medians and ranges."""

    def __init__(self, costs: Floats, runs: Sequence[Run], cost: str, is_nested: bool) -> None:
        finite = costs[np.isfinite(costs)]
        self.has_top, self.has_zero = bool(np.isinf(costs).any()) or is_nested, bool((finite == 0).any())
        unit = 1.0 if cost == "iterations" else float(finite[finite > 0].min(initial=1.0)) / 1.3
        longest = (
            max(spent(run, run.steps, cost) for run in runs)
            if self.has_top
            else 1.3 * finite.max(initial=unit)
        )
        self.longest = max(longest, 10 * unit if cost == "iterations" else 2 * unit)
        self.least = unit if is_nested else max(finite.min(initial=self.longest) / 1.3, unit)
        self.span = max(self.longest / self.least, 2)
        self.top, self.zero = self.longest * self.span**ROOM_ABOVE, self.least / self.span**ROOM_BELOW

    def placed(self, costs: Floats) -> Floats:
        return np.asarray(np.where(costs == 0, self.zero, np.minimum(costs, self.top)))

    def set_up(self, ax: Axes) -> None:
        named = ({self.top: "not\nreached"} if self.has_top else {}) | (
            {self.zero: "0"} if self.has_zero else {}
        )
        ax.set_yscale("log")
        log_ticks(ax.yaxis, self.least, self.longest, 6, named)
        bottom = self.zero if self.has_zero else self.least
        ax.set_ylim(bottom / self.span**0.03, self.top if self.has_top else self.longest)


def along_axis(series: Series, axis: Axis, values: Sequence[Any]) -> list[list[Run]]:
    """Its runs at each value. A method without this key is the same all along it."""
    by_value, without = axis.by(series.runs), [run for run in series.runs if not axis.has(run)]
    return [by_value.get(value, without) for value in values]


def _costs(series: Series, goal: Goal, axis: Axis, values: Sequence[Any]) -> Floats:
    """The medians, the least and the largest."""
    cells = along_axis(series, axis, values)
    return np.array([over_seeds(runs, goal)[:3] if runs else (np.nan,) * 3 for runs in cells], float).T


def draw_costs(
    page: Page,
    ax: Axes,
    curves: list[tuple[Series, Goal]],
    axis: Axis,
    log: bool | None,
    is_nested: bool = False,
) -> None:
    """If the curves are nested, they are one method's at finer and finer ε."""
    runs = list(dict.fromkeys(run for series, _ in curves for run in series.runs))
    across = Across(ax, axis.key, list(axis.by(runs)), log)
    costs = np.array([_costs(series, goal, axis, across.values) for series, goal in curves])
    up = CostAxis(costs, runs, curves[0][1].cost, is_nested)
    missed_before = np.zeros(len(across.values), bool)
    for i, ((series, _), (median, low, high)) in enumerate(zip(curves, costs, strict=True)):
        page.note(ax, series.name, across.values, median, low=low, high=high)
        x = across.x if is_nested else across.beside(i, len(curves))
        lines = []
        for part in across.stretches:
            lines += _stretch(page, ax, series, up, x[part], median[part], low[part], high[part])
        # Of nested curves, the coarsest that is missed gives its colour; all finer ones are missed too.
        missed = np.isinf(median)
        if (marked := missed & ~missed_before).any():
            mark: Any = {"marker": series.style["marker"], "markersize": 5, "fillstyle": "none"}
            if is_nested:
                mark = {"marker": "^", "markersize": 4}
                page.key("not reached: this ε and all finer", linestyle="", **mark)
            tops = np.full(marked.sum(), up.top)
            lines += ax.plot(
                x[marked], tops, linestyle="", color=series.style["color"], clip_on=False, zorder=6, **mark
            )
        missed_before = missed & is_nested
        page.tag(lines, series.name, series.tip)
    up.set_up(ax)
    mark_square(page, ax, axis.key, runs)
    page.share_ticks(ax)


def _stretch(
    page: Page, ax: Axes, series: Series, up: CostAxis, x: Floats, median: Floats, low: Floats, high: Floats
) -> list[Line2D]:
    reached, missed, colour = np.isfinite(median), np.isinf(median), series.style["color"]
    lines = series.plot(ax, x, np.where(reached, up.placed(median), np.nan))
    if missed.any():  # a faint line leads to the top edge
        leading = np.where(missed, 1.1 * up.top, up.placed(median))
        lines += ax.plot(x, leading, color=colour, linewidth=0.4, alpha=0.45, zorder=1)
    if (low != high)[reached].any():
        known = [np.where(np.isnan(edge), median, edge) for edge in (low, high)]
        lower, upper = (np.where(reached, up.placed(edge), np.nan) for edge in known)
        page.band(ax, series.name, x, lower, upper, colour)
    return lines


def cost_name(goal: Goal) -> str:
    return f"{goal.cost} to ε = {number(goal.epsilon)}"


def cost_notes(runs: Sequence[Run], cost: str, relative_to: str) -> list[str]:
    notes = in_numpy(runs) if cost == "seconds" else []
    return notes + (on_starts(runs) if relative_to == "start" else ["ε is a share of the gap at α = 0."])


def unit_notes(runs: Sequence[Run]) -> list[str]:
    """For a picture in which no legend names the methods."""
    return [f"{run.algo}'s k counts {run.unit}, not steps." for run in runs if run.unit]
