"""Choose a solver for the optimum, refine its answer against P itself, and certify it."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp.problem.optimum.certificate import Optimum, certify
from mpexp.problem.optimum.matrix_free import MatrixFreeSolver, certify_matrix_free
from mpexp.problem.optimum.newton import minimise_by_newton
from mpexp.problem.optimum.proximal import solve_with_prox
from mpexp.problem.optimum.support_system import SupportSystem, accurate_predictions
from mpexp.problem.optimum.working_set import WorkingSetSolver
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import SparseMatrix

SMALL = 30_000  # entries: the careful way takes only milliseconds
TIGHT = 1e-20  # of G(0): a certificate that the careful way would not better by anything that shows
# The same, where to better it could take a hundred times as long. A converged answer is certified to
# about 1e-16, so this lies far above anything that rounding decides.
TIGHT_WITHOUT_GRAM = 1e-13
LEAST_ENTERING = 50  # columns in a round of the careful way
LARGEST_CHEAP_GRAM = 1000  # atoms in a support
NARROW = 150  # atoms: to factorise so few gives a far tighter certificate, at next to no cost


def suits_working_set(problem: Problem) -> bool:
    return problem.n * problem.d > SMALL and problem.H.weight > 0


def suits_matrix_free(problem: Problem) -> bool:
    is_sparse = isinstance(problem.matrix, SparseMatrix)
    return is_sparse and min(problem.n, problem.d) > LARGEST_CHEAP_GRAM and problem.H.weight > 0


def find_optimum(
    problem: Problem,
    still_working: Callable[[], None] | None = None,
    start: Floats | None = None,
    working_set: WorkingSetSolver | None = None,
) -> Optimum:
    """Return the certified minimiser of a problem, trying the fastest suitable solver first.

    The fast solvers begin at `start`, which is 0 by default, or at the answer of the one before.
    """
    if not problem.is_separable:
        return solve_with_prox(problem, still_working)
    at_zero, found = abs(problem.loss.value(0 * problem.y, problem.y)), []
    alpha = np.zeros(problem.d) if start is None else start
    if suits_matrix_free(problem):
        found.append(solve_matrix_free(problem, alpha))
        if found[-1].duality_gap <= TIGHT_WITHOUT_GRAM * at_zero:
            return found[-1]
        alpha = found[-1].coef
    if suits_working_set(problem) and (best := solve_by_working_set(problem, alpha, working_set)):
        if best.duality_gap <= TIGHT * at_zero:
            return best
        found.append(best)
        alpha = best.coef
    found.append(refine_and_certify(problem, solve_by_qr(problem, alpha)))
    return min(reversed(found), key=lambda each: each.duality_gap)


def find_path(problems: Iterable[Problem]) -> Iterator[Optimum]:
    """Yield the minimisers of problems that differ only in λ, each from the one before and its factor."""
    start = working_set = None
    for problem in problems:
        if problem.is_separable:
            working_set = working_set.moved_to(problem) if working_set else WorkingSetSolver(problem)
        yield (best := find_optimum(problem, None, start, working_set))
        start = best.coef


def solve_matrix_free(problem: Problem, start: Floats | None = None) -> Optimum:
    alpha = MatrixFreeSolver(problem).solve(np.zeros(problem.d) if start is None else start)
    is_narrow = np.count_nonzero(alpha) <= NARROW
    return refine_and_certify(problem, alpha) if is_narrow else certify_matrix_free(problem, alpha)


def solve_by_working_set(
    problem: Problem, start: Floats | None = None, working_set: WorkingSetSolver | None = None
) -> Optimum | None:
    working_set = working_set or WorkingSetSolver(problem)
    if (alpha := working_set.solve(np.zeros(problem.d) if start is None else start)) is None:
        working_set.active = working_set.active[:0]  # its factor is of no use to the next λ
        return None
    is_gram = problem.loss.quadratic and not problem.H.ridge
    return refine_and_certify(problem, alpha, working_set.support_gram(alpha) if is_gram else None)


def solve_by_qr(problem: Problem, hint: Floats) -> Floats:
    """Minimise by QR. A large sparse P is made dense a few columns at a time, beginning with the hint's."""
    if not isinstance(problem.matrix, SparseMatrix) or not suits_working_set(problem):
        return minimise_by_newton(problem, problem.P, np.zeros(problem.d))
    alpha, held = hint.copy(), hint != 0
    while True:
        if held.any():
            alpha[held] = minimise_by_newton(problem, problem.matrix.columns(held), alpha[held])
        gain = np.abs(problem.H.violation(alpha, problem.gradient(alpha))) * ~held
        worst = np.argsort(-gain, kind="stable")[: max(np.count_nonzero(alpha), LEAST_ENTERING)]
        if not gain.any():
            return alpha
        held[worst[gain[worst] > 0]] = True


def refine_and_certify(problem: Problem, alpha: Floats, gram: Floats | None = None) -> Optimum:
    """Correct a solver's answer with one residual in extra precision, and compute its duality gap."""
    if problem.H.ridge or not problem.loss.quadratic or not alpha.any():
        return certify(problem, alpha)
    x, slope = accurate_predictions(problem, alpha)
    face, better = SupportSystem(problem, alpha, x, gram), alpha.copy()
    better[face.support] += face.correction(slope)[0]
    same_face = problem.H.is_zero or np.array_equal(np.sign(better), np.sign(alpha))
    best = certify(problem, better if same_face else alpha, face)
    if face.factor is None:  # on nearly dependent columns, the correction may be all rounding
        return min(best, certify(problem, alpha, face), key=lambda found: found.duality_gap)
    return best
