"""Decide whether a bound held, on one run or in expectation over its seeds."""

from math import inf
from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp.analysis.alignment import align_traces
from mpexp.analysis.run_keys import Run
from mpexp.analysis.trace_checks import bound_at_rows, rounding_floor_at, summarise_trace
from mpexp.store.runs import TraceRows
from mpexp.theory.expectation import ExpectationTest
from mpexp.theory.rounding import bound_with_rounding, is_testable


class BoundVerdict(NamedTuple):
    holds: bool | None  # None if no step was checked, or the bound claims nothing for certain
    first_crossing: int | None
    largest_ratio: float | None
    seeds: int | None = None  # on which it rests, for a bound in expectation


def bound_verdict(run: Run, name: str = "guarantee") -> BoundVerdict:
    """Decide whether a stored run obeyed one of its bounds."""
    bound, check = run.bounds[name], summarise_trace(run).checks[name]
    can_tell = bound.kind != "estimate" and run.optimum_error < inf
    if bound.expectation and can_tell:
        if "in expectation" not in run.cache:
            peers = [peer for peer in run.peers if peer.optimum_error < inf]
            found = _verdict_in_expectation(peers)
            for peer in peers:
                peer.cache["in expectation"] = found
        shared: BoundVerdict = run.cache["in expectation"]
        return shared
    holds = check.first_crossing is None if can_tell and (check.steps or check.first_crossing) else None
    return BoundVerdict(holds, check.first_crossing, check.largest_ratio)


def _gap_to_bound_ratios(run: Run, rows: TraceRows) -> list[Floats]:
    """Return each row's gap over its bound, or NaN where the bound is absent or below the rounding floor."""
    bound, floor = bound_at_rows(run, run.bounds["guarantee"], rows), rounding_floor_at(run, rows.iteration)
    with np.errstate(all="ignore"):
        return [
            np.where(
                (bound > floor) & is_testable(bound, floor, run.first_gap),
                rows.gap / bound_with_rounding(bound, floor),
                np.nan,
            )
        ]


def _verdict_in_expectation(runs: list[Run]) -> BoundVerdict:
    """Test a bound in expectation. If it fails, `first_crossing` is where the mean is furthest above it."""
    evidence, largest, worst = ExpectationTest(), None, None
    for k, (ratios,), ended in align_traces(runs, _gap_to_bound_ratios):
        counted = ~(ended | np.isnan(ratios)).any(axis=0)
        if counted.any():
            evidence.add(ratios[:, counted])
            means = ratios[:, counted].mean(axis=0)
            if largest is None or means.max() > largest:
                largest, worst = float(means.max()), int(k[counted][np.argmax(means)])
    # A gap 10¹² times the first is more evidence than the test asks for.
    exploded = [
        run.divergence.step
        for run in runs
        if run.divergence and summarise_trace(run).checks["guarantee"].first_crossing
    ]
    if exploded or evidence.refutes:
        return BoundVerdict(False, worst if evidence.refutes else min(exploded), largest, len(runs))
    # One seed can refute a mean, but says next to nothing for it.
    return BoundVerdict(True if evidence.steps and len(runs) > 1 else None, None, largest, len(runs))
