"""Define the typed records that hold what a stored file's metadata says."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mpexp.store.fingerprints import PartFingerprint
from mpexp.store.runs import EPSILONS
from mpexp.theory.bound import Bound
from mpexp.theory.rounding import RoundingFloor

LOGGED = "logged"


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredFile:
    """What the metadata of every stored file says."""

    path: Path
    id: str
    settings: dict[str, Any]  # those that determine its numbers, by the command line's keys
    changed: list[str]
    command: str
    written: str
    format: int
    code: str  # of our parts' revisions, and the text of the user's
    revisions: str  # of those alone; empty if that is not known
    stamps: dict[str, PartFingerprint]  # by the part's group
    hidden: list[str]  # the settings that come from no key, but from inside an instance
    data_fingerprint: str
    versions: dict[str, str]
    n: int
    d: int
    ratio: float | None  # data.ratio, if that gave d

    @property
    def hash(self) -> str:
        """The hash of its settings, which identifies the record whatever its file is called."""
        return self.id.rpartition("-")[2]

    @property
    def seed(self) -> int | None:
        seed: int | None = self.settings["seed"]
        return seed

    @property
    def data(self) -> str:
        return str(self.settings["data.name"])


class LastRow(NamedTuple):
    iteration: int
    objective: float
    gap: float
    nnz: int
    seconds: float


class Divergence(NamedTuple):
    step: int
    gap: float  # infinite if it was not a number
    bound: float  # a tabulated one's value there


class StoredMeasure(NamedTuple):
    code: str  # empty for a built-in measure, and LOGGED for a value that the method logged
    last: float


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredRun(StoredFile):
    """What the metadata of a stored run says. The trace itself is read separately."""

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
    lowest_objective: float  # of this run, or in a study of all the runs on its problem
    last: LastRow
    reached: list[int] | None  # the first step under each of EPSILONS that is reached, if that was stored
    zero_gap: float | None  # the gap at α = 0, if that is known
    reached_from_zero: list[int] | None
    passes: float | None  # over P, for each step; None for a Solver
    total_passes: float | None  # of the whole run, if that was stored
    stopped_by: str | None  # "method" or "max_passes", if one of those ended it
    has_lambda: bool  # which a problem with a constraint has not
    has_tied_optimum: bool  # whether other points may be optimal too
    measures: dict[str, StoredMeasure]  # with the values that the method logged
    bounds: dict[str, Bound]
    support_settled: int | None
    floor: RoundingFloor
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
    def logs_passes(self) -> bool:
        """Whether the method logged the cost of its steps, so that they may differ."""
        return "passes" in self.measures

    def is_logged(self, name: str) -> bool:
        """Tell whether a column holds values that the method logged, and not a measure."""
        return name in self.measures and self.measures[name].code == LOGGED

    @property
    def is_estimate(self) -> bool:
        return self.estimated_error is not None

    @property
    def undershoot(self) -> float:
        """How far a run went below the optimum, or 0 if rounding explains it."""
        depth = self.optimum - self.lowest_objective
        rounding = (
            1e-13 * (abs(self.optimum) + abs(self.first_gap))
            + 16 * self.floor.eta[0] * abs(self.optimum) ** 0.5
        )
        return depth if depth > rounding else 0.0

    @cached_property
    def optimum_error(self) -> float:
        """How far the optimum may be off, by proof or by estimate. It is ∞ if a run disproved that."""
        claimed = self.duality_gap if self.estimated_error is None else self.estimated_error
        return inf if self.undershoot > 1.01 * claimed else claimed

    @property
    def has_loose_optimum(self) -> bool:
        """Whether the optimum is too inaccurate to settle every ε down to 1e-14."""
        return self.optimum_error > float(EPSILONS[-1]) * (self.first_gap or abs(self.optimum))


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredGeometry(StoredFile):
    row: dict[str, Any]  # all of it, but the certificates
    L1: float
    mu2: float
    mu1_lower: float
    mu1_upper: float
    mu1_exact: float | None
    mu1_lower_by: str
    sdp_rank: int
    sdp_columns: int


S = TypeVar("S", bound=StoredFile)


def newest_record(records: Sequence[S]) -> S:
    """Return the record that was written last, preferring an original file to a copy."""
    if len(records) == 1:
        return records[0]
    # A copy of a file has another name than its id, and counts last.
    return max(records, key=lambda r: (r.written[:19], r.path.stem == r.id, r.path.stat().st_mtime_ns))


def failure_category(failure: str) -> str:
    """Return a failure's message in a form that is equal for all runs that diverged in the same way."""
    if failure.startswith("diverged") and "objective" in failure:
        return "not a number" if failure.endswith("nan") else "exploded"
    return failure


def user_defined_parts(settings: dict[str, Any]) -> list[str]:
    """Return which of algo, data, loss and penalty are the user's own code in these stored settings."""
    return [
        group for group in ("algo", "data", "loss", "penalty") if "." in settings.get(f"{group}._target_", "")
    ]
