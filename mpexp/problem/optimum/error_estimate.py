"""Estimate how far a point is from optimal, under a penalty that gives no dual norm to prove it with.

Let z be the result of a proximal step, s its subgradient of H, and r = ∇F(z) + s. By convexity,

    G(z) − G* ≤ ⟨r, z − α*⟩.

The minimiser α* is unknown, but H(α*) ≤ G(z) − min F. So the right side is at most its largest value over
that sublevel set of H. This is found with the proximal step, within a generous distance. It is an estimate
only because that distance is a guess.
"""

from math import inf, sqrt

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp.problem.optimum.splitting import ProxPoint
from mpexp.problem.problem import Problem

REACH = 1e3  # times the set's extent along r: how far from z the minimiser is looked for
FARTHEST = 1e60


def estimate_error(problem: Problem, point: ProxPoint) -> float:
    """Return an estimate from above of G(point) − G*, or ∞ if there is no telling."""
    alpha, value = point.alpha, problem.objective(point.alpha)
    r = problem.gradient(alpha) + point.subgradient
    least_loss = problem.loss.least
    if least_loss == -inf:  # a user's loss, which is nearly always positive
        least_loss = min(0.0, 2 * (value - problem.term.value(alpha)))
    error = _largest_fall(problem, alpha, r, value - least_loss)
    if problem.loss.quadratic and problem.matrix.can_factorise:
        # Within the row space of P the loss is strongly convex, which bounds that part of r by its square.
        _, singular_values, basis = problem.matrix.svd
        inside = basis @ r
        within = problem.n / 2 * float(np.sum((inside / singular_values) ** 2))
        outside = r - inside @ basis if inside.size < r.size else 0 * r
        error = min(error, within + _largest_fall(problem, alpha, outside, value - least_loss))
    return error if error >= 0 else inf


def _largest_fall(problem: Problem, alpha: Floats, r: Floats, level: float) -> float:
    """Return about the largest ⟨r, alpha − u⟩ over the points u with H(u) ≤ level."""
    size = float(np.linalg.norm(r))
    if not 0 < size < inf:
        return size
    direction, extent = -r / size, float(np.linalg.norm(alpha)) or 1 / FARTHEST
    while problem.term.value(alpha + extent * direction) <= level:
        extent *= 4
        if extent > FARTHEST:
            return inf
    # The projection of a far point onto the set is its prox, at the step where H comes down to the level.
    far = alpha + REACH * extent * direction
    low, high, outer = 1 / FARTHEST, FARTHEST, far
    while high > 1.001 * low:
        step = sqrt(low * high)
        nearer = problem.prox(far, step)
        if problem.term.value(nearer) > level:
            low, outer = step, nearer
        else:
            high = step
    return max(float(r @ (alpha - outer)), size * extent)
