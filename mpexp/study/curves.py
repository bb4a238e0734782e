"""The relative gap along a run, or its median over seeds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpexp.inputs.arrays import Floats
from mpexp.store.records import StoredRun
from mpexp.store.runs import Rows
from mpexp.study.scan import at_steps, sample

POINTS = 600


class Curve(NamedTuple):
    x: Floats
    y: Floats
    low: Floats
    high: Floats


def certified(run: StoredRun) -> float:
    """The relative gap below which nothing was measured, where that is high enough to matter."""
    return run.duality_gap / run.first_gap if run.is_loose else -np.inf


def curve(runs: Sequence[StoredRun], against: str) -> Curve:
    """`against` is iteration, seconds or nnz. The curve ends where the runs no longer settle their median."""
    longest = sample(max(runs, key=lambda run: run.steps), 2 * POINTS if len(runs) == 1 else POINTS)
    if len(runs) == 1:
        x, gaps, ended = getattr(longest, against), longest.gap[None], np.zeros((1, longest.gap.size), bool)
    elif against == "seconds":
        x, gaps, ended = _on_one_clock([sample(run, 2) for run in runs])
    else:
        rows = [at_steps(run, longest.iteration) for run in runs]
        x = longest.iteration if against == "iteration" else np.median([each.nnz for each in rows], axis=0)
        gaps = np.array([each.gap for each in rows])
        ended = np.array([longest.iteration > run.steps for run in runs])
    gaps = gaps / np.array([[run.first_gap] for run in runs])

    # What is known of each gap, from both sides. Dropping the runs that have ended would bias the median.
    least, most = gaps.copy(), gaps.copy()
    for i, run in enumerate(runs):
        converged = run.relative_gap <= max(run.tol or 0.0, 1e-16)
        least[i, ended[i]] = np.inf if run.status == "diverged" else 0.0
        most[i, ended[i]] = gaps[i, -1] if converged else np.inf
        doubtful = most[i] < certified(run)
        least[i, doubtful], most[i, doubtful] = 0.0, certified(run)
    y = np.median(most, axis=0)
    known = (
        (y == np.median(least, axis=0)) & np.isfinite(y) & ((x >= 0) if against == "iteration" else (x > 0))
    )
    shown = np.where(np.isfinite(most), most, gaps)
    return Curve(x[known], y[known], shown.min(axis=0)[known], shown.max(axis=0)[known])


def _on_one_clock(traces: list[Rows]) -> tuple[Floats, Floats, np.ndarray]:
    timed = [
        rows.take(np.argsort(rows.seconds, kind="stable")[: np.isfinite(rows.seconds).sum()])
        for rows in traces
    ]
    x = np.unique(np.concatenate([rows.seconds for rows in timed]))
    x = x[np.unique(np.linspace(0, x.size - 1, POINTS).round().astype(int))]
    gaps = [rows.gap[np.searchsorted(rows.seconds, x, side="right") - 1] for rows in timed]
    return x, np.array(gaps), np.array([x > rows.seconds[-1] for rows in timed])
