"""Draw curves against a swept setting, for the `epsilon`, `final`, `rates` and `geometry` plots."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal.arrays import Floats
from mpexp.analysis.cost import cost_of_steps
from mpexp.analysis.panels import Panel
from mpexp.analysis.run_keys import Run
from mpexp.figures.axes import SettingAxis, mark_d_equals_n, set_log_ticks, set_log_y
from mpexp.figures.curves import Curve, split_curves, tidy_table
from mpexp.figures.page import Page
from mpexp.figures.style import GREY

ROOM_ABOVE, ROOM_BELOW = 0.14, 0.1  # for "not reached" and for 0, as shares of the logarithmic axis


def draw_along_setting(
    page: Page, ax: Axes, curve: Curve, across: SettingAxis, x: Floats, numbers: Floats
) -> None:
    """Draw a curve's y, low and high at the positions x, joining only points that a line may join."""
    y, low, high = numbers
    for part in across.stretches:
        curve.draw(page, ax, x[part], y[part])
        if (low < high)[part].any():
            curve.draw_band(page, ax, x[part], low[part], high[part])


def draw_positive_values(
    page: Page, ax: Axes, panel: Panel, table: pd.DataFrame, log_x: bool | None, *, banded: str
) -> None:
    """Draw curves of positive numbers on a logarithmic axis. That whose legend says `banded` gets a band."""
    across = SettingAxis(ax, panel.axis.key, panel.values, log_x)
    if table.empty:
        page._show_message(ax, "nothing to fit")
        return
    for curve, numbers in split_curves(table):
        style, numbers = curve.style, np.where(numbers > 0, numbers, np.nan)
        if across.x.size == 1:  # a lone point has no dashes to tell a bound from an estimate
            ax.axhline(numbers[0, 0], color=style["color"], linestyle=style.get("linestyle", "-"))
        shown = (
            replace(curve, style=style | {"marker": style.get("marker") or "_"}) if across.is_text else curve
        )
        draw_along_setting(
            page, ax, shown, across, across.x, numbers if curve.legend == banded else numbers[[0, 0, 0]]
        )
        if curve.parent or curve.legend == "observed":  # the entry stands for the curves of all methods
            style = style | {"color": GREY}
        if not (curve.parent and curve.legend == "observed"):
            page._add_legend_entry(curve.legend, **style)
    positive = table["y"][table["y"] > 0]
    set_log_y(ax, positive.min() / 2, positive.max() * 2)
    mark_d_equals_n(page, ax, panel.axis.key, panel.records)


def positive_curves(parts: Iterable[tuple[Curve, pd.DataFrame]]) -> pd.DataFrame:
    """Stack the curves that have something to show on a logarithmic axis into a tidy table."""
    return tidy_table((curve, rows) for curve, rows in parts if (rows["y"] > 0).any())


class CostAxis:
    """A logarithmic y axis of costs, with a place at the top for "not reached" and one at the foot for 0."""

    def __init__(self, ax: Axes, costs: Floats, runs: Sequence[Run], cost: str, is_nested: bool) -> None:
        finite = costs[np.isfinite(costs)]
        has_top, has_zero = np.isinf(costs).any() or is_nested, (finite == 0).any()
        unit = 1.0 if cost == "iterations" else float(finite[finite > 0].min(initial=1.0)) / 1.3
        longest = (
            max(cost_of_steps(run, run.steps, cost) for run in runs)
            if has_top
            else 1.3 * finite.max(initial=unit)
        )
        longest = max(longest, 10 * unit if cost == "iterations" else 2 * unit)
        least = unit if is_nested else max(finite.min(initial=longest) / 1.3, unit)
        span = max(longest / least, 2)
        self.top, self.zero = longest * span**ROOM_ABOVE, least / span**ROOM_BELOW
        named = ({self.top: "not\nreached"} if has_top else {}) | ({self.zero: "0"} if has_zero else {})
        ax.set_yscale("log")
        set_log_ticks(ax.yaxis, least, longest, 6, named)
        ax.set_ylim((self.zero if has_zero else least) / span**0.03, self.top if has_top else longest)

    def heights(self, costs: Floats) -> Floats:
        """Return where these costs are drawn."""
        return np.asarray(np.where(costs == 0, self.zero, np.minimum(costs, self.top)))


def draw_costs(
    page: Page,
    ax: Axes,
    panel: Panel,
    table: pd.DataFrame,
    cost: str,
    log_x: bool | None,
    *,
    is_nested: bool = False,
) -> None:
    """Draw the cost of an accuracy against a setting. Nested curves are one method's, at several ε."""
    across, curves = SettingAxis(ax, panel.axis.key, panel.values, log_x), split_curves(table)
    up = CostAxis(ax, table[["y", "low", "high"]].to_numpy(), panel.records, cost, is_nested)
    missed_before = np.zeros(across.x.size, bool)
    for i, (curve, costs) in enumerate(curves):
        x, missed = across.x if is_nested else across.positions(i, len(curves)), np.isinf(costs[0])
        draw_along_setting(
            page, ax, curve, across, x, np.where(np.isfinite(costs[0]), up.heights(costs), np.nan)
        )
        for part in across.stretches:
            if missed[part].any():  # a faint line leads to the top edge
                leading = np.where(missed, 1.1 * up.top, up.heights(costs[0]))
                curve.mark(
                    page, ax, x[part], leading[part], linestyle="-", linewidth=0.4, alpha=0.45, zorder=1
                )
        # Of nested curves, the coarsest that is missed gives its colour, as all finer ones are missed too.
        if (marked := missed & ~missed_before).any():
            mark = {"marker": curve.style["marker"], "markersize": 5, "fillstyle": "none"}
            if is_nested:
                mark = {"marker": "^", "markersize": 4}
                page._add_legend_entry("not reached: this ε and all finer", linestyle="", **mark)
            curve.mark(page, ax, x[marked], np.full(marked.sum(), up.top), clip_on=False, zorder=6, **mark)
        missed_before = missed & is_nested
    mark_d_equals_n(page, ax, panel.axis.key, panel.records)
    page._share_ticks(ax)
