"""The cost of an accuracy, against a swept key."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes

from mpexp.figures.costs import cost_name, cost_notes, draw_costs, unit_notes
from mpexp.figures.kind import Experiment, Kind, Shown
from mpexp.figures.layout import By, Layout, file_name, laid_out, named_axes, standing_runs, x_axis
from mpexp.figures.page import Page
from mpexp.figures.series import Colours, Series
from mpexp.figures.style import axis_name
from mpexp.inputs.errors import UserError
from mpexp.study.grouping import METHODS
from mpexp.study.places import Record
from mpexp.study.steps import DECADES, Goal, common_epsilon, having_cost
from mpexp.study.wording import names, symbol


@dataclass(frozen=True, kw_only=True)
class Epsilon(Kind):
    """With one ε the methods share a panel. With several, each has its own, with a curve for each ε."""

    x: str | None = None
    by: By = None
    epsilon: float | Sequence[float] | None = None
    cost: str = "iterations"
    relative_to: str = "start"
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    place = 10

    def __post_init__(self) -> None:
        goals = self._goals()
        if self.by and self.epsilon is not None and len(goals) > 1:
            raise UserError("Colour can show one thing: give one epsilon.")
        if self.labels and not self._overlays:
            raise UserError("These panels have no curve for each method to label. Give one epsilon, or by.")

    def _goals(self) -> list[Goal]:
        values = DECADES if self.epsilon is None else np.atleast_1d(self.epsilon).tolist()
        return [Goal(value, self.cost, self.relative_to) for value in sorted(values, reverse=True)]

    @property
    def _overlays(self) -> bool:
        return bool(self.by) or len(self._goals()) == 1

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs, left_out = having_cost(standing_runs(records), self.cost)
        by = named_axes(runs, self.by)
        x = x_axis(runs, self.x, by, "data.name" if self.by or self.epsilon is not None else "algo.name")
        layout = laid_out(runs, [x], by or [METHODS] * self._overlays)
        layout.notes += left_out + cost_notes(runs, self.cost, self.relative_to)
        if self._overlays:
            layout.epsilon = common_epsilon(runs) if self.epsilon is None else self._goals()[0].epsilon
        elif self.cost == "iterations":
            layout.notes += unit_notes(runs)
        return layout

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        if layout.epsilon is None:
            self._each_accuracy(page, axes, layout)
            return
        goal, (x,) = Goal(layout.epsilon, self.cost, self.relative_to), layout.across
        colours = Colours(
            page, layout.runs, layout.by, [x], self.labels, counts_steps=self.cost == "iterations"
        )
        for ax, panel in zip(axes, layout.panels, strict=True):
            draw_costs(page, ax, [(series, goal) for series in colours.series(panel.records)], x, self.log_x)
            page.label(ax, axis_name(x), cost_name(goal))

    def _each_accuracy(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        goals, (x,) = self._goals(), layout.across
        shades = page.colour_bar(names([goal.epsilon for goal in goals]), "accuracy ε")
        for ax, panel in zip(axes, layout.panels, strict=True):
            curves = []
            for goal, shade in zip(goals, shades, strict=True):
                style = {"marker": "o", "markersize": 2, "linewidth": 1, "color": shade}
                curves.append((Series(f"epsilon={goal.epsilon:g}", style, panel.records), goal))
            draw_costs(page, ax, curves, x, self.log_x, is_nested=True)
            page.label(
                ax, axis_name(x), "iterations k(ε)" if self.cost == "iterations" else f"{self.cost} to ε"
            )

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        over = "Lines are medians over seeds, and bands their range."
        for axis, runs in experiment.swept.items():
            epsilon = common_epsilon(runs)
            caption = (
                f"The iterations that bring the gap down to {epsilon:g}·δ₀, against {symbol(axis.key)}. "
                f"{over}"
            )
            yield Shown(f"methods_vs_{file_name(axis)}", caption, cls(x=axis.key, epsilon=epsilon), runs)
        for axis, runs in experiment.swept.items():
            caption = (
                f"The iterations k(ε) that bring the gap down to ε·δ₀, against {symbol(axis.key)}. {over}"
            )
            yield Shown(f"epsilon_vs_{file_name(axis)}", caption, cls(x=axis.key), runs, experiment.pages)
