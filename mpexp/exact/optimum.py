"""The optimum, found apart from any run: minimise, refine against P itself, and certify."""

import numpy as np

from mpexp.base.arrays import Floats
from mpexp.exact.certificate import Optimum, certify
from mpexp.exact.face import Face, fit
from mpexp.exact.newton import minimise
from mpexp.problem.problem import Problem


def optimum(problem: Problem) -> Optimum:
    return refined(problem, minimise(problem.P, problem.y, problem.loss, problem.H, np.zeros(problem.d)))


def refined(problem: Problem, alpha: Floats, gram: Floats | None = None) -> Optimum:
    """A solver's sums of n terms round more than a good iterate does. One exact residual mends that."""
    if problem.H.ridge or not problem.loss.quadratic or not alpha.any():
        return certify(problem, alpha)
    x, slope = fit(problem, alpha)
    face, better = Face(problem, alpha, x, gram), alpha.copy()
    better[face.support] += face.correction(slope)[0]
    same_face = problem.H.is_zero or np.array_equal(np.sign(better), np.sign(alpha))
    best = certify(problem, better if same_face else alpha, face)
    if face.factor is None:  # on nearly dependent columns, the correction may be all rounding
        return min(best, certify(problem, alpha, face), key=lambda found: found.duality_gap)
    return best
