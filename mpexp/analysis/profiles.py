"""Compute Dolan and Moré's (2002) performance profiles, which compare methods over many problems."""

from collections.abc import Sequence
from math import inf, nan

import numpy as np
import pandas as pd

from mpexp.analysis.cost import UNKNOWN, AccuracyGoal, cost_to_accuracy
from mpexp.analysis.grouping import group_records
from mpexp.analysis.labels import method_labels
from mpexp.analysis.run_keys import Run


def _cost(run: Run, goal: AccuracyGoal) -> float:
    """Return a run's cost, which is ∞ if it fell short and NaN if `tol` or the certificate hides it."""
    cost = cost_to_accuracy(run, goal)
    if cost in UNKNOWN:
        return nan
    return inf if isinstance(cost, str) or run.is_placeholder else cost


def comparable_problems(runs: Sequence[Run], goal: AccuracyGoal) -> tuple[list[list[Run]], list[str]]:
    """Return the runs of each problem on which every method's cost is known, and notes about the others."""
    methods = len(set(method_labels(runs).values()))
    problems = group_records(runs, methods=True, seeds=False)
    whole = [problem for problem in problems if len(problem) == methods]
    known = [problem for problem in whole if not np.isnan([_cost(run, goal) for run in problem]).any()]
    notes = []
    if len(whole) < len(problems):
        notes.append(f"Left out: {len(problems) - len(whole)} problems that some method was not run on.")
    if len(known) < len(whole):
        notes.append(
            f"Left out: {len(whole) - len(known)} problems where ε is finer than tol, or than the "
            "accuracy of the optimum."
        )
    return known, notes


def cost_ratios(runs: Sequence[Run], goal: AccuracyGoal) -> dict[Run, float]:
    """Return each run's cost as a multiple of the least cost of any method on the same problem."""
    ratios = {}
    for problem in group_records(runs, methods=True, seeds=False):
        costs = {run: _cost(run, goal) for run in problem}
        least = min(costs.values())
        for run, cost in costs.items():
            if cost == least < inf:
                ratios[run] = 1.0
            else:
                ratios[run] = cost / least if 0 < least < inf else inf
    return ratios


def profile_curve(ratios: Sequence[float], end: float) -> pd.DataFrame:
    """Tabulate the share y of these cost ratios that are at most x, for x from 1 to `end`."""
    ordered = np.sort(ratios)
    tau = np.union1d(ordered[ordered < inf], [1.0, end])
    return pd.DataFrame({"x": tau, "y": np.searchsorted(ordered, tau, side="right") / ordered.size})
