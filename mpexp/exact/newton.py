"""The careful way to the optimum: proximal Newton, with each quadratic model minimised by a QR factorisation.

The squared loss is its own model, so it takes one step.
"""

import numpy as np

from mpexp.exact.active_set import ActiveSet
from mpexp.inputs.arrays import EPS, Floats
from mpexp.problem.losses.loss import Loss
from mpexp.problem.problem import Problem
from mpexp.problem.separable import Separable

MOST_STEPS = 500
LEAST_DAMPING = 1e-16


class Damped:
    """Newton's steps. Where ℓ″ vanishes the model has no minimiser, so it is damped while steps overshoot."""

    def __init__(self, loss: Loss, y: Floats) -> None:
        self.loss, self.y = loss, y
        self.last_move, self.damping, self.done = np.inf, 1e-2, False

    def weights(self, x: Floats) -> Floats:
        self.used: Floats = np.maximum(self.loss.curvature(x, self.y), self.damping * self.loss.smoothness)
        return self.used

    def step(self, alpha: Floats, new: Floats, x: Floats, new_x: Floats, H: Separable) -> Floats:
        """From α towards the model's minimiser, as far as G falls."""
        moving = np.flatnonzero((alpha != 0) | (new != 0))
        first, last = alpha[moving], new[moving]

        def G(t: float) -> float:
            return self.loss.value(x + t * (new_x - x), self.y) + float(
                H.terms(first + t * (last - first)).sum()
            )

        value, at_end, move = G(0), G(1), float(self.used @ (new_x - x) ** 2) / x.size
        self.done = False
        if move <= 64 * EPS * abs(value) and at_end <= value + 1e3 * EPS * abs(value):
            # G can no longer tell the points apart: take full steps while they keep shrinking.
            self.done = move <= 1e-29 * abs(value) or (move >= self.last_move / 4 and self.damping < 1e-8)
            self.last_move, self.damping = move, max(self.damping / 100, LEAST_DAMPING)
            return new
        step = 1.0
        while at_end > value + 4 * EPS * abs(value) and step > 1e-12:
            at_end = G(step := step / 2)
        self.damping = max(self.damping / 10, LEAST_DAMPING) if step == 1 else min(self.damping / step, 1.0)
        return new if step == 1 else alpha + step * (new - alpha)


def minimise(problem: Problem, P: Floats, alpha: Floats) -> Floats:
    """Over these columns of the problem's, from α."""
    y, loss, H = problem.y, problem.loss, problem.H
    if loss.quadratic:
        return _least_squares(P, y, H, alpha)
    if loss.value(P @ alpha, y) + H.terms(alpha).sum() > loss.value(0 * y, y):
        alpha = 0 * alpha
    newton = Damped(loss, y)
    for _ in range(MOST_STEPS):
        x = P @ alpha
        weights = newton.weights(x)
        root = np.sqrt(weights)
        A = root[:, None] * problem.less_intercept(P, weights)
        new = _least_squares(A, A @ alpha - loss.slope(x, y) / root, H, alpha)
        alpha = newton.step(alpha, new, x, P @ new, H)
        if newton.done:
            break
    return alpha


def _least_squares(A: Floats, b: Floats, H: Separable, start: Floats) -> Floats:
    if not H.is_zero:
        return ActiveSet(A, b, H).solve(start)
    # Unit columns, so that the rank does not depend on their units.
    norms = np.linalg.norm(A, axis=0)
    norms[norms == 0] = 1.0
    return np.asarray(np.linalg.lstsq(A / norms, b)[0] / norms)
