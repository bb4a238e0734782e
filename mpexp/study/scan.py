"""Read from a trace, by row groups: each bound at every step, and the observed rate."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.bounds.floor import crosses
from mpexp.inputs.arrays import Floats, Indices
from mpexp.store.runs import BOUND, EPSILONS, Rows, first_under, groups_of, joined
from mpexp.study.places import Run

FITTED_ROWS = 20_000
CLEAR_OF_FLOOR = 1e4  # a gap this many floors high is known to 2%
TINY = 1e-300  # in place of a bound of 0, so that a ratio stays finite


@dataclass
class Check:
    steps: int = 0  # at which the bound claims something
    first_crossing: int | None = None
    largest_ratio: float | None = None  # of the gap to the bound

    def add(self, k: Indices, gap: Floats, bound: Floats, floor: Floats) -> None:
        claimed = ~np.isnan(bound)
        self.steps += int(claimed.sum())
        if self.first_crossing is None and (crossed := crosses(gap, bound, floor)).any():
            self.first_crossing = int(k[np.argmax(crossed)])
        if (telling := claimed & (gap > floor)).any():
            with np.errstate(over="ignore"):
                ratios = gap[telling] / np.maximum(np.maximum(bound, floor)[telling], TINY)
            self.largest_ratio = max(float(ratios.max()), self.largest_ratio or 0.0)


@dataclass
class Rates:
    checks: dict[str, Check]  # by the bound's name
    reached: list[int] = field(default_factory=list)
    observed_rate: float | None = None
    fit_from: int | None = None
    fit_to: int | None = None


def row_groups_of(run: Run) -> Iterator[Rows]:
    return groups_of(run.path)


def spread(rows: int, count: int) -> Indices:
    """About `count` places or all of them, even on a linear and on a logarithmic axis."""
    if rows <= count:
        return np.arange(rows)
    both = np.concatenate([np.linspace(1, rows, count // 2), np.geomspace(1, rows, count // 2)])
    return np.unique(np.rint(both - 1).astype(np.int64))


def within(places: Indices, done: int, size: int) -> Indices:
    """Those in a row group of this size that follows so many rows, counted from its start."""
    return places[(places >= done) & (places < done + size)] - done


def claimed(run: Run, bound: Bound, rows: Rows) -> Floats:
    """The bound at these rows; NaN where it claims nothing, as at the step from which it starts."""
    values = rows.more[BOUND] if bound.tabulated else bound.at(rows.iteration, run.first_gap)
    return np.where(rows.iteration > bound.start, values, np.nan)


def floor_at(run: Run, k: Indices) -> Floats:
    return run.floor.at(k, run.bounds.get("guarantee"))


def rates(run: Run) -> Rates:
    if "rates" not in run.found:
        run.found["rates"] = _scan(run)
    found: Rates = run.found["rates"]
    return found


def _scan(run: Run) -> Rates:
    found = Rates({name: Check() for name in run.bounds})
    places, parts, done = spread(run.rows, FITTED_ROWS), [], 0
    for rows in row_groups_of(run):
        k, gap = rows.iteration, rows.gap
        found.reached += k[first_under(gap, EPSILONS[len(found.reached) :] * run.first_gap)].tolist()
        floor = floor_at(run, k)
        for name, bound in run.bounds.items():
            found.checks[name].add(k, gap, claimed(run, bound, rows), floor)
        parts.append(rows.take(within(places, done, gap.size)))
        done += gap.size
    if run.divergence and (guarantee := run.bounds.get("guarantee")):  # that step has no row
        k = np.array([run.divergence.step])
        value = np.array([run.divergence.bound]) if guarantee.tabulated else guarantee.at(k, run.first_gap)
        found.checks["guarantee"].add(k, np.array([run.divergence.gap]), value, floor_at(run, k))
    _fit(found, joined(parts), CLEAR_OF_FLOOR * run.rounding_floor)
    return found


def _fit(found: Rates, rows: Rows, least: float) -> None:
    """Least squares on log δ_k, over the second half of the steps before δ_k first falls to `least`."""
    above = rows.gap > least
    k = rows.iteration[: above.size if above.all() else int(np.argmin(above))]
    if k.size >= 3:
        first = min(int(np.searchsorted(k, k[-1] / 2)), k.size - 3)
        steps, logs = k[first:] - k[first:].mean(), np.log(rows.gap[first : k.size])
        found.observed_rate = float(np.exp(steps @ (logs - logs.mean()) / (steps @ steps)))
        found.fit_from, found.fit_to = int(k[first]), int(k[-1])
