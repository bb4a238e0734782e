"""Find the optimum on a large sparse P without a Gram matrix, for supports of thousands of columns.

Each round takes a full gradient, and some cyclic passes over the support and the worst violators. Once those
are few, it also solves the optimality conditions on the support, by conjugate gradients. For a loss other
than the squared one, all that is on Newton's model. Nothing here is trusted: the certificate decides.
"""

from dataclasses import replace
from math import sqrt

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp.problem.optimum import sparse_model
from mpexp.problem.optimum.certificate import Optimum, certify
from mpexp.problem.optimum.newton import DampedNewton
from mpexp.problem.optimum.sparse_model import SparseModel
from mpexp.problem.optimum.support_system import slope_excesses
from mpexp.problem.optimum.working_set import probe_vector, worst_violators
from mpexp.problem.problem import Problem

MOST_ROUNDS = 100
FIRST_SIZE = 200  # violators that may enter while the support is smaller
PASSES = 6
FEW = 0.1  # violators, as a share of the support
CG_STEPS = 40  # while the support may still change
MOST_CG_STEPS = 1000  # once it has settled
FORCING = 1e-2  # of the defect, which a solve leaves while the support or the model may still change
SOLVED = 1e-10  # of λ: a violation whose square no longer shows in the duality gap
CERTIFIED = 2e-16  # of the gap at 0: the duality gap that the certificate's solve aims at
HALVINGS = 12


class MatrixFreeSupportSystem:
    """The optimality conditions on a support, solved by conjugate gradients."""

    rank = None

    def __init__(self, problem: Problem, alpha: Floats, x: Floats) -> None:
        self.problem, self.support = problem, np.flatnonzero(alpha != 0)
        self.levels = problem.H.weight * np.sign(alpha[self.support])
        self.model = sparse_model.sparse_model(problem, self.support, problem.loss.curvature(x, problem.y))
        # The gap is about ‖α‖₁ times the largest defect, which is some times the mean one.
        first_gap = problem.loss.value(0 * x, problem.y) - problem.objective(alpha)
        largest = CERTIFIED * abs(first_gap) / np.abs(alpha).sum()
        self.enough = problem.n * largest * sqrt(self.support.size) / 4

    def correction(self, u: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        defect = self.problem.n * slope_excesses(self.problem, self.support, u, self.levels)
        move = sparse_model.conjugate_gradients(self.model, 0.0, defect, self.enough, MOST_CG_STEPS)
        return move, self.model.weights * sparse_model.model_times(self.model, move)


def certify_matrix_free(problem: Problem, alpha: Floats) -> Optimum:
    """Compute the duality gap of α without forming a Gram matrix."""
    needs_a_face = alpha.any() and not problem.H.ridge
    return certify(
        problem,
        alpha,
        MatrixFreeSupportSystem(problem, alpha, problem.predict(alpha)) if needs_a_face else None,
    )


class MatrixFreeSolver:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.H = replace(problem.H, weight=problem.n * problem.H.weight, ridge=problem.n * problem.H.ridge)
        self.probe = probe_vector(problem.n)

    def solve(self, start: Floats) -> Floats:
        problem, H = self.problem, self.H
        newton = None if problem.loss.quadratic else DampedNewton(problem.loss, problem.y)
        alpha, x, held = start, problem.matrix.sparse_times(start), np.flatnonzero(start)
        for _ in range(MOST_ROUNDS):
            u = np.array(problem.loss.slope(x, problem.y), float)
            g = problem.matrix.transposed_times(u)
            gain = (-g if H.nonnegative else np.abs(g)) - H.weight
            support = held[alpha[held] != 0]
            gain[support] = 0.0
            violators = np.flatnonzero(gain > SOLVED * H.weight)
            defect = np.abs(H.violation(alpha[support], g[support])).max(initial=0)
            if not violators.size and defect <= SOLVED * H.weight:
                break
            held = self._working_set(support, violators, gain)
            model = sparse_model.sparse_model(
                problem, held, newton.weights(x) if newton else np.ones(problem.n)
            )
            a = alpha[held]
            sparse_model.coordinate_passes(model, H.weights, a, u, PASSES if violators.size else 1)
            if violators.size <= FEW * support.size:
                is_settled = not violators.size and np.array_equal(np.sign(a), np.sign(alpha[held]))
                self._solve_on_support(model, a, u, is_settled, defect / H.weight)
            new = np.zeros(problem.d)
            new[held] = a
            new_x = problem.matrix.sparse_times(new)
            alpha = newton.step(alpha, new, x, new_x, problem.H) if newton else new
            x = new_x if alpha is new else problem.matrix.sparse_times(alpha)
        return alpha

    def _working_set(self, support: Indices, violators: Indices, gain: Floats) -> Indices:
        """Return the support and the worst violators, with only the first of any equal columns."""
        violators = worst_violators(violators, gain, max(support.size, FIRST_SIZE))
        if violators.size and not self.H.ridge:
            both = np.concatenate([support, violators])
            marks = self.problem.matrix.correlations(both, self.probe)
            _, firsts = np.unique(marks if self.H.nonnegative else np.abs(marks), return_index=True)
            violators = both[firsts[firsts >= support.size]]
        return np.sort(np.concatenate([support, violators]))

    def _solve_on_support(
        self, model: SparseModel, a: Floats, u: Floats, is_settled: bool, distance: float
    ) -> None:
        """Move along the solution, zero what changes sign, and halve the move until the model falls."""
        H, places = self.H, np.flatnonzero(a != 0)
        face, old = sparse_model.restrict_model(model, places), a[places]
        signs = np.sign(old)
        defect = -sparse_model.model_transposed_times(face, u) - H.weight * signs - H.ridge * old
        forcing = FORCING
        if is_settled:  # Newton's model is as wrong as the square of the distance
            forcing = 0.0 if self.problem.loss.quadratic else min(FORCING, distance)
        enough = max(forcing * float(np.linalg.norm(defect)), SOLVED * H.weight)
        move = sparse_model.conjugate_gradients(
            face, H.ridge, defect, enough, MOST_CG_STEPS if is_settled else CG_STEPS
        )
        for _ in range(HALVINGS):
            new = np.where(signs * (old + move) > 0, old + move, 0.0)
            step = new - old
            rise = (face.weights @ sparse_model.model_times(face, step) ** 2 + H.ridge * step @ step) / 2
            if rise < defect @ step:
                a[places] = new
                return
            move /= 2
