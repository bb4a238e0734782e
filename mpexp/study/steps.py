"""k(ε), the first step with δ_k ≤ ε·δ_0, and what it cost: of one run, and over seeds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan
from statistics import median
from typing import NamedTuple

import numpy as np

from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.store.runs import EPSILONS
from mpexp.study.places import Run
from mpexp.study.scan import rates, row_groups_of

DECADES: list[float] = EPSILONS.tolist()
USUAL_EPSILON = 1e-6
COSTS = ("iterations", "passes", "seconds")
NOT_REACHED, BY_TOL, UNCERTIFIED = "not reached", "stopped by tol", "finer than the optimum is certified"
UNKNOWN = (BY_TOL, UNCERTIFIED)  # neither is the method's failure


@dataclass(frozen=True)
class Goal:
    """An accuracy, the gap that it is a share of, and what the way there is counted in."""

    epsilon: float = USUAL_EPSILON
    cost: str = "iterations"
    relative_to: str = "start"

    def __post_init__(self) -> None:
        checks.between("epsilon", self.epsilon, 0, 1)
        checks.one_of("cost", self.cost, COSTS)
        checks.one_of("relative_to", self.relative_to, ("start", "zero"))


def reference_gap(run: Run, relative_to: str) -> float:
    if relative_to == "start":
        return run.first_gap
    if run.zero_gap is None:
        raise UserError(f"{run.id} does not hold the gap at α = 0. Repeat its command with rerun=true.")
    return run.zero_gap


def having_cost(runs: Sequence[Run], cost: str) -> tuple[list[Run], list[str]]:
    """The runs that can be counted in it, and a notice of the others."""
    kept = [run for run in runs if cost != "passes" or run.passes is not None]
    if runs and not kept:
        raise UserError("These runs are all of solvers, which have no passes. Use seconds.")
    solvers = sorted({run.algo for run in runs if cost == "passes" and run.passes is None})
    return kept, [f"Left out, as a solver has no passes: {', '.join(solvers)}."] if solvers else []


def steps_to(run: Run, epsilon: float, relative_to: str = "start") -> int | str:
    """k(ε), or the reason why it is missing."""
    target = epsilon * reference_gap(run, relative_to)
    if run.first_gap == 0 and run.accuracy < inf:
        return 0
    if target < run.accuracy:
        return UNCERTIFIED
    if epsilon in DECADES:
        reached = run.reached if relative_to == "start" else run.reached_from_zero
        reached = rates(run).reached if reached is None else reached
        if (i := DECADES.index(epsilon)) < len(reached):
            return reached[i]
    elif run.every > 1 and run.unit is None:
        raise UserError(f"Under record.every={run.every}, k(ε) is kept only for ε = 1e-1, 1e-2, … 1e-14.")
    else:
        for rows in row_groups_of(run):
            if (under := rows.gap <= target).any():
                return int(rows.iteration[under.argmax()])
    if run.status != "complete":
        return f"the run {run.status}"
    return BY_TOL if run.tol is not None and run.relative_gap <= run.tol else NOT_REACHED


def spent(run: Run, steps: int, cost: str) -> float:
    """On so many steps. Between two readings of the clock, each step is taken to last equally long."""
    if cost == "iterations":
        return steps
    if cost == "passes":
        return steps * (run.passes or nan)
    if "clock" not in run.found:
        timed = (rows.take(~np.isnan(rows.seconds)) for rows in row_groups_of(run))
        run.found["clock"] = np.hstack([(rows.iteration, rows.seconds) for rows in timed])
    return float(np.interp(steps, *run.found["clock"]))


def cost_to(run: Run, goal: Goal) -> float | str:
    """Or the reason why it is missing."""
    steps = steps_to(run, goal.epsilon, goal.relative_to)
    return steps if isinstance(steps, str) else spent(run, steps, goal.cost)


class OverSeeds(NamedTuple):
    """∞ stands for not reached, and NaN for not known."""

    median: float
    low: float
    high: float
    missing: str | None  # why the median is
    seeds: int
    diverged: int  # or failed


def over_seeds(runs: Sequence[Run], goal: Goal) -> OverSeeds:
    """A run that fell short needs more than it spent. The median counts only if that settles it."""
    least, most, reasons = [], [], Counter[str]()
    for run in runs:
        cost = cost_to(run, goal)
        if isinstance(cost, str):
            reasons[cost] += 1
            most.append(inf)
            least.append(_at_least(run, cost, goal))
        else:
            most.append(cost)
            least.append(cost)
    counts = len(runs), sum(run.status in ("diverged", "failed") for run in runs)
    low, high = min(most), nan if reasons and reasons.keys() <= set(UNKNOWN) else max(most)
    if median(least) == median(most) < inf:
        return OverSeeds(median(most), low, high, None, *counts)
    reason = reasons.most_common(1)[0][0]
    if reason in UNKNOWN:
        return OverSeeds(nan, low if low < inf else nan, high, reason, *counts)
    return OverSeeds(inf, low, high, reason, *counts)


def _at_least(run: Run, reason: str, goal: Goal) -> float:
    if reason == UNCERTIFIED:
        return 0
    return inf if run.status == "diverged" else spent(run, run.steps + 1, goal.cost)


def common_epsilon(runs: Sequence[Run]) -> float:
    """The usual one, unless most runs fall short of it."""
    for epsilon in reversed(DECADES[1 : DECADES.index(USUAL_EPSILON) + 1]):
        if 2 * sum(not isinstance(steps_to(run, epsilon), str) for run in runs) >= len(runs):
            return epsilon
    return DECADES[0]
