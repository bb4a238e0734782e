"""A stored file's metadata, as a typed record. No trace is read for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan, sqrt
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.bounds.floor import Floor, piled
from mpexp.store.geometry import CERTIFICATES
from mpexp.store.parquet import Metadata, reading
from mpexp.store.runs import EPSILONS
from mpexp.store.stamp import Stamp

FLOOR_RULE = 2
COMPILED_AT_FIRST = (
    "ProximalGradient",
    "Fista",
    "CoordinateDescent",
    "GaussSouthwell",
    "RegularizedMatchingPursuit",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Stored:
    path: Path
    id: str
    settings: dict[str, Any]  # those that determine its numbers, by the command line's keys
    changed: list[str]
    command: str
    written: str
    format: int
    code: str  # of our parts' revisions, and the text of the user's
    revisions: str  # of those alone; empty if that is not known
    stamps: dict[str, Stamp]  # by the part's group
    hidden: list[str]  # the settings that come from no key, but from inside an instance
    data_fingerprint: str
    versions: dict[str, str]
    n: int
    d: int
    ratio: float | None  # data.ratio, if that gave d

    @property
    def hash(self) -> str:
        """That of its settings: what the record is, whatever its file is called."""
        return self.id.rpartition("-")[2]

    @property
    def seed(self) -> int | None:
        seed: int | None = self.settings["seed"]
        return seed

    @property
    def data(self) -> str:
        return str(self.settings["data.name"])


class Last(NamedTuple):
    iteration: int
    objective: float
    gap: float
    nnz: int
    seconds: float


class Divergence(NamedTuple):
    step: int
    gap: float  # infinite if it was not a number
    bound: float  # a tabulated one's value there


class Measured(NamedTuple):
    code: str  # empty for a built-in measure
    last: float


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredRun(Stored):
    status: str
    failure: str | None
    divergence: Divergence | None
    rows: int
    lam: float
    lambda_ratio: float | None
    lambda_max: float
    optimum: float
    duality_gap: float
    estimated_error: float | None  # in its place, where the optimum is an estimate
    optimum_nnz: int
    intercept: float  # the optimum's
    cut_to_rank: int | None  # where the certificate is for P without its smallest singular values
    first_gap: float
    last: Last
    reached: list[int] | None  # the first step under each of EPSILONS that is reached, if that was stored
    zero_gap: float | None  # the gap at α = 0, if that is known
    reached_from_zero: list[int] | None
    passes: float | None  # over P, for each step; None for a Solver
    measures: dict[str, Measured]
    bounds: dict[str, Bound]
    support_settled: int | None
    floor: Floor
    rounding_floor: float  # at the last step
    rank: int | None  # of P, if it was factorised
    solver: str | None  # a rival's library, version and algorithm
    unit: str | None  # what a Solver's k counts; None for a method's steps
    compiled: bool | None  # None for a Solver, whose code is not ours to know
    fallback_steps: dict[str, int]
    bounds_asked: str
    every: int
    has_iterates: bool
    timeout: float | None

    @property
    def algo(self) -> str:
        return str(self.settings["algo.name"])

    @property
    def steps(self) -> int:
        return self.last.iteration

    @property
    def tol(self) -> float | None:
        tol: float | None = self.settings["tol"]
        return tol

    @property
    def relative_gap(self) -> float:
        return self.last.gap / self.first_gap if self.first_gap else 0.0

    @property
    def has_lambda(self) -> bool:
        """Under a constraint it has none."""
        return bool(self.lam or self.lambda_ratio is not None or "penalty._target_" not in self.settings)

    @property
    def is_estimate(self) -> bool:
        return self.estimated_error is not None

    @property
    def accuracy(self) -> float:
        """Of the optimum: certified, unless it is an estimate."""
        return self.duality_gap if self.estimated_error is None else self.estimated_error

    @property
    def is_loose(self) -> bool:
        """Whether the optimum's certificate leaves some ε that is reported in doubt."""
        return self.accuracy > float(EPSILONS[-1]) * (self.first_gap or abs(self.optimum))


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredGeometry(Stored):
    row: dict[str, Any]  # all of it, but the certificates
    L1: float
    mu2: float
    mu1_lower: float
    mu1_upper: float
    mu1_exact: float | None
    mu1_lower_by: str
    sdp_rank: int
    sdp_columns: int


S = TypeVar("S", bound=Stored)


def newest(records: Sequence[S]) -> S:
    if len(records) == 1:
        return records[0]
    # A copy of a file has another name than its id, and counts last.
    return max(records, key=lambda r: (r.written[:19], r.path.stem == r.id, r.path.stat().st_mtime_ns))


def without_numbers(failure: str) -> str:
    """Explosions are one failure, whatever their steps and values. NaNs are another."""
    if failure.startswith("diverged") and "objective" in failure:
        return "not a number" if failure.endswith("nan") else "exploded"
    return failure


def read(path: Path, kind: str, verify: bool = False) -> Stored:
    return read_run(path, verify) if kind == "run" else read_geometry(path)


def users_groups(settings: dict[str, Any]) -> list[str]:
    """The parts whose code is the user's: only those are stored with their module's name."""
    return [
        group for group in ("algo", "data", "loss", "penalty") if "." in settings.get(f"{group}._target_", "")
    ]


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
