"""A stored file's metadata, as a typed record."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mpexp.bounds.bound import Bound
from mpexp.bounds.floor import Floor
from mpexp.store.runs import EPSILONS
from mpexp.store.stamp import Stamp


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


def users_groups(settings: dict[str, Any]) -> list[str]:
    """The parts whose code is the user's: only those are stored with their module's name."""
    return [
        group for group in ("algo", "data", "loss", "penalty") if "." in settings.get(f"{group}._target_", "")
    ]
