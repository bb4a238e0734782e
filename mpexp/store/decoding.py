"""Turn the metadata of a stored file, in any released format, into a typed record."""

from math import nan, sqrt
from pathlib import Path

import numpy as np

from mpexp.store.fingerprints import PartFingerprint
from mpexp.store.geometry import CERTIFICATES
from mpexp.store.parquet import Metadata, parquet_reader
from mpexp.store.records import (
    Divergence,
    LastRow,
    StoredFile,
    StoredGeometry,
    StoredMeasure,
    StoredRun,
    user_defined_parts,
)
from mpexp.theory.bound import Bound
from mpexp.theory.rounding import RoundingFloor, accumulating_steps

FLOOR_RULE = 2
RENAMED_UNITS = {"thirds of a decade of tolerance": "tolerance levels"}
COMPILED_AT_FIRST = (
    "ProximalGradient",
    "Fista",
    "CoordinateDescent",
    "GaussSouthwell",
    "RegularizedMatchingPursuit",
)


def read_stored(path: Path, kind: str, verify: bool = False) -> StoredFile:
    """Read the record of a stored file, where `kind` is "run" or "geometry"."""
    return read_run(path, verify) if kind == "run" else read_geometry(path)


def _common_fields(path: Path, stored: Metadata) -> Metadata:
    same = {key: stored[key] for key in ("id", "settings", "changed", "command", "written", "versions")}
    return same | {
        "path": path,
        "ratio": None if "data.ratio" in stored["settings"] else stored["config"]["data"].get("ratio"),
        "format": stored["format"],
        "code": stored["fingerprints"]["code"],
        "revisions": stored["fingerprints"].get(
            "revisions", "" if user_defined_parts(stored["settings"]) else stored["fingerprints"]["code"]
        ),
        "stamps": {group: PartFingerprint(**stamp) for group, stamp in stored.get("parts", {}).items()},
        "hidden": stored.get("hidden", []),
        "data_fingerprint": stored["fingerprints"]["data"],
    }


def read_geometry(path: Path) -> StoredGeometry:
    """Read the stored constants of one matrix."""
    with parquet_reader(path, "geometry") as (file, stored):
        (row,) = file.read(use_threads=False).drop_columns(list(CERTIFICATES)).to_pylist()
        named = {
            key: row[key]
            for key in ("n", "d", "L1", "mu2", "mu1_lower", "mu1_upper", "mu1_exact", "mu1_lower_by")
        }
        limits = {key: stored["config"]["limits"][key] for key in ("sdp_rank", "sdp_columns")}
        return StoredGeometry(**_common_fields(path, stored), **named, **limits, row=row)


def read_run(path: Path, verify: bool = False) -> StoredRun:
    """Read a stored run's metadata. With `verify`, also check every page against its checksum."""
    with parquet_reader(path, "run") as (file, run):
        groups = range(file.num_row_groups)
        rows = (
            sum(file.read_row_group(i, use_threads=False).num_rows for i in groups)
            if verify
            else file.metadata.num_rows
        )
        if rows != run["rows"]:
            raise ValueError(f"it has {rows} rows of {run['rows']}")
        problem, best, config, settings = run["problem"], run["optimum"], run["config"], run["settings"]
        bounds = {
            name: _decode_bound(run[name]) for name in ("guarantee", "local", "random_matrix") if run[name]
        }
        is_lasso = (settings["loss.name"], settings["penalty.name"]) == ("squared", "l1")
        has_lambda = problem.get(
            "has_lambda",
            bool(
                problem["lambda"] or problem["lambda_ratio"] is not None or "penalty._target_" not in settings
            ),
        )
        unpenalised = (
            has_lambda
            and problem["lambda"] == 0
            and settings["penalty.name"] != "nonnegative"
            and "penalty._target_" not in settings
        )
        floor, at_end = _decode_rounding_floor(run, bounds.get("guarantee"))
        from_zero = settings["init"] == "zero"
        rank = best.get("rank", run["constants"].get("rank")) if unpenalised else None
        return StoredRun(
            **_common_fields(path, run),
            status=run["status"],
            failure=run.get("failure", {}).get("message"),
            divergence=_decode_divergence(run),
            estimated_error=best.get("estimated_error"),
            zero_gap=run.get("zero_gap", run["first_gap"] if from_zero else None),
            reached_from_zero=run.get("reached_from_zero", run.get("reached") if from_zero else None),
            passes=run["passes"] if "passes" in run else _format_1_passes(run),
            measures={name: StoredMeasure(**each) for name, each in run.get("measures", {}).items()},
            rank=run["constants"].get("rank"),
            total_passes=run.get("total_passes"),
            stopped_by=run.get("stopped_by"),
            has_lambda=has_lambda,
            has_tied_optimum=best.get("is_tied", bool(rank and rank < problem["d"])),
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
            lowest_objective=run.get("lowest_objective", run["last"]["objective"]),
            last=LastRow(**run["last"]),
            reached=run.get("reached"),
            bounds=bounds,
            support_settled=run["support_settled"],
            rounding_floor=at_end,
            unit=RENAMED_UNITS.get(run.get("unit", ""), run.get("unit")),
            compiled=run.get("compiled", is_lasso and settings["algo._target_"] in COMPILED_AT_FIRST),
            fallback_steps=run.get("fallback_steps", {}),
            bounds_asked=config["bounds"],
            every=config["record"]["every"],
            has_iterates=config["record"]["iterates"],
            timeout=config.get("timeout"),
        )


def _decode_bound(stored: Metadata) -> Bound:
    return Bound(**{"expectation": stored["kind"] == "expectation"} | stored)


def _format_1_passes(run: Metadata) -> float | None:
    """Work out the passes of one step for a run of format 1, which did not store them."""
    if run.get("unit"):
        return None
    return 1 / run["problem"]["d"] if run["settings"]["algo._target_"] == "CoordinateDescent" else 1.0


def _decode_divergence(run: Metadata) -> Divergence | None:
    if run["status"] != "diverged":
        return None
    failure = run["failure"]
    gap, bound = failure.get("gap"), failure.get("bound")
    return Divergence(failure["step"], np.inf if gap is None else gap, nan if bound is None else bound)


def _decode_rounding_floor(run: Metadata, guarantee: Bound | None) -> tuple[RoundingFloor, float]:
    """Return a run's rounding floor, and its last value.

    Format 1 holds only the last value, from which η is worked out.
    """
    n, last, stored = run["problem"]["n"], np.array([run["last"]["iteration"]]), run["rounding_floor"]
    if "floor" in run:
        return RoundingFloor(n=n, **run["floor"]), stored
    error, steps = run["optimum"]["duality_gap"], float(accumulating_steps(last, guarantee)[0])
    if run.get("floor_rule") == FLOOR_RULE:
        eta = (sqrt(stored) - sqrt(error)) / (steps + sqrt(n * steps)) if error < np.inf else 0.0
    else:  # it is max(duality gap, (η·steps)²), which gives η from above
        eta = sqrt(stored) / steps
        stored = float(RoundingFloor(error, [eta], n).at(last, guarantee)[0])
    if run["last"]["gap"] > run["first_gap"]:  # η was taken where the run had exploded
        eta *= run["first_gap"] / run["last"]["gap"]
    return RoundingFloor(error, [eta], n), stored
