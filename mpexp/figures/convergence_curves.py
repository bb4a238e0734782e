"""Draw curves that follow runs step by step, for the `convergence` and `bounds` plots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mpexp._internal.arrays import Floats
from mpexp.analysis.convergence_curves import CurveSpec, lowest_certified_gap, measurable_runs
from mpexp.analysis.panels import Panel
from mpexp.analysis.run_keys import Run
from mpexp.figures.axes import checked_limits, choose_y_scale, set_log_x, set_log_y, set_step_axis
from mpexp.figures.curves import Curve, space_markers, split_curves, x_of
from mpexp.figures.page import Page
from mpexp.figures.style import quantity_label

LOWEST, HIGHEST = 1e-16, 1e4  # relative gaps that a panel shows
ENDS = {
    "failed": ("x", "failed or diverged"),
    "diverged": ("x", "failed or diverged"),
    "timed out": ("|", "timed out"),
}
UNEVEN = 4  # times the median run's length: beyond that, one slow run would crush the rest on a linear axis


def lowest_gap(ylim: Sequence[float] | None) -> float:
    """Return the least relative gap that a panel shows, which the user's limits may lower."""
    return LOWEST if ylim is None else max(min(LOWEST, *checked_limits("ylim", ylim)), 1e-300)


def draw_convergence(
    page: Page,
    ax: Axes,
    panel: Panel,
    table: pd.DataFrame,
    spec: CurveSpec,
    log_x: bool | None,
    *,
    top: float = 1.0,
    ylim: Sequence[float] | None = None,
) -> None:
    """Draw each curve of a table, and set up the axes. An axis of gaps reaches at least up to `top`."""
    page._label_axes(ax, quantity_label(spec.x), quantity_label(spec.y, spec.relative_to))
    lowest = lowest_gap(ylim)
    lines = [
        _draw_curve(page, ax, curve, x_of(table, curve), numbers, spec, lowest)
        for curve, numbers in split_curves(table)
    ]
    if not lines:
        page._show_message(ax, _why_empty(panel.records))
        return
    xs, ys = zip(*(np.array(line.get_data()) for line in lines), strict=True)
    if spec.y == "gap":
        _set_gap_axis(page, ax, np.concatenate(ys), measurable_runs(panel.records, spec), spec, top)
    else:
        choose_y_scale(ax, np.concatenate(ys))
    _set_x_axis(ax, xs, spec, log_x)
    space_markers(ax, lines)


def _draw_curve(
    page: Page, ax: Axes, curve: Curve, x: Floats, numbers: Floats, spec: CurveSpec, lowest: float
) -> Line2D:
    if spec.y == "gap":  # it stops where it leaves the panel for good, so that markers spread over what shows
        end = np.flatnonzero(numbers[2] >= lowest).max(initial=-1) + 2
        x, numbers = x[:end], np.maximum(numbers[:, :end], lowest / 1e3)
    y, low, high = numbers
    line = curve.draw(page, ax, x, y)
    last = np.clip(y[-1], lowest, HIGHEST) if spec.y == "gap" else y[-1]
    if spec.x == "nnz":  # a steady support would hide how far the run got
        curve.draw(page, ax, x[-1], last, clip_on=False)
    elif len(curve.runs) > 1:
        curve.draw_band(page, ax, x, low, high)
    for marker, text in dict.fromkeys(ENDS[run.status] for run in curve.runs if run.status in ENDS):
        style = {"marker": marker, "color": "black", "markersize": 6, "linestyle": ""}
        curve.mark(page, ax, x[-1], last, zorder=9, clip_on=False, **style)
        page._add_legend_entry(text, **style)
    return line


def _why_empty(runs: Sequence[Run]) -> str:
    if any(run.has_loose_optimum for run in runs):
        return "the optimum is not certified"
    return "optimal from the start" if any(run.steps for run in runs) else "no steps"


def _set_gap_axis(page: Page, ax: Axes, gaps: Floats, runs: list[Run], spec: CurveSpec, top: float) -> None:
    lowest = min(0.1, gaps.min())
    level = max(lowest_certified_gap(run, spec.relative_to) for run in runs)
    if LOWEST < level < 1:
        style: Any = {"color": "0.5", "linewidth": 2.5, "alpha": 0.4}
        ax.axhline(level, **style)
        known = "estimated" if any(run.is_estimate for run in runs) else "certified"
        page._add_legend_entry(f"{known} accuracy", **style)
        lowest = min(lowest, level)
    set_log_y(ax, max(lowest / 3, LOWEST), max(min(3 * gaps.max(), HIGHEST), 3 * top))


def _set_x_axis(ax: Axes, xs: Sequence[Floats], spec: CurveSpec, log: bool | None) -> None:
    counts, ends = spec.x in ("iteration", "passes"), [x.max() for x in xs]
    if log is None:
        log = not counts or max(ends) > UNEVEN * max(np.median(ends), 25)
    if log and counts:
        set_log_x(ax, [min(1, max(ends) / 10) if spec.x == "passes" else 1, max(*ends, 2)])
    elif log:
        set_log_x(ax, [*(x.min() for x in xs), *ends])
    elif spec.x != "seconds":
        set_step_axis(ax, max(ends))


def seeds_caption(runs: Sequence[Run]) -> str:
    """Return the sentence that explains lines and bands, if these runs have several seeds."""
    return (
        " Lines are medians over seeds, and bands their range." if len({run.seed for run in runs}) > 1 else ""
    )
