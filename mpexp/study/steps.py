"""k(ε), the first step with δ_k ≤ ε·δ_0: of one run, and over seeds."""

from collections import Counter
from collections.abc import Sequence
from math import inf, nan
from statistics import median
from typing import NamedTuple

from mpexp.inputs.errors import UserError
from mpexp.store.records import StoredRun
from mpexp.store.runs import EPSILONS
from mpexp.study.scan import groups, rates

DECADES: list[float] = EPSILONS.tolist()
NOT_REACHED, BY_TOL, UNCERTIFIED = "not reached", "stopped by tol", "finer than the optimum is certified"
UNKNOWN = (BY_TOL, UNCERTIFIED)  # neither is the method's failure


def steps_to(run: StoredRun, epsilon: float) -> int | str:
    """k(ε), or the reason why it is missing."""
    if run.first_gap == 0 and run.duality_gap < inf:
        return 0
    if epsilon * run.first_gap < run.duality_gap:
        return UNCERTIFIED
    if epsilon in DECADES:
        reached = rates(run).reached if run.reached is None else run.reached
        if (i := DECADES.index(epsilon)) < len(reached):
            return reached[i]
    elif run.every > 1 and run.unit is None:
        raise UserError(f"Under record.every={run.every}, k(ε) is kept only for ε = 1e-1, 1e-2, … 1e-14.")
    else:
        for rows in groups(run):
            if (under := rows.gap <= epsilon * run.first_gap).any():
                return int(rows.iteration[under.argmax()])
    if run.status != "complete":
        return f"the run {run.status}"
    return BY_TOL if run.tol is not None and run.relative_gap <= run.tol else NOT_REACHED


class OverSeeds(NamedTuple):
    """∞ stands for not reached, and NaN for not known."""

    median: float
    low: float
    high: float
    missing: str | None  # why the median is


def over_seeds(runs: Sequence[StoredRun], epsilon: float) -> OverSeeds:
    """A run that fell short needs more steps than it ran. The median counts only if that settles it."""
    found = [steps_to(run, epsilon) for run in runs]
    most = [inf if isinstance(k, str) else k for k in found]
    least = [
        0 if k == UNCERTIFIED else run.steps + 1 if isinstance(k, str) else k
        for k, run in zip(found, runs, strict=True)
    ]
    reasons = Counter(k for k in found if isinstance(k, str))
    high = nan if reasons and reasons.keys() <= set(UNKNOWN) else max(most)
    if median(least) == median(most):
        return OverSeeds(median(most), min(most), high, None)
    reason = reasons.most_common(1)[0][0]
    if reason in UNKNOWN:
        return OverSeeds(nan, min(most) if min(most) < inf else nan, high, reason)
    return OverSeeds(inf, min(most), high, reason)


def common_epsilon(runs: Sequence[StoredRun]) -> float:
    """1e-6, unless most runs fall short of it."""
    for epsilon in reversed(DECADES[1:6]):
        if 2 * sum(not isinstance(steps_to(run, epsilon), str) for run in runs) >= len(runs):
            return epsilon
    return DECADES[0]
