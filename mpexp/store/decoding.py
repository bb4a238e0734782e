"""A stored file's metadata, of any released format → its record. No trace is read for it."""

from math import nan, sqrt
from pathlib import Path

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.bounds.floor import Floor, piled
from mpexp.store.geometry import CERTIFICATES
from mpexp.store.parquet import Metadata, reading
from mpexp.store.records import Divergence, Last, Measured, Stored, StoredGeometry, StoredRun, users_groups
from mpexp.store.stamp import Stamp

FLOOR_RULE = 2
COMPILED_AT_FIRST = (
    "ProximalGradient",
    "Fista",
    "CoordinateDescent",
    "GaussSouthwell",
    "RegularizedMatchingPursuit",
)


def read(path: Path, kind: str, verify: bool = False) -> Stored:
    return read_run(path, verify) if kind == "run" else read_geometry(path)


def _common(path: Path, stored: Metadata) -> Metadata:
    same = {key: stored[key] for key in ("id", "settings", "changed", "command", "written", "versions")}
    return same | {
        "path": path,
        "ratio": None if "data.ratio" in stored["settings"] else stored["config"]["data"].get("ratio"),
        "format": stored["format"],
        "code": stored["fingerprints"]["code"],
        "revisions": stored["fingerprints"].get(
            "revisions", "" if users_groups(stored["settings"]) else stored["fingerprints"]["code"]
        ),
        "stamps": {group: Stamp(**stamp) for group, stamp in stored.get("parts", {}).items()},
        "hidden": stored.get("hidden", []),
        "data_fingerprint": stored["fingerprints"]["data"],
    }


def read_geometry(path: Path) -> StoredGeometry:
    with reading(path, "geometry") as (file, stored):
        (row,) = file.read(use_threads=False).drop_columns(list(CERTIFICATES)).to_pylist()
        named = {
            key: row[key]
            for key in ("n", "d", "L1", "mu2", "mu1_lower", "mu1_upper", "mu1_exact", "mu1_lower_by")
        }
        limits = {key: stored["config"]["limits"][key] for key in ("sdp_rank", "sdp_columns")}
        return StoredGeometry(**_common(path, stored), **named, **limits, row=row)


def read_run(path: Path, verify: bool = False) -> StoredRun:
    """`verify` reads every page too, against its checksum."""
    with reading(path, "run") as (file, run):
        groups = range(file.num_row_groups)
        rows = (
            sum(file.read_row_group(i, use_threads=False).num_rows for i in groups)
            if verify
            else file.metadata.num_rows
        )
        if rows != run["rows"]:
            raise ValueError(f"it has {rows} rows of {run['rows']}")
        problem, best, config, settings = run["problem"], run["optimum"], run["config"], run["settings"]
        bounds = {name: _bound(run[name]) for name in ("guarantee", "local", "random_matrix") if run[name]}
        is_lasso = (settings["loss.name"], settings["penalty.name"]) == ("squared", "l1")
        unpenalised = (
            problem["lambda"] == 0
            and settings["penalty.name"] != "nonnegative"
            and "penalty._target_" not in settings
        )
        floor, at_end = _floors(run, bounds.get("guarantee"))
        from_zero = settings["init"] == "zero"
        rank = best.get("rank", run["constants"].get("rank")) if unpenalised else None
        return StoredRun(
            **_common(path, run),
            status=run["status"],
            failure=run.get("failure", {}).get("message"),
            divergence=_divergence(run),
            estimated_error=best.get("estimated_error"),
            zero_gap=run.get("zero_gap", run["first_gap"] if from_zero else None),
            reached_from_zero=run.get("reached_from_zero", run.get("reached") if from_zero else None),
            passes=run["passes"] if "passes" in run else _passes(run),
            measures={name: Measured(**each) for name, each in run.get("measures", {}).items()},
            rank=run["constants"].get("rank"),
            solver=run.get("solver"),
            floor=floor,
            rows=rows,
            n=problem["n"],
            d=problem["d"],
            lam=problem["lambda"],
            lambda_ratio=problem["lambda_ratio"],
            lambda_max=nan if problem["lambda_max"] is None else problem["lambda_max"],
            optimum=best["value"],
            duality_gap=best["duality_gap"],
            optimum_nnz=best["nnz"],
            intercept=best.get("intercept", 0.0),
            cut_to_rank=rank if rank and rank < min(problem["n"], problem["d"]) else None,
            first_gap=run["first_gap"],
            last=Last(**run["last"]),
            reached=run.get("reached"),
            bounds=bounds,
            support_settled=run["support_settled"],
            rounding_floor=at_end,
            unit=run.get("unit"),
            compiled=run.get("compiled", is_lasso and settings["algo._target_"] in COMPILED_AT_FIRST),
            fallback_steps=run.get("fallback_steps", {}),
            bounds_asked=config["bounds"],
            every=config["record"]["every"],
            has_iterates=config["record"]["iterates"],
            timeout=config.get("timeout"),
        )


def _bound(stored: Metadata) -> Bound:
    return Bound(**{"expectation": stored["kind"] == "expectation"} | stored)


def _passes(run: Metadata) -> float | None:
    """For format 1, which did not store them."""
    if run.get("unit"):
        return None
    return 1 / run["problem"]["d"] if run["settings"]["algo._target_"] == "CoordinateDescent" else 1.0


def _divergence(run: Metadata) -> Divergence | None:
    if run["status"] != "diverged":
        return None
    failure = run["failure"]
    gap, bound = failure.get("gap"), failure.get("bound")
    return Divergence(failure["step"], np.inf if gap is None else gap, nan if bound is None else bound)


def _floors(run: Metadata, guarantee: Bound | None) -> tuple[Floor, float]:
    """At each step, and at the last. Format 1 holds only the last, from which η is worked back."""
    n, last, stored = run["problem"]["n"], np.array([run["last"]["iteration"]]), run["rounding_floor"]
    if "floor" in run:
        return Floor(n=n, **run["floor"]), stored
    error, steps = run["optimum"]["duality_gap"], float(piled(last, guarantee)[0])
    if run.get("floor_rule") == FLOOR_RULE:
        eta = (sqrt(stored) - sqrt(error)) / (steps + sqrt(n * steps)) if error < np.inf else 0.0
    else:  # it is max(duality gap, (η·steps)²), which gives η from above
        eta = sqrt(stored) / steps
        stored = float(Floor(error, [eta], n).at(last, guarantee)[0])
    if run["last"]["gap"] > run["first_gap"]:  # η was taken where the run had exploded
        eta *= run["first_gap"] / run["last"]["gap"]
    return Floor(error, [eta], n), stored
