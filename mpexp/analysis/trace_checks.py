"""Read a stored trace once, to check each bound at every step and to fit the observed rate."""

from dataclasses import dataclass, field

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp.analysis.run_keys import Run
from mpexp.store.runs import BOUND, EPSILONS, TraceRows, concatenate_rows, first_indices_below, read_trace
from mpexp.theory.bound import Bound
from mpexp.theory.rounding import crosses_bound, is_testable

FITTED_ROWS = 20_000
CLEAR_OF_FLOOR = 1e4  # a gap this many floors high is known to 2%
TINY = 1e-300  # in place of a bound of 0, so that a ratio stays finite


@dataclass
class BoundCheck:
    """The result of comparing a run's gaps with one bound."""

    first_gap: float
    steps: int = 0  # at which the bound could be tested
    first_crossing: int | None = None
    largest_ratio: float | None = None  # of the gap to the bound

    def add(self, k: Indices, gap: Floats, bound: Floats, floor: Floats) -> None:
        claimed = ~np.isnan(bound)
        self.steps += int(is_testable(bound, floor, self.first_gap).sum())
        if self.first_crossing is None and (crossed := crosses_bound(gap, bound, floor)).any():
            self.first_crossing = int(k[np.argmax(crossed)])
        if (telling := claimed & (gap > floor)).any():
            with np.errstate(over="ignore"):
                ratios = gap[telling] / np.maximum(np.maximum(bound, floor)[telling], TINY)
            self.largest_ratio = max(float(ratios.max()), self.largest_ratio or 0.0)


@dataclass
class TraceSummary:
    """What one pass over a trace finds: its bound checks, its k(ε) and its fitted rate."""

    checks: dict[str, BoundCheck]  # by the bound's name
    reached: list[int] = field(default_factory=list)
    observed_rate: float | None = None
    fit_from: int | None = None
    fit_to: int | None = None


def spread_indices(rows: int, count: int) -> Indices:
    """Return about `count` row indices, spread evenly on both a linear and a logarithmic axis."""
    if rows <= count:
        return np.arange(rows)
    both = np.concatenate([np.linspace(1, rows, count // 2), np.geomspace(1, rows, count // 2)])
    return np.unique(np.rint(both - 1).astype(np.int64))


def indices_in_group(places: Indices, done: int, size: int) -> Indices:
    """Return the indices that fall in a row group of this size after `done` rows, counted from its start."""
    return places[(places >= done) & (places < done + size)] - done


def bound_at_rows(run: Run, bound: Bound, rows: TraceRows) -> Floats:
    """Return a bound's values at these rows of a run, with NaN where it claims nothing."""
    values = rows.more[BOUND] if bound.tabulated else bound.at(rows.iteration, run.first_gap)
    return np.where(rows.iteration > bound.start, values, np.nan)


def rounding_floor_at(run: Run, k: Indices) -> Floats:
    return run.floor.at(k, run.bounds.get("guarantee"))


def summarise_trace(run: Run) -> TraceSummary:
    """Check a run's bounds and fit its rate. The trace is read only the first time."""
    if "rates" not in run.cache:
        run.cache["rates"] = _scan_trace(run)
    found: TraceSummary = run.cache["rates"]
    return found


def _scan_trace(run: Run) -> TraceSummary:
    found = TraceSummary({name: BoundCheck(run.first_gap) for name in run.bounds})
    places, parts, done = spread_indices(run.rows, FITTED_ROWS), [], 0
    for rows in read_trace(run.path):
        k, gap = rows.iteration, rows.gap
        found.reached += k[first_indices_below(gap, EPSILONS[len(found.reached) :] * run.first_gap)].tolist()
        floor = rounding_floor_at(run, k)
        for name, bound in run.bounds.items():
            found.checks[name].add(k, gap, bound_at_rows(run, bound, rows), floor)
        parts.append(rows.take(indices_in_group(places, done, gap.size)))
        done += gap.size
    if run.divergence and (guarantee := run.bounds.get("guarantee")):  # that step has no row
        k = np.array([run.divergence.step])
        value = np.array([run.divergence.bound]) if guarantee.tabulated else guarantee.at(k, run.first_gap)
        found.checks["guarantee"].add(k, np.array([run.divergence.gap]), value, rounding_floor_at(run, k))
    _fit_rate(found, concatenate_rows(parts), CLEAR_OF_FLOOR * run.rounding_floor)
    return found


def _fit_rate(found: TraceSummary, rows: TraceRows, least: float) -> None:
    """Fit a line to log δ_k, over the second half of the steps before δ_k first falls to `least`."""
    above = rows.gap > least
    k = rows.iteration[: above.size if above.all() else int(np.argmin(above))]
    if k.size >= 3:
        first = min(int(np.searchsorted(k, k[-1] / 2)), k.size - 3)
        steps, logs = k[first:] - k[first:].mean(), np.log(rows.gap[first : k.size])
        found.observed_rate = float(np.exp(steps @ (logs - logs.mean()) / (steps @ steps)))
        found.fit_from, found.fit_to = int(k[first]), int(k[-1])
