"""Define the built-in measures, which are numbers computed from each stored iterate of a run."""

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem


def distance(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    """Return ‖α − α*‖₂. Where the minimiser is not unique, α* is the one that was certified."""
    return float(np.linalg.norm(alpha - optimum.coef))


def recovery_error(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    """Return ‖α − truth‖₂ / ‖truth‖₂, where the truth is the coefficients that generated y."""
    if problem.truth is None or not problem.truth.any():
        raise UserError("the true coefficients are unknown or all zero, so no error is relative to them")
    return float(np.linalg.norm(alpha - problem.truth) / np.linalg.norm(problem.truth))


def support_errors(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    """Count the coordinates that are zero in exactly one of α and the true coefficients."""
    if problem.truth is None:
        raise UserError("the true coefficients are unknown")
    return float(np.count_nonzero((alpha == 0) != (problem.truth == 0)))


def stationarity(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    """Return L2·‖α − prox(α − g/L2, 1/L2)‖₂, which is the gradient's norm if there is no penalty."""
    L2 = problem.L2
    following = problem.prox(alpha - problem.gradient(alpha) / L2, 1 / L2)
    return L2 * float(np.linalg.norm(alpha - following))


def test_error(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    """Return the mean squared error on the held-out rows, or the share of wrong signs for labels."""
    assert problem.test  # the plan refuses this measure without them
    P, y = problem.test
    predicted = P @ alpha + problem.intercept_at(alpha)
    if problem.plain_loss.needs_labels:
        return float(np.mean(np.sign(predicted) != y))  # 0 has neither sign, and is wrong
    return float(np.mean((predicted - y) ** 2))


BUILT_IN = {
    each.__name__: each for each in (distance, recovery_error, stationarity, support_errors, test_error)
}
NEEDING_TRUTH = ("recovery_error", "support_errors")
