"""Estimate the rounding error of a run's steps, below which its gaps say nothing."""

from math import sqrt

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound
from mpexp.theory.rounding import RoundingFloor

# Under a user's penalty the gap is a plain difference of values, each a sum that rounds.
DIFFERENCE_ROUNDING = 64 * EPS


def step_rounding_error(problem: Problem, sizes: Floats) -> float:
    """Return the rounding error of one step, in √δ, where |α| is at most `sizes`."""
    spread = problem.matrix.column_norms @ sizes + np.linalg.norm(problem.y)
    return 4 * EPS * float(spread) * sqrt(problem.loss.smoothness / (2 * problem.n))


def rounding_floor(problem: Problem, best: Optimum, eta: list[float]) -> RoundingFloor:
    """Return the rounding floor of a run, given the rounding errors `eta` of its steps."""
    error = best.duality_gap if best.estimated_error is None else best.estimated_error
    if not problem.is_separable:
        cancelling = abs(problem.term.value(best.coef)) + float(np.abs(best.slope) @ np.abs(best.coef))
        error += DIFFERENCE_ROUNDING * cancelling
    return RoundingFloor(error, eta, problem.n)


def final_rounding_floor(
    problem: Problem, best: Optimum, sizes: Floats, steps: int, bound: Bound | None
) -> float:
    """Return the rounding floor at the last step of a run along which |α| is at most `sizes`."""
    floor = rounding_floor(problem, best, [step_rounding_error(problem, sizes)])
    return float(floor.at(np.array([steps]), bound)[0])
