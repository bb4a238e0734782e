"""One try: a method's steps on one problem, held against its bound."""

from copy import deepcopy
from dataclasses import dataclass, replace
from math import inf, log
from typing import NamedTuple

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.bounds.floor import allowed, crosses
from mpexp.config.settings import Settings
from mpexp.data.streams import stream
from mpexp.engine import guarantees
from mpexp.engine.method import Algorithm
from mpexp.engine.start import starting_point
from mpexp.engine.trace import Schedule, StepFailure, Trace
from mpexp.exact.certificate import Optimum
from mpexp.exact.optimum import optimum
from mpexp.inputs.arrays import Floats, Indices
from mpexp.inputs.errors import SolverError, UserError, describe, place
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem, lambda_max
from mpexp.search.space import Case
from mpexp.theory.geometry import measure

CLEAR = 1.01  # a ratio that a person can confirm with three digits
HUGE = 1e3  # a ratio above which a counterexample is no better
# A user's steps may round more than ours, and a search would seek that out. So their gap counts only above:
FLOORS = 1e4  # times the rounding floor
LEAST_GAP = 1e-12  # of the first gap, and of G*
NO_BOUND = "bound() gave None"


class Try(NamedTuple):
    case: Case
    ratio: float = 0.0  # the largest of gap/bound, less what rounding could explain
    crossing: int | None = None  # the first step at which that is above 1
    margin: float = 0.0  # the ratio there
    excuse: str | None = None  # why it was passed over
    is_problem: bool = True  # not if P is zero, say, or there is no minimiser

    @property
    def score(self) -> float:
        return log(min(max(self.ratio, 1e-30), HUGE))


class Refused(UserError):
    """No try can say anything of this bound."""


class Steps(NamedTuple):
    k: Indices
    gap: Floats
    last: Floats  # α
    settled: int


@dataclass
class Judge:
    settings: Settings
    against: str = "guarantee"  # or local

    def __post_init__(self) -> None:
        self.method = self.settings.algo.build(Algorithm)
        self.loss, self.penalty = self.settings.loss.build(Loss), self.settings.regulariser()

    def until(self, step: int) -> "Judge":
        return replace(self, settings=replace(self.settings, iters=step))

    def problem(self, case: Case) -> Problem:
        settings, matrix = self.settings, Matrix(case.P)
        if self.loss.needs_labels and not np.ptp(case.y):
            raise UserError("There is one class.")
        lam = settings.lam if case.lam is None else case.lam
        if lam is None:
            assert settings.lambda_ratio is not None
            lam = settings.lambda_ratio * lambda_max(
                matrix, case.y, self.loss, self.penalty, settings.intercept
            )
        problem = Problem(matrix, case.y, lam, self.loss, self.penalty, settings.intercept)
        if settings.detail.bounds == "sdp":
            return problem.for_bounds(True, lambda part: measure(part, settings.sdp).mu1_lower)
        return problem.for_bounds(settings.detail.bounds == "spectral")

    def start(self, case: Case, problem: Problem) -> Floats:
        init = self.settings.init if case.start is None else case.start
        rng = stream(self.settings.seed, "start")
        return problem.feasible(starting_point(init, problem.d, problem.term.kind == "nonnegative", rng))

    def __call__(self, case: Case) -> Try:
        with np.errstate(all="ignore"):
            try:
                problem = self.problem(case)
            except (UserError, SolverError) as error:
                return Try(case, excuse=str(error), is_problem=False)
            try:
                return self._tried(case, problem)
            except Refused:
                raise
            except StepFailure as failure:
                return Try(case, excuse=failure.cause)
            except Exception as error:  # the user's own code may raise anything
                return Try(case, excuse=describe(error) + place(error))

    def _tried(self, case: Case, problem: Problem) -> Try:
        method, start, best = deepcopy(self.method), self.start(case, problem), optimum(problem)
        steps = self._steps(method, problem, start, best)
        guarantee = bound = guarantees.guarantee(method, problem, start, best)
        if self.against == "local":
            since = steps.settled, float(steps.gap[steps.settled])
            bound = guarantees.local_bound(method, problem, steps.last, best, since)
            bound = bound if bound and bound.kind == "proven" else None
        if bound is None:
            return Try(case, excuse=NO_BOUND)
        _refuse_unsearchable(bound)
        claimed = np.where(steps.k > bound.start, bound.at(steps.k, steps.gap[0]), np.nan)
        if np.isnan(claimed).all():
            return Try(case, excuse="the bound claims nothing at these steps", is_problem=steps.k.size > 1)
        sizes = np.maximum(np.abs(start), np.abs(best.coef))
        floor = guarantees.floor_of(problem, best, sizes, int(steps.k[-1]), guarantee)
        if not bound.proof:
            is_crossed = crosses(steps.gap, claimed, floor).any()
            floor = max(FLOORS * floor, LEAST_GAP * max(steps.gap[0], abs(best.value)))
            if is_crossed and not crosses(steps.gap, claimed, floor).any():
                return Try(case, excuse="it crosses by what could be rounding", is_problem=False)
        ratios = np.where(steps.gap > floor, steps.gap / allowed(claimed, floor), 0.0)
        ratios[np.isnan(ratios)] = 0.0
        if ratios.max() <= 1:
            return Try(case, float(ratios.max()))
        first = int(np.argmax(ratios > 1))
        return Try(case, float(ratios.max()), int(steps.k[first]), float(ratios[first]))

    def _steps(self, method: Algorithm, problem: Problem, start: Floats, best: Optimum) -> Steps:
        settings = self.settings
        schedule = Schedule(settings.iters, settings.tol, growth=settings.iters, timeout=settings.timeout)
        trace = Trace(method, problem, start, stream(settings.seed, "method"), schedule, best)
        gaps, settled = [], 0
        try:
            for block in trace:
                gaps.append(block.gap)
                settled = block.settled
        except StepFailure as failure:
            if failure.gap is None:
                raise
            gaps.append(np.array([failure.gap if np.isfinite(failure.gap) else inf]))  # it has diverged
        gap = np.concatenate(gaps)
        return Steps(np.arange(gap.size), gap, trace.alpha, settled)


def _refuse_unsearchable(bound: Bound) -> None:
    if bound.expectation:
        raise Refused(
            "This bound is in expectation, and no single run can refute it. "
            "Run many seeds, as with 'seed=range(50)' data.seed=0, and aggregate them."
        )
