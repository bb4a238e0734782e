"""Plot a quantity at the last step of each run, against a swept setting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mpexp.analysis.convergence_curves import drawable_measures, runs_with_quantity
from mpexp.analysis.cost import COSTS, USUAL_EPSILON, AccuracyGoal, runs_with_cost
from mpexp.analysis.grouping import METHODS
from mpexp.analysis.labels import format_number, key_symbol
from mpexp.analysis.panels import (
    ColourKeys,
    Panel,
    PanelLayout,
    axis_file_name,
    choose_x_axis,
    colour_axes,
    runs_to_plot,
    split_into_panels,
)
from mpexp.analysis.run_keys import Record, Run
from mpexp.analysis.run_warnings import distance_notes
from mpexp.analysis.sweep_curves import cost_curve, last_value, records_at_values, value_curve
from mpexp.figures.axes import SettingAxis, choose_y_scale, mark_d_equals_n
from mpexp.figures.convergence_curves import lowest_gap, seeds_caption
from mpexp.figures.curves import Curve, split_curves, tidy_table
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page
from mpexp.figures.style import axis_label, cost_label, quantity_label
from mpexp.figures.sweep_curves import draw_along_setting, draw_costs

RING: Any = {"linestyle": "", "marker": "o", "markersize": 8, "fillstyle": "none", "markeredgewidth": 0.6}


@dataclass(frozen=True, kw_only=True)
class FinalPlot(PlotKind):
    """The last value of one or more quantities. For a cost, such as iterations, it is that of reaching ε."""

    x: str | None = None
    y: str | Sequence[str] = "gap"
    by: ColourKeys = None
    epsilon: float = USUAL_EPSILON  # a run that ends above it has not converged
    mean: bool = False
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    report_order = 25

    def __post_init__(self) -> None:
        AccuracyGoal(self.epsilon)

    @property
    def _ys(self) -> list[str]:
        return self.y.split(",") if isinstance(self.y, str) else list(self.y)

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs, notes = runs_to_plot(records), []
        for y in self._ys:
            runs, left_out = runs_with_cost(runs, y) if y in COSTS else runs_with_quantity(runs, y)
            notes += left_out + distance_notes(runs) * (y == "distance")
        by = colour_axes(runs, self.by)
        layout = split_into_panels(runs, [choose_x_axis(runs, self.x, by, "data.name")], by or [METHODS])
        if len(self._ys) > 1:
            layout.columns = len(layout.panels)
            layout.panels = [panel._replace(y=y) for y in self._ys for panel in layout.panels]
        layout.notes += notes
        if self.mean:
            layout.notes.append(
                "Lines are means over seeds" + ("; costs are medians." if set(COSTS) & set(self._ys) else ".")
            )
        return layout

    @property
    def counts_steps(self) -> bool:
        return "iterations" in self._ys

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        y = panel.y or self._ys[0]
        if y in COSTS:
            return tidy_table(
                (curve, cost_curve(curve.runs, panel, AccuracyGoal(self.epsilon, y))) for curve in curves
            )
        return tidy_table(
            (curve, value_curve(curve.runs, panel, partial(last_value, y=y), self.mean)) for curve in curves
        )

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        y = panel.y or self._ys[0]
        if page.columns and y != self._ys[0]:  # the panel above has the same title
            ax.set_title("")
        if y in COSTS:
            draw_costs(page, ax, panel, table, y, self.log_x)
            page._label_axes(ax, axis_label(panel.axis), cost_label(AccuracyGoal(self.epsilon, y)))
        else:
            self._draw_values(page, ax, panel, table, lowest_gap(self.ylim) if y == "gap" else -inf)
            page._label_axes(ax, axis_label(panel.axis), f"final {quantity_label(y)}")

    def _draw_values(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame, foot: float) -> None:
        across, curves = SettingAxis(ax, panel.axis.key, panel.values, self.log_x), split_curves(table)
        choose_y_scale(ax, np.maximum(table["y"].to_numpy(), foot), rounding=0)
        if ax.get_yscale() == "log":  # 0 has no place there
            foot = max(foot, ax.get_ylim()[0])
        if (table["y"] < foot).any():
            page.notes.append("Values too small for the axis are drawn at its foot.")
        for i, (curve, numbers) in enumerate(curves):
            x, shown = across.positions(i, len(curves)), np.maximum(numbers, foot)
            draw_along_setting(page, ax, curve, across, x, shown)
            short = np.array(
                [any(map(self._fell_short, runs)) for runs in records_at_values(curve.runs, panel)]
            )
            if short.any():
                curve.mark(page, ax, x[short], shown[0, short], zorder=7, **RING)
                page._add_legend_entry(f"some seed not converged to {format_number(self.epsilon)}", **RING)
        mark_d_equals_n(page, ax, panel.axis.key, panel.records)

    def _fell_short(self, run: Run) -> bool:
        is_in_doubt = run.optimum_error > self.epsilon * run.first_gap != 0
        return is_in_doubt or run.relative_gap > self.epsilon or run.status in ("failed", "diverged")

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        for axis, runs in experiment.swept.items():
            for name in (name for name in drawable_measures(runs) if name not in COSTS):
                caption = (
                    f"The measure {name} at the last step, "
                    f"against {key_symbol(axis.key)}.{seeds_caption(runs)}"
                )
                yield OverviewPlot(
                    f"final_{name}_vs_{axis_file_name(axis)}", caption, cls(x=axis.key, y=name), runs
                )
