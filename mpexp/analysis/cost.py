"""Compute k(ε), the first step with δ_k ≤ ε·δ_0, and what it cost: for one run, and over seeds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan
from statistics import median
from typing import NamedTuple

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.analysis.run_keys import Run
from mpexp.analysis.trace_checks import summarise_trace
from mpexp.store.runs import EPSILONS, TOTAL_PASSES, TraceRows, read_trace

DECADES: list[float] = EPSILONS.tolist()
USUAL_EPSILON = 1e-6
COSTS = ("iterations", "passes", "seconds")
NOT_REACHED, BY_TOL, UNCERTIFIED = "not reached", "stopped by tol", "finer than the optimum is certified"
UNKNOWN = (BY_TOL, UNCERTIFIED)  # neither is the method's failure


@dataclass(frozen=True)
class AccuracyGoal:
    """A target accuracy ε, the gap that it is relative to, and the unit in which its cost is counted."""

    epsilon: float = USUAL_EPSILON
    cost: str = "iterations"
    relative_to: str = "start"

    def __post_init__(self) -> None:
        checks.between("epsilon", self.epsilon, 0, 1)
        checks.one_of("cost", self.cost, COSTS)
        checks.one_of("relative_to", self.relative_to, ("start", "zero"))


def reference_gap(run: Run, relative_to: str) -> float:
    """Return the gap that a run's accuracy is relative to: that at its start, or that at α = 0."""
    if relative_to == "start":
        return run.first_gap
    if run.zero_gap is None:
        raise UserError(f"{run.id} does not hold the gap at α = 0. Repeat its command with rerun=true.")
    return run.zero_gap


def runs_with_cost(runs: Sequence[Run], cost: str) -> tuple[list[Run], list[str]]:
    """Return the runs that can be counted in this cost, and a notice about those that cannot."""
    kept = [run for run in runs if cost != "passes" or run.passes is not None]
    if runs and not kept:
        raise UserError("These runs are all of solvers, which have no passes. Use seconds.")
    solvers = sorted({run.algo for run in runs if cost == "passes" and run.passes is None})
    return kept, [f"Left out, as a solver has no passes: {', '.join(solvers)}."] if solvers else []


def steps_to_accuracy(run: Run, epsilon: float, relative_to: str = "start") -> int | str:
    """Return the first step at which a run reaches the accuracy ε, or the reason why that is unknown."""
    target = epsilon * reference_gap(run, relative_to)
    if run.first_gap == 0 and run.optimum_error < inf:
        return 0
    if target < run.optimum_error or target < 0:
        return UNCERTIFIED
    if epsilon in DECADES:
        reached = run.reached if relative_to == "start" else run.reached_from_zero
        reached = summarise_trace(run).reached if reached is None else reached
        if (i := DECADES.index(epsilon)) < len(reached):
            return reached[i]
    elif run.every > 1 and run.unit is None:
        raise UserError(f"Under record.every={run.every}, k(ε) is kept only for ε = 1e-1, 1e-2, … 1e-14.")
    else:
        for rows in read_trace(run.path):
            if (under := rows.gap <= target).any():
                return int(rows.iteration[under.argmax()])
    if run.status != "complete":
        return f"the run {run.status}"
    return BY_TOL if run.tol is not None and run.relative_gap <= run.tol else NOT_REACHED


def cost_of_steps(run: Run, steps: int, cost: str) -> float:
    """Return what a run's first steps cost, in iterations, passes or seconds. Seconds are interpolated."""
    if cost == "iterations":
        return steps
    if cost == "passes" and not run.logs_passes:
        return steps * (run.passes or nan)
    if cost not in run.cache:
        readings = np.hstack(
            [(rows.iteration, running_cost(run, rows, cost)) for rows in read_trace(run.path)]
        )
        run.cache[cost] = readings[:, ~np.isnan(readings[1])]
    return float(np.interp(steps, *run.cache[cost]))


def running_cost(run: Run, rows: TraceRows, cost: str) -> Floats:
    """Return the seconds or passes spent up to each of these rows. Seconds are NaN between clock readings."""
    if cost == "seconds":
        return rows.seconds
    stated = rows.iteration * (run.passes or nan)  # which holds until the method first logs its passes
    if not run.logs_passes:
        return np.asarray(stated, float)
    return np.where(np.isnan(rows.more[TOTAL_PASSES]), stated, rows.more[TOTAL_PASSES])


def cost_to_accuracy(run: Run, goal: AccuracyGoal) -> float | str:
    """Return the cost at which a run reaches an accuracy, or the reason why that is unknown."""
    steps = steps_to_accuracy(run, goal.epsilon, goal.relative_to)
    return steps if isinstance(steps, str) else cost_of_steps(run, steps, goal.cost)


class CostOverSeeds(NamedTuple):
    """The median and range of a cost over seeds. ∞ means not reached, and NaN means not known."""

    median: float
    low: float
    high: float
    missing: str | None  # why the median is
    seeds: int
    diverged: int  # or failed


def cost_over_seeds(runs: Sequence[Run], goal: AccuracyGoal) -> CostOverSeeds:
    """Return the median cost of an accuracy. It is missing if seeds that fell short leave it undetermined."""
    least, most, reasons = [], [], Counter[str]()
    for run in runs:
        cost = cost_to_accuracy(run, goal)
        if isinstance(cost, str):
            reasons[cost] += 1
            most.append(inf)
            least.append(_cost_lower_limit(run, cost, goal))
        else:
            most.append(cost)
            least.append(cost)
    counts = len(runs), sum(run.status in ("diverged", "failed") for run in runs)
    low, high = min(most), nan if reasons and reasons.keys() <= set(UNKNOWN) else max(most)
    if median(least) == median(most) < inf:
        return CostOverSeeds(median(most), low, high, None, *counts)
    reason = reasons.most_common(1)[0][0]
    if reason in UNKNOWN:
        return CostOverSeeds(nan, low if low < inf else nan, high, reason, *counts)
    return CostOverSeeds(inf, low, high, reason, *counts)


def _cost_lower_limit(run: Run, reason: str, goal: AccuracyGoal) -> float:
    if reason == UNCERTIFIED:
        return 0
    return (
        inf
        if run.status == "diverged" or run.stopped_by == "method"
        else cost_of_steps(run, run.steps + 1, goal.cost)
    )


def default_epsilon(runs: Sequence[Run]) -> float:
    """Return 1e-6, or the finest coarser accuracy that at least half of these runs reach."""
    for epsilon in reversed(DECADES[1 : DECADES.index(USUAL_EPSILON) + 1]):
        if 2 * sum(not isinstance(steps_to_accuracy(run, epsilon), str) for run in runs) >= len(runs):
            return epsilon
    return DECADES[0]
