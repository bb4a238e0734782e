"""Load a point's data, problem and optimum, and keep them for the next point if it shares them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from mpexp._internal.threads import LARGE, blas_threads
from mpexp.algorithms.method import Algorithm
from mpexp.config.settings import Settings
from mpexp.data.dataset import load_sample
from mpexp.data.sample import array_digest
from mpexp.problem import spectrum
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.optimum.solve import find_optimum
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import as_matrix
from mpexp.runner.point import SweepPoint
from mpexp.runner.spectrum_cache import cached_spectrum
from mpexp.runner.steps.stepper import Stepper, StepSchedule

WORTH_THREADS = 4 * LARGE  # entries


class LoadedData:
    def __init__(self, point: SweepPoint) -> None:
        settings, self.key = point.settings, point.data_key
        labels = point.kind == "run" and settings.loss.build(Loss).needs_labels
        self.sample = load_sample(settings.dataset(), settings.data_request(labels))
        self.matrix = as_matrix(self.sample.train.P, settings.limits.entries)
        self.fingerprint = self.sample.content if point.kind == "run" else array_digest(self.sample.train.P)

    def working_matrix(self, point: SweepPoint) -> Matrix:
        """Return the matrix that methods see, which is centred if there is an intercept."""
        used = self.matrix.centred[0] if point.settings.intercept else self.matrix
        if min(used.n, used.d) > spectrum.SMALL:
            used.share = partial(cached_spectrum, point.settings.out)
        return used


class ProblemWithOptimum:
    """A problem, whose optimum is found when it is first needed."""

    def __init__(self, point: SweepPoint, data: LoadedData) -> None:
        settings, self.key = point.settings, point.problem_key
        data.working_matrix(point)
        self._optimum: Optimum | None = None
        self.problem, self.lambda_max = settings.build_problem(
            data.matrix, data.sample.train.y, data.sample.test, data.sample.truth
        )

    def find_optimum(self, still_working: Callable[[], None] | None = None) -> Optimum:
        """Return the optimum. The first call computes it, and calls `still_working` if that is slow."""
        if not self._optimum:
            self._optimum = find_optimum(self.problem, still_working)
        return self._optimum


class ProblemCache:
    """Keeps the most recent data and problem, so that consecutive points of a sweep share them."""

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self._data: LoadedData | None = None
        self._posed: ProblemWithOptimum | None = None

    def data(self, point: SweepPoint) -> LoadedData:
        if self._data is None or self._data.key != point.data_key:
            self._data = self._posed = None  # their memory is free before the next is drawn
            self._data = LoadedData(point)
        return self._data

    def problem_with_optimum(self, point: SweepPoint) -> ProblemWithOptimum:
        data = self.data(point)
        if self._posed is None or self._posed.key != point.problem_key:
            self._posed = ProblemWithOptimum(point, data)
        return self._posed

    def all_threads(self, point: SweepPoint) -> AbstractContextManager[None]:
        is_worth_it = self._threads > 1 and self.data(point).matrix.entries >= WORTH_THREADS
        return blas_threads(self._threads if is_worth_it else None)


def stepper_for(
    settings: Settings, problem: Problem, schedule: StepSchedule, best: Optimum | None
) -> Stepper:
    """Set up a run of these settings' method, start and seed on a problem."""
    return Stepper(settings.algo.build(Algorithm), problem, settings.init, settings.seed, schedule, best)
