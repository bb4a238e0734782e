"""Find the optimum by proximal Newton steps, each solved by QR. This is slow, but robust.

The squared loss is its own model, so it takes one step.
"""

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.losses.loss import Loss
from mpexp.problem.optimum.active_set import ActiveSetSolver
from mpexp.problem.problem import Problem
from mpexp.problem.separable import SeparableTerm

MOST_STEPS = 500
# The least curvature that the model is given, as a share of the smoothness:
FIRST_DAMPING, LEAST_DAMPING = 1e-2, 1e-16
UNDAMPED = 1e-8  # below this the steps are Newton's own, so one that does not shrink is rounding
# As shares of G:
UNSEEN = 64 * EPS  # a fall that its own rounding hides
TOLERATED = 1e3 * EPS  # a rise that may then be rounding too
NO_RISE = 4 * EPS
FINISHED = 1e-29  # the square of a move in the last digits of α
SHORTEST = 1e-12  # of a step


class DampedNewton:
    """Takes Newton steps, and damps them while they overshoot, as they do where ℓ″ vanishes."""

    def __init__(self, loss: Loss, y: Floats) -> None:
        self.loss, self.y = loss, y
        self.damping = FIRST_DAMPING
        self.used = np.zeros(0)  # the last weights
        self.last_move = np.inf
        self.done = False

    def weights(self, x: Floats) -> Floats:
        self.used = np.maximum(self.loss.curvature(x, self.y), self.damping * self.loss.smoothness)
        return self.used

    def step(self, alpha: Floats, new: Floats, x: Floats, new_x: Floats, H: SeparableTerm) -> Floats:
        """Move from α towards the model's minimiser `new`, as far as the objective falls."""
        moving = np.flatnonzero((alpha != 0) | (new != 0))
        first, last = alpha[moving], new[moving]

        def G(fitted: Floats, coef: Floats) -> float:
            return self.loss.value(fitted, self.y) + H.value(coef)

        value, at_end = G(x, first), G(new_x, last)
        move = float(self.used @ (new_x - x) ** 2) / x.size
        if move <= UNSEEN * abs(value) and at_end <= value + TOLERATED * abs(value):
            # G can no longer tell the points apart: take full steps while they keep shrinking.
            has_stalled = move >= self.last_move / 4 and self.damping < UNDAMPED
            self.done = move <= FINISHED * abs(value) or has_stalled
            self.last_move = move
            self.damping = max(self.damping / 100, LEAST_DAMPING)
            return new
        self.done, length = False, 1.0
        while at_end > value + NO_RISE * abs(value) and length > SHORTEST:
            length /= 2
            at_end = G(x + length * (new_x - x), first + length * (last - first))
        if length == 1:
            self.damping = max(self.damping / 10, LEAST_DAMPING)
            return new
        self.damping = min(self.damping / length, 1.0)
        return alpha + length * (new - alpha)


def minimise_by_newton(problem: Problem, P: Floats, alpha: Floats) -> Floats:
    """Minimise the problem's objective over the columns P alone, starting from α."""
    y, loss, H = problem.y, problem.loss, problem.H
    if loss.quadratic:
        return _least_squares(P, y, H, alpha)
    if loss.value(P @ alpha, y) + H.values(alpha).sum() > loss.value(0 * y, y):
        alpha = 0 * alpha
    newton = DampedNewton(loss, y)
    for _ in range(MOST_STEPS):
        x = P @ alpha
        weights = newton.weights(x)
        root = np.sqrt(weights)
        A = root[:, None] * problem._without_intercept(P, weights)
        new = _least_squares(A, A @ alpha - loss.slope(x, y) / root, H, alpha)
        alpha = newton.step(alpha, new, x, P @ new, H)
        if newton.done:
            break
    return alpha


def _least_squares(A: Floats, b: Floats, H: SeparableTerm, start: Floats) -> Floats:
    if not H.is_zero:
        return ActiveSetSolver(A, b, H).solve(start)
    # Unit columns, so that the rank does not depend on their units.
    norms = np.linalg.norm(A, axis=0)
    norms[norms == 0] = 1.0
    return np.asarray(np.linalg.lstsq(A / norms, b)[0] / norms)
