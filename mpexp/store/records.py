"""A stored file's metadata, as a typed record. No trace is read for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import sqrt
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mpexp.bounds.bound import Bound, pile, rounding_floor
from mpexp.store.geometry import CERTIFICATES
from mpexp.store.parquet import Metadata, reading
from mpexp.store.runs import EPSILONS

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
    code: str
    data_fingerprint: str
    versions: dict[str, str]
    n: int
    d: int
    ratio: float | None  # data.ratio, if that gave d
    # Set by a study, among the other records of the folder:
    variant: tuple[str, ...] = ()  # the keys that tell its method from others of that name
    methods: tuple[str, ...] = ()  # all of the folder's, oldest first
    twins: tuple[Path, ...] = ()  # other files with its hash
    found: dict[str, Any] = field(default_factory=dict, repr=False)  # what has been read from its trace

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


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredRun(Stored):
    status: str
    failure: str | None
    rows: int
    lam: float
    lambda_ratio: float | None
    lambda_max: float
    optimum: float
    duality_gap: float
    optimum_nnz: int
    intercept: float  # the optimum's
    cut_to_rank: int | None  # where the certificate is for P without its smallest singular values
    first_gap: float
    last: Last
    reached: list[int] | None  # the first step under each of EPSILONS that is reached, if that was stored
    bounds: dict[str, Bound]
    support_settled: int | None
    rounding_floor: float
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
    def is_loose(self) -> bool:
        """Whether the optimum's certificate leaves some ε that is reported in doubt."""
        return self.duality_gap > float(EPSILONS[-1]) * (self.first_gap or abs(self.optimum))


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


def read(path: Path, kind: str, verify: bool = False) -> Stored:
    return read_run(path, verify) if kind == "run" else read_geometry(path)


def _common(path: Path, stored: Metadata) -> Metadata:
    same = {key: stored[key] for key in ("id", "settings", "changed", "command", "written", "versions")}
    return same | {
        "path": path,
        "ratio": None if "data.ratio" in stored["settings"] else stored["config"]["data"].get("ratio"),
        "code": stored["fingerprints"]["code"],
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
        bounds = {name: Bound(**run[name]) for name in ("guarantee", "local", "random_matrix") if run[name]}
        is_lasso = (settings["loss.name"], settings["penalty.name"]) == ("squared", "l1")
        unpenalised = problem["lambda"] == 0 and settings["penalty.name"] != "nonnegative"
        rank = best.get("rank", run["constants"].get("rank")) if unpenalised else None
        return StoredRun(
            **_common(path, run),
            status=run["status"],
            failure=run.get("failure", {}).get("message"),
            rows=rows,
            n=problem["n"],
            d=problem["d"],
            lam=problem["lambda"],
            lambda_ratio=problem["lambda_ratio"],
            lambda_max=problem["lambda_max"],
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
            rounding_floor=_floor(run, bounds.get("guarantee")),
            unit=run.get("unit"),
            compiled=run.get("compiled", is_lasso and settings["algo._target_"] in COMPILED_AT_FIRST),
            fallback_steps=run.get("fallback_steps", {}),
            bounds_asked=config["bounds"],
            every=config["record"]["every"],
            has_iterates=config["record"]["iterates"],
            timeout=config.get("timeout"),
        )


def _floor(run: Metadata, guarantee: Bound | None) -> float:
    """A file without `floor_rule` holds max(duality gap, (ηA)²), which gives η from above."""
    if run.get("floor_rule") == FLOOR_RULE:
        return float(run["rounding_floor"])
    steps = pile(run["last"]["iteration"], guarantee)
    eta = sqrt(run["rounding_floor"]) / steps
    return rounding_floor(run["optimum"]["duality_gap"], eta, steps, run["problem"]["n"])
