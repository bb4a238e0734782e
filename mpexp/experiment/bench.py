"""A point's data, problem and optimum. Points that follow one another share them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property, partial

from mpexp.data.dataset import load
from mpexp.data.sample import fingerprint
from mpexp.data.streams import stream
from mpexp.engine.method import Algorithm
from mpexp.engine.start import starting_point
from mpexp.engine.trace import Schedule, Trace
from mpexp.exact.certificate import Optimum
from mpexp.experiment.plan import Planner
from mpexp.experiment.point import Point
from mpexp.experiment.resume import Shelf
from mpexp.experiment.spectra import shared
from mpexp.problem import spectrum
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem, lambda_max
from mpexp.problem.sparse import matrix_of
from mpexp.store.decoding import read_geometry
from mpexp.system.threads import LARGE, blas_threads
from mpexp.theory.sdp import Sdp, lower_bound, relaxation

LARGEST_LOCAL_SDP = 100  # atoms in a support
WORTH_THREADS = 4 * LARGE  # entries


class LoadedData:
    def __init__(self, point: Point) -> None:
        settings, self.key = point.settings, point.data_key
        labels = point.kind == "run" and settings.loss.build(Loss).needs_labels
        self.sample = load(settings.dataset(), settings.asked(labels))
        self.matrix = matrix_of(self.sample.train.P, settings.limits.entries)
        self.fingerprint = self.sample.content if point.kind == "run" else fingerprint(self.sample.train.P)

    def as_used(self, point: Point) -> Matrix:
        """Centred, under an intercept."""
        used = self.matrix.centred[0] if point.settings.intercept else self.matrix
        if min(used.n, used.d) > spectrum.SMALL:
            used.share = partial(shared, point.settings.out)
        return used


class Posed:
    """A problem, whose optimum is found when it is first needed."""

    def __init__(self, point: Point, data: LoadedData, solve: Callable[[Problem], Optimum]) -> None:
        settings, self.key, self._solve = point.settings, point.problem_key, solve
        loss, penalty, y = settings.loss.build(Loss), settings.regulariser(), data.sample.train.y
        data.as_used(point)
        self.lambda_max = lambda_max(data.matrix, y, loss, penalty, settings.intercept)
        lam = settings.lam if settings.lambda_ratio is None else settings.lambda_ratio * self.lambda_max
        self.problem = Problem(data.matrix, y, lam, loss, penalty, settings.intercept, data.sample.test)

    @cached_property
    def best(self) -> Optimum:
        return self._solve(self.problem)


class Bench:
    def __init__(self, solve: Callable[[Problem], Optimum], threads: int = 1) -> None:
        self._solve, self._threads = solve, threads
        self._data: LoadedData | None = None
        self._posed: Posed | None = None
        self._planner, self._shelf = Planner(), Shelf()

    def data(self, point: Point) -> LoadedData:
        if self._data is None or self._data.key != point.data_key:
            self._data = self._posed = None  # their memory is free before the next is drawn
            self._data = LoadedData(point)
        return self._data

    def posed(self, point: Point) -> Posed:
        data = self.data(point)
        if self._posed is None or self._posed.key != point.problem_key:
            self._posed = Posed(point, data, self._solve)
        return self._posed

    def all_threads(self, point: Point) -> AbstractContextManager[None]:
        is_worth_it = self._threads > 1 and self.data(point).matrix.entries >= WORTH_THREADS
        return blas_threads(self._threads if is_worth_it else None)

    def problem(self, point: Point) -> tuple[Problem, str]:
        """With the constants that `bounds` asks for, and the name of the proof behind its mu1."""
        settings, problem = point.settings, self.posed(point).problem
        if not point.needs_sdp:
            return problem.for_bounds(settings.detail.bounds in ("spectral", "sdp")), "spectral"
        whole = read_geometry(self._shelf.look_up(self._planner.geometry_of(point)).point.path)
        mu1 = SdpBound(whole.d, whole.mu1_lower, settings.sdp if whole.mu1_lower_by == "sdp" else None)
        return problem.for_bounds(True, mu1), whole.mu1_lower_by


def trace_of(point: Point, problem: Problem, schedule: Schedule, best: Optimum | None) -> Trace:
    settings = point.settings
    start = starting_point(
        settings.init, problem.d, problem.term.kind == "nonnegative", stream(settings.seed, "start")
    )
    method = settings.algo.build(Algorithm)
    return Trace(method, problem, problem.feasible(start), stream(settings.seed, "method"), schedule, best)


@dataclass(frozen=True)
class SdpBound:
    """mu1 from below: that of all d columns is stored, and a small support gets an SDP of its own."""

    d: int
    whole: float
    sdp: Sdp | None

    def __call__(self, part: Matrix) -> float:
        if part.d == self.d:
            return self.whole
        if self.sdp and part.rank == part.d <= LARGEST_LOCAL_SDP:
            return max(part.mu1_spectral, lower_bound(part, self.sdp.solve(*relaxation(part))[0]))
        return part.mu1_spectral
