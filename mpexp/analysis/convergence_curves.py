"""Compute a quantity along a run, or its median over seeds, thinned to as many points as a plot needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from mpexp._internal.arrays import Floats, Indices, Mask
from mpexp._internal.errors import UserError
from mpexp.analysis.alignment import AlignedSteps, align_traces
from mpexp.analysis.cost import reference_gap, running_cost
from mpexp.analysis.run_keys import Run
from mpexp.analysis.run_warnings import measure_versions, repeat_commands
from mpexp.analysis.trace_checks import indices_in_group, spread_indices
from mpexp.store.runs import BOUND, TraceRows, read_trace

POINTS = 600  # of a curve over seeds; one run's gets twice as many
BOUND_POINTS = 150
CLOCK_POINTS = 100  # readings of the clock in a row group
CONVERGED = 1e-16  # of the first gap
ALWAYS_STORED = ("gap", "objective", "nnz")


@dataclass(frozen=True)
class CurveSpec:
    """Which quantity a curve shows against which. A gap or a bound is relative to the gap `relative_to`."""

    y: str = "gap"  # or objective, nnz, a measure, or the stored bound
    x: str = "iteration"  # or passes, seconds, nnz
    mean: bool = False
    relative_to: str = "start"

    def y_values(self, run: Run, rows: TraceRows) -> Floats:
        values: Floats = rows.columns[self.y]
        return values / reference_gap(run, self.relative_to) if self.y in ("gap", BOUND) else values

    def average(self, values: Floats) -> Floats:
        """Return the mean or the median over the seeds, which are the rows."""
        if len(values) == 1:
            return np.asarray(values[0])
        return np.asarray(values.mean(axis=0) if self.mean else np.median(values, axis=0))


def runs_with_quantity(runs: Sequence[Run], y: str) -> tuple[list[Run], list[str]]:
    """Return the runs that stored this quantity, and a notice about those that did not."""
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
            f"To bring them up to date: {'; '.join(repeat_commands(kept))}"
        )
    lacking = len(runs) - len(kept)
    return kept, [f"Left out: {lacking} runs that lack the measure {y}."] if lacking else []


def drawable_measures(runs: Sequence[Run]) -> list[str]:
    """Return the names of the measures that these runs store in one version only."""
    return [name for name, codes in measure_versions(runs).items() if len(codes) == 1]


def lowest_certified_gap(run: Run, relative_to: str = "start") -> float:
    """Return the relative gap below which a loose optimum leaves a run's gaps unknown, or −∞."""
    return run.optimum_error / reference_gap(run, relative_to) if run.has_loose_optimum else -np.inf


def thin_curve(y: Floats, anchors: Indices) -> Indices:
    """Return the indices of the anchors, the ends and the extremes between, so that no spike is lost."""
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
    """Choose steps that are spread evenly on both a linear and a logarithmic axis.

    Some steps at which the clock was read are added.
    """
    steps, done, places = [], 0, spread_indices(run.rows, count)
    for rows in read_trace(run.path):
        timed = np.flatnonzero(~np.isnan(rows.seconds))
        chosen = np.union1d(
            indices_in_group(places, done, rows.gap.size), timed[spread_indices(timed.size, CLOCK_POINTS)]
        )
        steps.append(rows.iteration[chosen])
        done += rows.gap.size
    return np.concatenate(steps)


def _seed_value_limits(
    runs: Sequence[Run], values: Floats, ended: Mask, spec: CurveSpec
) -> tuple[Floats, Floats]:
    """Return lower and upper limits on each seed's value.

    Dropping the runs that have ended would bias the median.
    """
    # A method that stopped by itself has given its answer, which stands at every later step.
    has_answered = [run.stopped_by == "method" and not run.is_logged(spec.y) for run in runs]
    ended = ended & ~np.array(has_answered)[:, None]
    least, most = np.where(ended, -np.inf, values), np.where(ended, np.inf, values)
    if spec.y != "gap":
        return least, most
    for i, run in enumerate(runs):
        least[i, ended[i]] = np.inf if run.status == "diverged" else 0.0
        if run.relative_gap <= max(run.tol or 0.0, CONVERGED):
            most[i, ended[i]] = values[i, ended[i]]
        level = lowest_certified_gap(run, spec.relative_to)
        doubtful = most[i] < level
        least[i, doubtful], most[i, doubtful] = 0.0, level
    return least, most


def _average_where_known(
    runs: Sequence[Run], values: Floats, ended: Mask, spec: CurveSpec
) -> tuple[Mask, Floats]:
    """Return where the seeds determine their average, and there the average, the least and the largest."""
    least, most = _seed_value_limits(runs, values, ended, spec)
    with np.errstate(invalid="ignore"):
        y = spec.average(most)
        known = np.isfinite(y) & (y == spec.average(least))
    shown = np.where(np.isfinite(most), most, values)
    return known, np.array([y, shown.min(axis=0), shown.max(axis=0)])[:, known]


def _curve_against_cost(runs: Sequence[Run], spec: CurveSpec) -> Floats:
    """Compute a curve against seconds or passes, where each seed has the value of its last reading."""
    readings = []
    for run in runs:
        groups = (
            np.array([running_cost(run, rows, spec.x), spec.y_values(run, rows)])
            for rows in read_trace(run.path)
        )
        # Few rows have a reading of the clock, so dropping the others at once keeps the memory small.
        both = np.hstack([group[:, ~np.isnan(group[0])] for group in groups])
        readings.append(both[:, np.argsort(both[0], kind="stable")])
    x = np.unique(np.concatenate([costs for costs, _ in readings]))
    x = x[x > 0] if spec.x == "seconds" else x
    if len(runs) > 1:
        x = x[spread_indices(x.size, 2 * POINTS)]
    values = np.array([y[np.searchsorted(costs, x, side="right") - 1] for costs, y in readings])
    known, found = _average_where_known(
        runs, values, np.array([x > costs[-1] for costs, _ in readings]), spec
    )
    places = thin_curve(found[0], spread_indices(len(found[0]), POINTS)) if known.any() else known[:0]
    return np.array([x[known][places], *found[:, places]])


def _curve_pieces(runs: Sequence[Run], spec: CurveSpec, points: int) -> Iterator[Floats]:
    anchors = _anchor_steps(max(runs, key=lambda run: run.steps), points)
    stretch: AlignedSteps
    for stretch in align_traces(runs, lambda run, rows: (spec.y_values(run, rows), rows.nnz)):
        values, nnz = stretch.values
        known, found = _average_where_known(runs, values, stretch.ended, spec)
        if not known.any():
            continue
        k = stretch.k[known]
        places = thin_curve(found[0], np.searchsorted(k, anchors[(anchors >= k[0]) & (anchors <= k[-1])]))
        if spec.x == "nnz":
            x = np.median(nnz[:, known][:, places], axis=0)
        elif spec.x == "passes":
            x = k[places] * np.mean([run.passes or np.nan for run in runs])
        else:
            x = k[places]
        yield np.array([x, *found[:, places]])


def convergence_curve(runs: Sequence[Run], spec: CurveSpec, points: int | None = None) -> pd.DataFrame:
    """Tabulate a quantity along some runs: x, its average y over the seeds, and their range `low` to `high`.

    The table has only steps that every seed has stored, and ends where the seeds no longer determine y.
    """
    if spec.x == "seconds" or (spec.x == "passes" and any(run.logs_passes for run in runs)):
        columns = _curve_against_cost(runs, spec)
    else:
        pieces = _curve_pieces(runs, spec, points or (2 * POINTS if len(runs) == 1 else POINTS))
        columns = np.hstack([np.zeros((4, 0)), *pieces])
    if spec.x == "nnz":
        columns = columns[:, columns[0] > 0]
    names = ("x", "y", "low", "high") if len(runs) > 1 else ("x", "y")
    return pd.DataFrame(dict(zip(names, columns, strict=False)))


def measurable_runs(runs: Sequence[Run], spec: CurveSpec) -> list[Run]:
    """Leave out runs that start at the optimum, if the curve is a relative gap. They have none."""
    return [run for run in runs if spec.y != "gap" or reference_gap(run, spec.relative_to)]


def bound_curve(runs: Sequence[Run], name: str, spec: CurveSpec) -> pd.DataFrame:
    """Tabulate a bound along some runs. The average of the seeds' bounds is a bound on that of their gaps."""
    bounds = [run.bounds[name] for run in runs]
    if all(bound.tabulated for bound in bounds):
        return convergence_curve(runs, replace(spec, y=BOUND))[["x", "y"]]
    if any(bound.tabulated for bound in bounds):
        return pd.DataFrame({"x": [], "y": []})
    start = max(max(bound.start, bound.log_rate is None) for bound in bounds)
    offsets = np.geomspace(1, max(max(run.steps for run in runs) - start, 0) + 1, BOUND_POINTS) - 1
    k = start + np.unique(offsets.round().astype(np.int64))
    values = [run.bounds[name].at(k, run.first_gap) / run.first_gap for run in runs]
    return pd.DataFrame({"x": k, "y": spec.average(np.array(values))})
