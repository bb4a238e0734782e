"""The optimum, found apart from any run: minimise, refine against P itself, and certify."""

import numpy as np

from mpexp.exact.certificate import Optimum, certify
from mpexp.exact.face import Face, fit
from mpexp.exact.matrix_free import MatrixFree, certified_freely
from mpexp.exact.newton import minimise
from mpexp.exact.proximal import by_proximal_steps
from mpexp.exact.working_set import WorkingSet
from mpexp.inputs.arrays import Floats
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import SparseMatrix

SMALL = 30_000  # entries: the careful way takes milliseconds, and needs less compiling
TIGHT = 1e-20  # of G(0): a certificate that the careful way would not better by anything that shows
TIGHT_WITHOUT_GRAM = 1e-15  # the same, where to better it could take a hundred times as long
LEAST_ENTERING = 50  # columns in a round of the careful way
LARGEST_CHEAP_GRAM = 1000  # atoms in a support
NARROW = 150  # atoms: to factorise so few gives a far tighter certificate, at next to no cost


def is_worth_a_working_set(problem: Problem) -> bool:
    return problem.n * problem.d > SMALL and problem.H.weight > 0


def is_worth_going_matrix_free(problem: Problem) -> bool:
    is_sparse = isinstance(problem.matrix, SparseMatrix)
    return is_sparse and min(problem.n, problem.d) > LARGEST_CHEAP_GRAM and problem.H.weight > 0


def optimum(problem: Problem) -> Optimum:
    if not problem.is_separable:
        return by_proximal_steps(problem)
    at_zero, found = abs(problem.loss.value(0 * problem.y, problem.y)), []
    if is_worth_going_matrix_free(problem):
        found.append(without_gram(problem))
        if found[-1].duality_gap <= TIGHT_WITHOUT_GRAM * at_zero:
            return found[-1]
    if is_worth_a_working_set(problem) and (best := fast(problem)):
        if best.duality_gap <= TIGHT * at_zero:
            return best
        found.append(best)
    found.append(refined(problem, careful(problem, found[-1].coef if found else np.zeros(problem.d))))
    return min(reversed(found), key=lambda each: each.duality_gap)


def without_gram(problem: Problem) -> Optimum:
    alpha = MatrixFree(problem).solve()
    is_narrow = np.count_nonzero(alpha) <= NARROW
    return refined(problem, alpha) if is_narrow else certified_freely(problem, alpha)


def fast(problem: Problem) -> Optimum | None:
    working_set = WorkingSet(problem)
    if (alpha := working_set.solve(np.zeros(problem.d))) is None:
        return None
    is_gram = problem.loss.quadratic and not problem.H.ridge
    return refined(problem, alpha, working_set.support_gram(alpha) if is_gram else None)


def careful(problem: Problem, hint: Floats) -> Floats:
    """A large sparse P is made dense a few columns at a time, beginning with those of the hint."""
    if not isinstance(problem.matrix, SparseMatrix) or not is_worth_a_working_set(problem):
        return minimise(problem, problem.P, np.zeros(problem.d))
    alpha, held = hint.copy(), hint != 0
    while True:
        if held.any():
            alpha[held] = minimise(problem, problem.matrix.columns(held), alpha[held])
        gain = np.abs(problem.H.violation(alpha, problem.gradient(alpha))) * ~held
        worst = np.argsort(-gain, kind="stable")[: max(np.count_nonzero(alpha), LEAST_ENTERING)]
        if not gain.any():
            return alpha
        held[worst[gain[worst] > 0]] = True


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
