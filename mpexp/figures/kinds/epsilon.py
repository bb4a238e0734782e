"""Plot the cost of reaching an accuracy, against a swept setting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal.errors import UserError
from mpexp.analysis.cost import DECADES, AccuracyGoal, default_epsilon, runs_with_cost
from mpexp.analysis.grouping import METHODS
from mpexp.analysis.labels import format_tick_labels, key_symbol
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
from mpexp.analysis.run_keys import Record
from mpexp.analysis.run_warnings import cost_notes, unit_notes
from mpexp.analysis.sweep_curves import cost_curve
from mpexp.figures.curves import Curve, tidy_table, viridis
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page
from mpexp.figures.style import axis_label, cost_label
from mpexp.figures.sweep_curves import draw_costs


@dataclass(frozen=True, kw_only=True)
class EpsilonPlot(PlotKind):
    """The cost of an accuracy. With one ε the methods share a panel, and with several each has its own."""

    x: str | None = None
    by: ColourKeys = None
    epsilon: float | Sequence[float] | None = None
    cost: str = "iterations"
    relative_to: str = "start"
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    report_order = 10

    def __post_init__(self) -> None:
        goals = self._goals()
        if self.by and self.epsilon is not None and len(goals) > 1:
            raise UserError("Colour can show only one thing here, so give one epsilon.")
        if self.labels and not self._methods_share_a_panel:
            raise UserError(
                "These panels have no curve for each method to label. Set epsilon to one value, or "
                "use the option by."
            )

    def _goals(self) -> list[AccuracyGoal]:
        values = DECADES if self.epsilon is None else np.atleast_1d(self.epsilon).tolist()
        return [AccuracyGoal(value, self.cost, self.relative_to) for value in sorted(values, reverse=True)]

    @property
    def _methods_share_a_panel(self) -> bool:
        return bool(self.by) or len(self._goals()) == 1

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs, left_out = runs_with_cost(runs_to_plot(records), self.cost)
        by = colour_axes(runs, self.by)
        x = choose_x_axis(
            runs, self.x, by, "data.name" if self.by or self.epsilon is not None else "algo.name"
        )
        notes = left_out + cost_notes(runs, self.cost, self.relative_to)
        if not self._methods_share_a_panel:
            return split_into_panels(runs, [x], notes=notes + unit_notes(runs) * self.counts_steps)
        epsilon = default_epsilon(runs) if self.epsilon is None else self._goals()[0].epsilon
        return split_into_panels(runs, [x], by or [METHODS], epsilon=epsilon, notes=notes)

    @property
    def counts_steps(self) -> bool:
        return self.cost == "iterations"

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        if panel.epsilon:
            goal = AccuracyGoal(panel.epsilon, self.cost, self.relative_to)
            return tidy_table((curve, cost_curve(curve.runs, panel, goal)) for curve in curves)
        parts, goals = [], self._goals()
        for goal, shade in zip(goals, viridis(len(goals)), strict=True):
            style = {"marker": "o", "markersize": 2, "linewidth": 1, "color": shade}
            curve = Curve(f"epsilon={goal.epsilon:g}", style, panel.records)
            parts.append((curve, cost_curve(panel.records, panel, goal)))
        return tidy_table(parts)

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        draw_costs(page, ax, panel, table, self.cost, self.log_x, is_nested=not panel.epsilon)
        if panel.epsilon:
            label = cost_label(AccuracyGoal(panel.epsilon, self.cost))
        else:
            label = "iterations k(ε)" if self.counts_steps else f"{self.cost} to ε"
            shades = [curve.style["color"] for curve in dict.fromkeys(table["series"])]
            names = format_tick_labels([goal.epsilon for goal in self._goals()])
            page._add_discrete_colour_bar(names, shades, "accuracy ε")
        page._label_axes(ax, axis_label(panel.axis), label)

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        over = "Lines are medians over seeds, and bands their range."
        for axis, runs in experiment.swept.items():
            epsilon = default_epsilon(runs)
            caption = (
                f"The iterations that bring the gap down to {epsilon:g}·δ₀, against {key_symbol(axis.key)}. "
                f"{over}"
            )
            yield OverviewPlot(
                f"methods_vs_{axis_file_name(axis)}", caption, cls(x=axis.key, epsilon=epsilon), runs
            )
        for axis, runs in experiment.swept.items():
            caption = (
                f"The iterations k(ε) that bring the gap down to ε·δ₀, against {key_symbol(axis.key)}. {over}"
            )
            yield OverviewPlot(
                f"epsilon_vs_{axis_file_name(axis)}", caption, cls(x=axis.key), runs, experiment.pages
            )
