"""A quantity along a run, or its median or mean over seeds, thinned for drawing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpexp.inputs.arrays import Floats, Indices, Mask
from mpexp.inputs.errors import UserError
from mpexp.store.runs import BOUND, Rows
from mpexp.study.aligned import Stretch, aligned
from mpexp.study.findings import commands, measure_versions
from mpexp.study.places import Run
from mpexp.study.scan import row_groups_of, spread, within
from mpexp.study.steps import reference_gap

POINTS = 600  # of a curve over seeds; one run's gets twice as many
CLOCK_POINTS = 100  # readings of the clock in a row group
CONVERGED = 1e-16  # of the first gap
ALWAYS_STORED = ("gap", "objective", "nnz")


class Curve(NamedTuple):
    x: Floats
    y: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Course:
    """y against x. A gap or its bound is a share of the gap that `relative_to` names."""

    y: str = "gap"  # or objective, nnz, a measure, or the stored bound
    x: str = "iteration"  # or passes, seconds, nnz
    mean: bool = False
    relative_to: str = "start"

    def of(self, run: Run, rows: Rows) -> Floats:
        values: Floats = rows.columns[self.y]
        return values / reference_gap(run, self.relative_to) if self.y in ("gap", BOUND) else values

    def centre(self, values: Floats) -> Floats:
        """Over the seeds."""
        if len(values) == 1:
            return np.asarray(values[0])
        return np.asarray(values.mean(axis=0) if self.mean else np.median(values, axis=0))


def having(runs: Sequence[Run], y: str) -> tuple[list[Run], list[str]]:
    """The runs that have stored it, and a notice of the others."""
    if y in ALWAYS_STORED:
        return list(runs), []
    kept = [run for run in runs if y in run.measures]
    if not kept:
        known = ", ".join(dict.fromkeys([*ALWAYS_STORED, *(name for run in runs for name in run.measures)]))
        raise UserError(
            f"No run has the measure {y}. They have {known}; to add one, run with 'measures=[…]'."
        )
    if len({run.measures[y].code for run in kept}) > 1:
        raise UserError(
            f"These runs hold different versions of the measure {y}. "
            f"To bring them up to date: {'; '.join(commands(kept))}"
        )
    lacking = len(runs) - len(kept)
    return kept, [f"Left out: {lacking} runs that lack the measure {y}."] if lacking else []


def drawable_measures(runs: Sequence[Run]) -> list[str]:
    """Those that are stored in one version only."""
    return [name for name, codes in measure_versions(runs).items() if len(codes) == 1]


def certified(run: Run, relative_to: str = "start") -> float:
    """The relative gap below which nothing was measured, where that is high enough to matter."""
    return run.accuracy / reference_gap(run, relative_to) if run.is_loose else -np.inf


def thinned(y: Floats, anchors: Indices) -> Indices:
    """These places and the two ends; and between each two the extremes, so that no spike is lost."""
    ends = np.union1d(anchors, [0, y.size - 1])
    changes = np.diff(y)
    if (changes <= 0).all() or (changes >= 0).all():
        return ends
    extremes = []
    for first, last in pairwise(ends.tolist()):
        if last > first + 1:
            piece = y[first : last + 1]
            if piece.max() > max(piece[0], piece[-1]):
                extremes.append(first + int(piece.argmax()))
            if piece.min() < min(piece[0], piece[-1]):
                extremes.append(first + int(piece.argmin()))
    return np.union1d(ends, np.array(extremes, np.int64))


def _anchor_steps(run: Run, count: int) -> Indices:
    """Even on a linear and on a logarithmic axis. Readings of the clock count apart, as they may be few."""
    steps, done, places = [], 0, spread(run.rows, count)
    for rows in row_groups_of(run):
        timed = np.flatnonzero(~np.isnan(rows.seconds))
        chosen = np.union1d(within(places, done, rows.gap.size), timed[spread(timed.size, CLOCK_POINTS)])
        steps.append(rows.iteration[chosen])
        done += rows.gap.size
    return np.concatenate(steps)


def _brackets(runs: Sequence[Run], values: Floats, ended: Mask, course: Course) -> tuple[Floats, Floats]:
    """What is known of each seed's value, from both sides. To drop ended runs would bias the median."""
    least, most = np.where(ended, -np.inf, values), np.where(ended, np.inf, values)
    if course.y != "gap":
        return least, most
    for i, run in enumerate(runs):
        least[i, ended[i]] = np.inf if run.status == "diverged" else 0.0
        if run.relative_gap <= max(run.tol or 0.0, CONVERGED):
            most[i, ended[i]] = values[i, ended[i]]
        level = certified(run, course.relative_to)
        doubtful = most[i] < level
        least[i, doubtful], most[i, doubtful] = 0.0, level
    return least, most


def _over_seeds(runs: Sequence[Run], values: Floats, ended: Mask, course: Course) -> tuple[Mask, Floats]:
    """Where the seeds settle their centre; and there that, and their least and largest."""
    least, most = _brackets(runs, values, ended, course)
    with np.errstate(invalid="ignore"):
        y = course.centre(most)
        known = np.isfinite(y) & (y == course.centre(least))
    shown = np.where(np.isfinite(most), most, values)
    return known, np.array([y, shown.min(axis=0), shown.max(axis=0)])[:, known]


def _on_one_clock(runs: Sequence[Run], course: Course) -> Curve:
    """At each time, a seed has the value of its last reading of the clock."""
    readings = []
    for run in runs:
        timed = (rows.take(~np.isnan(rows.seconds)) for rows in row_groups_of(run))
        both = np.hstack([(rows.seconds, course.of(run, rows)) for rows in timed])
        readings.append(both[:, np.argsort(both[0], kind="stable")])
    x = np.unique(np.concatenate([seconds for seconds, _ in readings]))
    x = x[x > 0]
    if len(runs) > 1:
        x = x[spread(x.size, 2 * POINTS)]
    values = np.array([y[np.searchsorted(seconds, x, side="right") - 1] for seconds, y in readings])
    known, found = _over_seeds(runs, values, np.array([x > seconds[-1] for seconds, _ in readings]), course)
    places = thinned(found[0], spread(len(found[0]), POINTS)) if known.any() else known[:0]
    return Curve(x[known][places], *found[:, places])


def _pieces(runs: Sequence[Run], course: Course, points: int) -> Iterator[Floats]:
    anchors = _anchor_steps(max(runs, key=lambda run: run.steps), points)
    stretch: Stretch
    for stretch in aligned(runs, lambda run, rows: (course.of(run, rows), rows.nnz)):
        values, nnz = stretch.values
        known, found = _over_seeds(runs, values, stretch.ended, course)
        if not known.any():
            continue
        k = stretch.k[known]
        places = thinned(found[0], np.searchsorted(k, anchors[(anchors >= k[0]) & (anchors <= k[-1])]))
        if course.x == "nnz":
            x = np.median(nnz[:, known][:, places], axis=0)
        elif course.x == "passes":
            x = k[places] * np.mean([run.passes or np.nan for run in runs])
        else:
            x = k[places]
        yield np.array([x, *found[:, places]])


def curve(runs: Sequence[Run], course: Course, points: int | None = None) -> Curve:
    """It has only steps that every seed has stored, and ends where the runs no longer settle their centre."""
    if course.x == "seconds":
        return _on_one_clock(runs, course)
    pieces = _pieces(runs, course, points or (2 * POINTS if len(runs) == 1 else POINTS))
    whole = np.hstack([np.zeros((4, 0)), *pieces])
    return Curve(*(whole[:, whole[0] > 0] if course.x == "nnz" else whole))
