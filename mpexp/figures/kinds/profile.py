"""Plot a performance profile: the share of problems that each method solves within τ times the least cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal.errors import UserError
from mpexp.analysis.cost import USUAL_EPSILON, AccuracyGoal, runs_with_cost
from mpexp.analysis.grouping import METHODS
from mpexp.analysis.panels import Panel, PanelLayout, runs_to_plot
from mpexp.analysis.profiles import comparable_problems, cost_ratios, profile_curve
from mpexp.analysis.run_keys import Record
from mpexp.analysis.run_warnings import cost_notes
from mpexp.figures.axes import set_log_x
from mpexp.figures.curves import Curve, space_markers, split_curves, tidy_table, x_of
from mpexp.figures.kind import PlotKind
from mpexp.figures.page import Page
from mpexp.figures.style import cost_label

ROOM_TO_THE_RIGHT = 1.3  # times the largest τ, so that the last rise shows


@dataclass(frozen=True, kw_only=True)
class ProfilePlot(PlotKind):
    """A performance profile. Each seed is a problem, which a run solves only if it reaches ε."""

    epsilon: float = USUAL_EPSILON
    cost: str = "iterations"
    relative_to: str = "start"
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def _goal(self) -> AccuracyGoal:
        return AccuracyGoal(self.epsilon, self.cost, self.relative_to)

    @property
    def counts_steps(self) -> bool:
        return self.cost == "iterations"

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs, notes = runs_with_cost(runs_to_plot(records), self._goal.cost)
        problems, left_out = comparable_problems(runs, self._goal)
        notes += left_out
        if not problems:
            raise UserError(f"No problem is left for a profile. {' '.join(notes)}")
        kept = [run for problem in problems for run in problem]
        title = f"{len(problems)} problem{'s' * (len(problems) > 1)}: {cost_label(self._goal)}"
        for part, default in ("loss", "squared"), ("penalty", "l1"):
            if (names := {run.settings[f"{part}.name"] for run in kept}) != {default}:
                title += f", {part}={' or '.join(sorted(names))}"
        return PanelLayout(
            [Panel(kept, title)], by=[METHODS], notes=notes + cost_notes(kept, self.cost, self.relative_to)
        )

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        ratios = cost_ratios(panel.records, self._goal)
        end = ROOM_TO_THE_RIGHT * max([2.0, *(ratio for ratio in ratios.values() if ratio < inf)])
        return tidy_table(
            (curve, profile_curve([ratios[run] for run in curve.runs], end)) for curve in curves
        )

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        lines = [
            curve.draw(page, ax, x_of(table, curve), numbers[0], drawstyle="steps-post")
            for curve, numbers in split_curves(table)
        ]
        set_log_x(ax, [1, table["x"].max()])
        ax.set_ylim(-0.03, 1.03)
        space_markers(ax, lines)
        page._label_axes(ax, "within τ times the least cost", "share of problems solved")
