"""Minimise G to rounding: proximal Newton, with each quadratic model minimised exactly.

The squared loss is its own model, so it takes one step.
"""

import numpy as np

from mpexp.base.arrays import EPS, Floats
from mpexp.exact.active_set import ActiveSet
from mpexp.problem.losses.loss import Loss
from mpexp.problem.separable import Separable

MOST_STEPS = 500
LEAST_DAMPING = 1e-16


def minimise(P: Floats, y: Floats, loss: Loss, H: Separable, alpha: Floats) -> Floats:
    if loss.quadratic:
        return _least_squares(P, y, H, alpha)

    def G(a: Floats) -> float:
        return loss.value(P @ a, y) + float(H.terms(a).sum())

    if G(alpha) > G(0 * alpha):
        alpha = 0 * alpha
    # Where ℓ″ vanishes the model has no minimiser, so it is damped for as long as steps overshoot.
    last_move, damping = np.inf, 1e-2
    for _ in range(MOST_STEPS):
        x = P @ alpha
        root = np.sqrt(np.maximum(loss.curvature(x, y), damping * loss.smoothness))
        new = _least_squares(root[:, None] * P, root * x - loss.slope(x, y) / root, H, alpha)
        value, move = G(alpha), float(np.mean((root * (P @ new - x)) ** 2))
        if move <= 64 * EPS * abs(value) and G(new) <= value + 1e3 * EPS * abs(value):
            # G can no longer tell the points apart: take full steps while they keep shrinking.
            if move == 0 or (move >= last_move / 4 and damping < 1e-8):
                return new
            alpha, last_move, damping = new, move, max(damping / 100, LEAST_DAMPING)
            continue
        step = 1.0
        while G(alpha + step * (new - alpha)) > value + 4 * EPS * abs(value) and step > 1e-12:
            step /= 2
        alpha = new if step == 1 else alpha + step * (new - alpha)
        damping = max(damping / 10, LEAST_DAMPING) if step == 1 else min(damping / step, 1.0)
    return alpha


def _least_squares(A: Floats, b: Floats, H: Separable, start: Floats) -> Floats:
    if not H.is_zero:
        return ActiveSet(A, b, H).solve(start)
    # Unit columns, so that the rank does not depend on their units.
    norms = np.linalg.norm(A, axis=0)
    norms[norms == 0] = 1.0
    return np.asarray(np.linalg.lstsq(A / norms, b)[0] / norms)
