"""Whether a bound held: on one run, or in expectation over its seeds."""

from math import inf
from typing import NamedTuple

import numpy as np

from mpexp.bounds.expectation import Evidence
from mpexp.bounds.floor import allowed
from mpexp.inputs.arrays import Floats
from mpexp.store.runs import Rows
from mpexp.study.aligned import aligned
from mpexp.study.places import Run
from mpexp.study.scan import claimed, floor_at, rates


class Verdict(NamedTuple):
    holds: bool | None  # None if no step was checked, or the bound claims nothing for certain
    first_crossing: int | None
    largest_ratio: float | None
    seeds: int | None = None  # on which it rests, for a bound in expectation


def verdict(run: Run, name: str = "guarantee") -> Verdict:
    bound, check = run.bounds[name], rates(run).checks[name]
    can_tell = bound.kind != "estimate" and run.accuracy < inf
    if bound.expectation and can_tell:
        if "in expectation" not in run.found:
            peers = [peer for peer in run.peers if peer.accuracy < inf]
            found = _in_expectation(peers)
            for peer in peers:
                peer.found["in expectation"] = found
        shared: Verdict = run.found["in expectation"]
        return shared
    holds = check.first_crossing is None if can_tell and check.steps else None
    return Verdict(holds, check.first_crossing, check.largest_ratio)


def _ratios(run: Run, rows: Rows) -> list[Floats]:
    """NaN where the bound claims nothing, or is below the rounding floor."""
    bound, floor = claimed(run, run.bounds["guarantee"], rows), floor_at(run, rows.iteration)
    with np.errstate(all="ignore"):
        return [np.where(bound > floor, rows.gap / allowed(bound, floor), np.nan)]


def _in_expectation(runs: list[Run]) -> Verdict:
    """If it is refuted, `first_crossing` is the step at which the mean is furthest above the bound."""
    evidence, largest, worst = Evidence(), None, None
    for k, (ratios,), ended in aligned(runs, _ratios):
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
        if run.divergence and rates(run).checks["guarantee"].first_crossing
    ]
    if exploded or evidence.refutes:
        return Verdict(False, worst if evidence.refutes else min(exploded), largest, len(runs))
    # One seed can refute a mean, but says next to nothing for it.
    return Verdict(True if evidence.steps and len(runs) > 1 else None, None, largest, len(runs))
