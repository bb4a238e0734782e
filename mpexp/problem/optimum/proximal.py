"""The optimum under a user's penalty or constraint: FISTA with restarts, and the duality gap.

Let u be the loss's slopes at Pα, and s = −Pᵀu/n. For a norm h, scale u by t = min(1, λ/h°(s)); the gap is

    [the loss's Fenchel-Young term at tu] + λh(α) − t⟨s, α⟩.

Under a constraint it is Frank and Wolfe's, ⟨s, vertex(s) − α⟩. Both are linear in α's error, so they end near
1e-15·G(0).
"""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.penalties.penalty import ConstraintIndicator, ScaledPenalty, has_dual_norm
from mpexp.problem.problem import Problem

MOST_STEPS = 200_000
CHECK_EVERY = 10  # steps; a gap costs as much as one
LEAST_PATIENCE = 200  # steps without a better gap, after which rounding is taken to have won
NEAR_ROUNDING = 1e4  # times the gap's own rounding: above that, a long wait is the problem's doing
ROUNDING = 2 * EPS  # of the terms that cancel in the gap


def _steps(problem: Problem) -> Iterator[Floats]:
    step = 1 / (problem.loss.smoothness * problem.matrix.L2_without_factoring)
    alpha = z = problem.prox(np.zeros(problem.d), step)
    t = 1.0
    while True:
        new = problem.prox(z - step * problem.gradient(z), step)
        if (z - new) @ (new - alpha) > 0:
            t = 1.0
        t_new = (1 + sqrt(1 + 4 * t**2)) / 2
        z = new + (t - 1) / t_new * (new - alpha)
        alpha, t = new, t_new
        yield alpha


def _judged(problem: Problem, alpha: Floats) -> tuple[Optimum, float]:
    """The point with its gap, or else with a guess at it; and how much of that is allowed for rounding."""
    H, x = problem.term, problem.predict(alpha)
    u = problem.loss.slope(x, problem.y)
    s = problem.matrix.transposed_times(u) / -problem.n
    penalty = H.value(alpha)
    rounding = ROUNDING * (abs(penalty) + float(np.abs(s) @ np.abs(alpha)))
    if isinstance(H, ConstraintIndicator):
        gap = float(s @ (H.vertex(s) - alpha))
    elif isinstance(H, ScaledPenalty) and has_dual_norm(H.penalty):
        t = H.lam / max(H.dual_norm(s), H.lam)
        gap = problem.loss.fenchel_young(x, (t - 1) * u, problem.y) + penalty - t * float(s @ alpha)
    else:  # the gradient mapping, times a guess at the distance to the optimum
        L = problem.loss.smoothness * problem.matrix.L2_without_factoring
        gap = L * float(np.linalg.norm(alpha - H.prox(alpha + s / L, 1 / L)) * np.linalg.norm(alpha))
    value = problem.loss.value(x, problem.y) + penalty
    error = max(gap, 0.0) + rounding if np.isfinite(gap + value) else np.inf
    return Optimum(alpha, value, error, s, intercept=problem.intercept_at(alpha)), rounding


def by_proximal_steps(problem: Problem) -> Optimum:
    steps = _steps(problem)
    best, rounding = _judged(problem, next(steps))
    improved_at = 0
    for k, alpha in zip(range(1, MOST_STEPS), steps, strict=False):
        if k % CHECK_EVERY:
            continue
        found, its_rounding = _judged(problem, alpha)
        if found.duality_gap < best.duality_gap:
            best, rounding, improved_at = found, its_rounding, k
        is_near = best.duality_gap <= NEAR_ROUNDING * max(rounding, EPS * abs(best.value))
        patience = max(LEAST_PATIENCE, improved_at // 4)
        if not is_near:
            patience *= 10
        if best.duality_gap <= 2 * rounding or k - improved_at > patience:
            break
    if isinstance(problem.term, ScaledPenalty) and not has_dual_norm(problem.term.penalty):
        return replace(best, duality_gap=np.inf, estimated_error=best.duality_gap)
    return best
