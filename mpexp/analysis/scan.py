"""One pass over a trace, by row groups: k(ε), each bound at every stored step, and the observed rate."""

from pathlib import Path
from typing import Any

import numpy as np

from mpexp.bound import Bound, crosses
from mpexp.problem.arrays import Indices
from mpexp.store.parquet import Metadata, reading
from mpexp.store.runs import EPSILONS, Rows, first_under, joined, row_groups

Row = dict[str, Any]
FITTED_ROWS = 20_000


def bounds_of(run: Metadata) -> dict[str, Bound]:
    return {name: Bound(**run[name]) for name in ("guarantee", "local", "random_matrix") if run[name]}


def _spread(rows: int, count: int) -> Indices:
    """About `count` places or all of them, even on a linear and on a logarithmic axis."""
    if rows <= count:
        return np.arange(rows)
    both = np.concatenate([np.linspace(1, rows, count // 2), np.geomspace(1, rows, count // 2)])
    return np.unique(np.rint(both - 1).astype(np.int64))


def _within(places: Indices, done: int, size: int) -> Indices:
    return places[(places >= done) & (places < done + size)] - done


def sample(path: Path, count: int = 1500) -> Rows:
    """A trace thinned for drawing. Clock readings are thinned apart from the rest, as they may be few."""
    parts, done = [], 0
    with reading(path, "run") as (file, run):
        places = _spread(run["rows"], count)
        for rows in row_groups(file):
            timed = np.flatnonzero(~np.isnan(rows.seconds))
            parts.append(
                rows.take(np.union1d(_within(places, done, rows.gap.size), timed[_spread(timed.size, 100)]))
            )
            done += rows.gap.size
    return joined(parts)


def scan(file: Any, run: Metadata) -> tuple[list[Row], list[Row]]:
    """The run's rows of the `epsilon` and `rates` tables."""
    first_gap, floor, bounds = run["first_gap"], run["rounding_floor"], bounds_of(run)
    reached: list[int] = []
    checks: dict[str, Row] = {name: {"first_crossing": None, "largest_ratio": None} for name in bounds}
    places, parts, done = _spread(run["rows"], FITTED_ROWS), [], 0
    for rows in row_groups(file):
        k, gap = rows.iteration, rows.gap
        reached += k[first_under(gap, EPSILONS[len(reached) :] * first_gap)].tolist()
        for name, bound in bounds.items():
            values, check = bound.at(k, first_gap), checks[name]
            if (crossed := crosses(gap, values, floor)).any() and check["first_crossing"] is None:
                check["first_crossing"] = int(k[np.argmax(crossed)])
            if (telling := (gap > floor) & (k > bound.start)).any():
                ratio = float(np.max(gap[telling] / np.maximum(values[telling], floor or 1e-300)))
                check["largest_ratio"] = max(ratio, check["largest_ratio"] or 0.0)
        parts.append(rows.take(_within(places, done, gap.size)))
        done += gap.size
    if done != run["rows"]:
        raise ValueError(f"it has {done} rows of {run['rows']}")

    observed = {"run_id": run["id"]} | _observed_rate(joined(parts), floor)
    rates = [] if "guarantee" in bounds else [observed | {"bound": "guarantee", "kind": "none"}]
    for name, bound in bounds.items():
        stated = {
            "bound": name,
            "kind": bound.kind,
            "formula": bound.formula,
            "rate": bound.rate,
            "start": bound.start,
        }
        holds = checks[name]["first_crossing"] is None if bound.kind == "proven" else None
        rates.append(observed | stated | {"holds": holds} | checks[name])
    return [_epsilon_row(run, i, reached) for i in range(EPSILONS.size)], rates


def _epsilon_row(run: Metadata, i: int, reached: list[int]) -> Row:
    missing = None
    if run["first_gap"] > 0 and EPSILONS[i] * run["first_gap"] < run["optimum"]["duality_gap"]:
        missing = "finer than the optimum is certified"
    elif i >= len(reached):
        missing = "not reached" if run["status"] == "complete" else f"the run {run['status']}"
    steps = None if missing else reached[i]
    return {"run_id": run["id"], "epsilon": float(EPSILONS[i]), "iterations": steps, "missing": missing}


def _observed_rate(rows: Rows, floor: float) -> Row:
    """Least squares on log δ_k, over the second half of the steps before δ_k first meets the floor."""
    above = rows.gap > floor
    k = rows.iteration[: above.size if above.all() else int(np.argmin(above))]
    if k.size < 2:
        return {"observed_rate": None, "fit_from": None, "fit_to": None}
    first = min(int(np.searchsorted(k, k[-1] / 2)), k.size - 2)
    steps, logs = k[first:] - k[first:].mean(), np.log(rows.gap[first : k.size])
    slope = steps @ (logs - logs.mean()) / (steps @ steps)
    return {"observed_rate": float(np.exp(slope)), "fit_from": int(k[first]), "fit_to": int(k[-1])}
