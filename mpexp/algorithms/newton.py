"""Minimise G to rounding: proximal Newton, with each quadratic model minimised exactly.

The squared loss is its own model, so it takes one step.
"""

import numpy as np

from mpexp.algorithms.active_set import ActiveSet
from mpexp.problem.arrays import EPS, Floats
from mpexp.problem.losses.loss import Loss
from mpexp.problem.separable import Separable

MOST_STEPS = 200


def minimise(P: Floats, y: Floats, loss: Loss, H: Separable, alpha: Floats) -> Floats:
    if loss.quadratic:
        return _least_squares(P, y, H, alpha)

    def G(a: Floats) -> float:
        return loss.value(P @ a, y) + float(H.terms(a).sum())

    if G(alpha) > G(0 * alpha):
        alpha = 0 * alpha
    last_move = np.inf
    for _ in range(MOST_STEPS):
        x = P @ alpha
        curvature = loss.curvature(x, y)
        root = np.sqrt(np.maximum(curvature, 1e-14 * curvature.max()))
        new = _least_squares(root[:, None] * P, root * x - loss.slope(x, y) / root, H, alpha)
        value, move = G(alpha), loss.divergence(P @ new, x, y)
        if move <= 64 * EPS * value and G(new) <= value * (1 + 1e3 * EPS):
            # G can no longer tell the points apart: take full steps while they keep shrinking.
            if move >= last_move / 4:
                return new
            alpha, last_move = new, move
            continue
        step = 1.0
        while G(alpha + step * (new - alpha)) > value * (1 + 4 * EPS) and step > 1e-12:
            step /= 2
        alpha = new if step == 1 else alpha + step * (new - alpha)
    return alpha


def _least_squares(A: Floats, b: Floats, H: Separable, start: Floats) -> Floats:
    if not H.is_zero:
        return ActiveSet(A, b, H).solve(start)
    # Unit columns, so that the rank does not depend on their units.
    norms = np.linalg.norm(A, axis=0)
    norms[norms == 0] = 1.0
    return np.asarray(np.linalg.lstsq(A / norms, b)[0] / norms)
