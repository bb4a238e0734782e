"""Run a method on one small problem, and compare its gaps with its bound."""

from copy import deepcopy
from dataclasses import dataclass, replace
from math import inf, log
from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.errors import SolverError, UserError, error_message, user_code_location
from mpexp.algorithms.guarantees import global_bound, local_bound
from mpexp.algorithms.method import Algorithm
from mpexp.config.settings import Settings
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum.solve import find_optimum
from mpexp.problem.problem import Problem
from mpexp.runner.steps.rounding import final_rounding_floor
from mpexp.runner.steps.stepper import StepFailure, Stepper, StepSchedule
from mpexp.theory.bound import Bound
from mpexp.theory.geometry import with_constants
from mpexp.theory.rounding import bound_with_rounding, crosses_bound, is_testable
from mpexp.worst_case.space import SmallProblem

CLEAR = 1.01  # a ratio that a person can confirm with three digits
HUGE = 1e3  # a ratio above which a counterexample is no better
# A user's steps may round more than ours, and a search would seek that out. So their gap counts only above:
FLOORS = 1e4  # times the rounding floor
LEAST_GAP = 1e-12  # of the first gap, and of G*
NO_BOUND = "bound() gave None"


class Trial(NamedTuple):
    """How near a method came to breaking its bound on one problem."""

    case: SmallProblem
    ratio: float = 0.0  # the largest of gap/bound, less what rounding could explain
    crossing: int | None = None  # the first step at which that is above 1
    margin: float = 0.0  # the ratio there
    skip_reason: str | None = None  # why it was passed over
    is_problem: bool = True  # not if P is zero, say, or there is no minimiser

    @property
    def score(self) -> float:
        return log(min(max(self.ratio, 1e-30), HUGE))


class UnsearchableBound(UserError):
    """Raised for a bound that no single run can refute."""


class TrialSteps(NamedTuple):
    k: Indices
    gap: Floats
    last: Floats  # α
    settled: int


@dataclass
class TrialRunner:
    """Runs a method on small problems, and reports how near each comes to breaking its bound."""

    settings: Settings
    against: str = "guarantee"  # or local

    def __post_init__(self) -> None:
        self.method = self.settings.algo.build(Algorithm)
        self.loss, self.penalty = self.settings.loss.build(Loss), self.settings.regulariser()

    def with_iters(self, step: int) -> "TrialRunner":
        return replace(self, settings=replace(self.settings, iters=step))

    def problem(self, case: SmallProblem) -> Problem:
        settings, matrix = self.settings, Matrix(case.P)
        if self.loss.needs_labels and not np.ptp(case.y):
            raise UserError("There is one class.")
        lam = settings.lam if case.lam is None else case.lam
        if lam is None:
            problem, _ = settings.build_problem(matrix, case.y)
        else:
            problem = Problem(matrix, case.y, lam, self.loss, self.penalty, settings.intercept)
        return with_constants(problem, settings.detail.bounds, settings.sdp)

    def stepper(self, case: SmallProblem, problem: Problem) -> Stepper:
        """Set up a run of a fresh copy of the method on a small problem."""
        settings = self.settings
        iters = settings.iters or 0
        schedule = StepSchedule(
            iters, settings.tol, growth=iters, timeout=settings.timeout, max_passes=settings.max_passes
        )
        init = settings.init if case.start is None else case.start
        return Stepper(deepcopy(self.method), problem, init, settings.seed, schedule, find_optimum(problem))

    def __call__(self, case: SmallProblem) -> Trial:
        with np.errstate(all="ignore"):
            try:
                problem = self.problem(case)
            except (UserError, SolverError) as error:
                return Trial(case, skip_reason=str(error), is_problem=False)
            try:
                return self._run_trial(case, problem)
            except UnsearchableBound:
                raise
            except StepFailure as failure:
                return Trial(case, skip_reason=failure.cause)
            except Exception as error:  # the user's own code may raise anything
                return Trial(case, skip_reason=error_message(error) + user_code_location(error))

    def _run_trial(self, case: SmallProblem, problem: Problem) -> Trial:
        stepper = self.stepper(case, problem)
        method, start, best = stepper.algorithm, stepper.start, stepper.best
        assert best
        steps = self._steps(stepper)
        guarantee = bound = global_bound(method, problem, start, best)
        if self.against == "local":
            since = steps.settled, float(steps.gap[steps.settled])
            bound = local_bound(method, problem, steps.last, best, since)
            bound = bound if bound and bound.kind == "proven" else None
        if bound is None:
            return Trial(case, skip_reason=NO_BOUND)
        _refuse_unsearchable(bound)
        claimed = np.where(steps.k > bound.start, bound.at(steps.k, steps.gap[0]), np.nan)
        if np.isnan(claimed).all():
            return Trial(
                case, skip_reason="the bound claims nothing at these steps", is_problem=steps.k.size > 1
            )
        sizes = np.maximum(np.abs(start), np.abs(best.coef))
        floor = final_rounding_floor(problem, best, sizes, int(steps.k[-1]), guarantee)
        if not (is_testable(claimed, floor, steps.gap[0]) | crosses_bound(steps.gap, claimed, floor)).any():
            is_loose = floor > LEAST_GAP * abs(best.value) and not problem.is_separable
            return Trial(case, skip_reason="the optimum is too inexact to test any step", is_problem=is_loose)
        if not bound.proof:
            is_crossed = crosses_bound(steps.gap, claimed, floor).any()
            floor = max(FLOORS * floor, LEAST_GAP * max(steps.gap[0], abs(best.value)))
            if is_crossed and not crosses_bound(steps.gap, claimed, floor).any():
                return Trial(
                    case,
                    skip_reason="it crosses the bound by so little that this could be rounding",
                    is_problem=False,
                )
        ratios = np.where(steps.gap > floor, steps.gap / bound_with_rounding(claimed, floor), 0.0)
        ratios[np.isnan(ratios)] = 0.0
        if ratios.max() <= 1:
            return Trial(case, float(ratios.max()))
        first = int(np.argmax(ratios > 1))
        return Trial(case, float(ratios.max()), int(steps.k[first]), float(ratios[first]))

    def _steps(self, trace: Stepper) -> TrialSteps:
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
        return TrialSteps(np.arange(gap.size), gap, trace.alpha, settled)


def _refuse_unsearchable(bound: Bound) -> None:
    if bound.expectation:
        raise UnsearchableBound(
            "This bound is in expectation, and no single run can refute it. "
            "Run many seeds, as with 'seed=range(50)' data.seed=0, and aggregate them."
        )
