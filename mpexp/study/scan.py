"""Read from a trace, by row groups: samples for drawing, each bound at every step, the observed rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpexp.bounds.bound import crosses
from mpexp.inputs.arrays import Indices
from mpexp.store.parquet import reading
from mpexp.store.records import StoredRun
from mpexp.store.runs import EPSILONS, Rows, first_under, joined, row_groups

FITTED_ROWS = 20_000
CLEAR_OF_FLOOR = 1e4  # a gap this many floors high is known to 2%


@dataclass
class Check:
    first_crossing: int | None = None
    largest_ratio: float | None = None  # of the gap to the bound


@dataclass
class Rates:
    checks: dict[str, Check]  # by the bound's name
    reached: list[int]
    observed_rate: float | None = None
    fit_from: int | None = None
    fit_to: int | None = None


def groups(run: StoredRun) -> Iterator[Rows]:
    with reading(run.path, "run") as (file, _):
        yield from row_groups(file)


def spread(rows: int, count: int) -> Indices:
    """About `count` places or all of them, even on a linear and on a logarithmic axis."""
    if rows <= count:
        return np.arange(rows)
    both = np.concatenate([np.linspace(1, rows, count // 2), np.geomspace(1, rows, count // 2)])
    return np.unique(np.rint(both - 1).astype(np.int64))


def _within(places: Indices, done: int, size: int) -> Indices:
    return places[(places >= done) & (places < done + size)] - done


def sample(run: StoredRun, count: int = 1500) -> Rows:
    """A trace thinned for drawing. Clock readings are thinned apart from the rest, as they may be few."""
    parts, done, places = [], 0, spread(run.rows, count)
    for rows in groups(run):
        timed = np.flatnonzero(~np.isnan(rows.seconds))
        parts.append(
            rows.take(np.union1d(_within(places, done, rows.gap.size), timed[spread(timed.size, 100)]))
        )
        done += rows.gap.size
    return joined(parts)


def at_steps(run: StoredRun, steps: Indices) -> Rows:
    """For each of these rising steps, the last stored row that is not after it."""
    parts: list[Rows] = []
    for rows in groups(run):
        places = np.searchsorted(rows.iteration, steps, side="right") - 1
        parts.append(rows.take(np.union1d(places[places >= 0], [0])))
    near = joined(parts)
    return near.take(np.searchsorted(near.iteration, steps, side="right") - 1)


def rates(run: StoredRun) -> Rates:
    if "rates" not in run.found:
        run.found["rates"] = _scan(run)
    found: Rates = run.found["rates"]
    return found


def _scan(run: StoredRun) -> Rates:
    floor, found = run.rounding_floor, Rates({name: Check() for name in run.bounds}, [])
    places, parts, done = spread(run.rows, FITTED_ROWS), [], 0
    for rows in groups(run):
        k, gap = rows.iteration, rows.gap
        found.reached += k[first_under(gap, EPSILONS[len(found.reached) :] * run.first_gap)].tolist()
        for name, bound in run.bounds.items():
            values, check = bound.at(k, run.first_gap), found.checks[name]
            if (crossed := crosses(gap, values, floor)).any() and check.first_crossing is None:
                check.first_crossing = int(k[np.argmax(crossed)])
            if (telling := (gap > floor) & (k > bound.start)).any():
                ratio = float(np.max(gap[telling] / np.maximum(values[telling], floor or 1e-300)))
                check.largest_ratio = max(ratio, check.largest_ratio or 0.0)
        parts.append(rows.take(_within(places, done, gap.size)))
        done += gap.size
    _fit(found, joined(parts), CLEAR_OF_FLOOR * floor)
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
