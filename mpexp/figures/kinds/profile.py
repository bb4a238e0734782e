"""Dolan and Moré's (2002) performance profile: the share of problems solved within τ times the least cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np
from matplotlib.axes import Axes

from mpexp.figures.axes import log_x
from mpexp.figures.costs import cost_name, cost_notes
from mpexp.figures.kind import Kind
from mpexp.figures.layout import Layout, Panel, standing_runs
from mpexp.figures.page import Page
from mpexp.figures.series import Colours, space_markers
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.study.grouping import METHODS, groups
from mpexp.study.places import Record, Run
from mpexp.study.steps import UNKNOWN, USUAL_EPSILON, Goal, cost_to, having_cost
from mpexp.study.wording import labels

ROOM_TO_THE_RIGHT = 1.3  # times the largest τ, so that the last rise shows


@dataclass(frozen=True, kw_only=True)
class Profile(Kind):
    """Each seed is a problem. A run that never reached ε has not solved it."""

    epsilon: float = USUAL_EPSILON
    cost: str = "iterations"
    relative_to: str = "start"
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def _goal(self) -> Goal:
        return Goal(self.epsilon, self.cost, self.relative_to)

    def _cost(self, run: Run) -> float:
        """NaN where `tol` or the certificate leaves it open."""
        cost = cost_to(run, self._goal)
        if cost in UNKNOWN:
            return np.nan
        return inf if isinstance(cost, str) or run.is_stand_in else cost

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs, notes = having_cost(standing_runs(records), self._goal.cost)
        count = len(set(labels(runs).values()))
        problems = groups(runs, methods=True, seeds=False)
        whole = [problem for problem in problems if len(problem) == count]
        known = [problem for problem in whole if not np.isnan([self._cost(run) for run in problem]).any()]
        if len(whole) < len(problems):
            notes.append(f"Left out: {len(problems) - len(whole)} problems that some method was not run on.")
        if len(known) < len(whole):
            notes.append(
                f"Left out: {len(whole) - len(known)} problems where tol or the certificate hides k(ε)."
            )
        if not known:
            raise UserError(f"No problem is left for a profile. {' '.join(notes)}")
        kept = [run for problem in known for run in problem]
        title = f"{len(known)} problem{'s' * (len(known) > 1)}: {cost_name(self._goal)}"
        notes += cost_notes(kept, self.cost, self.relative_to)
        return Layout([Panel(kept, title)], by=[METHODS], notes=notes)

    def _ratios(self, runs: list[Run]) -> dict[Run, float]:
        ratios = {}
        for problem in groups(runs, methods=True, seeds=False):
            costs = {run: self._cost(run) for run in problem}
            least = min(costs.values())
            for run, cost in costs.items():
                if cost == least < inf:
                    ratios[run] = 1.0
                else:
                    ratios[run] = cost / least if 0 < least < inf else inf
        return ratios

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        (ax,), ratios = axes, self._ratios(layout.runs)
        end = ROOM_TO_THE_RIGHT * max([2.0, *(ratio for ratio in ratios.values() if ratio < inf)])
        colours = Colours(
            page, layout.runs, layout.by, [], self.labels, counts_steps=self.cost == "iterations"
        )
        lines = []
        for series in colours.series(layout.runs):
            tau, share = _staircase(np.array([ratios[run] for run in series.runs]), end)
            page.note(ax, series.name, tau, share)
            lines += series.plot(ax, tau, share, drawstyle="steps-post")
            page.tag(lines[-1], series.name, series.tip)
        log_x(ax, [1, end])
        ax.set_ylim(-0.03, 1.03)
        space_markers(ax, lines)
        page.label(ax, "within τ times the least cost", "share of problems solved")


def _staircase(ratios: Floats, end: float) -> tuple[Floats, Floats]:
    tau = np.union1d(ratios[ratios < inf], [1.0, end])
    return tau, np.searchsorted(np.sort(ratios), tau, side="right") / ratios.size
