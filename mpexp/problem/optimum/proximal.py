"""Find the optimum under a user's penalty or constraint, and say how accurate it is.

Let u be the loss's slopes at Pα, and s = −Pᵀu/n. For a norm h, scale u by t = min(1, λ/h°(s)). The duality
gap is then

    [the loss's Fenchel-Young term at tu] + λh(α) − t⟨s, α⟩.

Under a constraint it is Frank and Wolfe's, ⟨s, vertex(s) − α⟩. Both are linear in α's error, so they end near
1e-15·G(0). Any other penalty gets an estimate.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.optimum.error_estimate import estimate_error
from mpexp.problem.optimum.splitting import ProxPoint, admm_points, fista_points
from mpexp.problem.penalties.penalty import ConstraintIndicator, ScaledPenalty, has_dual_norm
from mpexp.problem.problem import Problem

FIRST_STEPS, ADMM_STEPS, MOST_STEPS = 4000, 30_000, 200_000  # of FISTA, then ADMM, then FISTA again
CHECK_EVERY = 10  # steps; a gap costs as much as one
LEAST_PATIENCE = 200  # steps without progress, after which rounding is taken to have won
NEAR_ROUNDING = 1e4  # times the gap's own rounding: above that, a long wait is the problem's doing
ROUNDING = 2 * EPS  # of the terms that cancel in the gap
REPORT_EVERY = 0.2  # seconds


class Candidate(NamedTuple):
    """A point with its value, and with a residual that falls to rounding as the point nears the optimum."""

    point: ProxPoint
    value: float
    slope: Floats  # −∇F there
    residual: float  # the duality gap, or where there is none the norm of a subgradient of G
    rounding: float  # of the residual

    @property
    def is_near_rounding(self) -> bool:
        return self.residual <= NEAR_ROUNDING * self.rounding


def _has_duality_gap(problem: Problem) -> bool:
    return not isinstance(problem.term, ScaledPenalty) or has_dual_norm(problem.term.penalty)


def _evaluate(problem: Problem, point: ProxPoint) -> Candidate:
    H, alpha, x = problem.term, point.alpha, problem.predict(point.alpha)
    u = problem.loss.slope(x, problem.y)
    s = problem.matrix.transposed_times(u) / -problem.n
    penalty = H.value(alpha)
    value = problem.loss.value(x, problem.y) + penalty
    rounding = ROUNDING * (abs(penalty) + float(np.abs(s) @ np.abs(alpha)))
    if isinstance(H, ConstraintIndicator):
        residual = float(s @ (H.vertex(s) - alpha))
    elif isinstance(H, ScaledPenalty) and has_dual_norm(H.penalty):
        t = H.lam / max(H.dual_norm(s), H.lam)
        residual = problem.loss.fenchel_young(x, (t - 1) * u, problem.y) + penalty - t * float(s @ alpha)
    else:
        residual, rounding = float(np.linalg.norm(point.subgradient - s)), ROUNDING * float(np.linalg.norm(s))
    if not np.isfinite(residual + value):
        return Candidate(point, value if np.isfinite(value) else inf, s, inf, 0.0)
    least = EPS * abs(value) if _has_duality_gap(problem) else 0.0
    return Candidate(point, value, s, max(residual, 0.0) + rounding, max(rounding, least / 2))


class BestPoints:
    """Follows iterations, and keeps the point of least value and the point of least residual."""

    def __init__(self, problem: Problem, first: ProxPoint, still_working: Callable[[], None] | None) -> None:
        self.problem, self.still_working = problem, still_working
        self.lowest = self.steadiest = _evaluate(problem, first)

    def follow(self, points: Iterator[ProxPoint], most_steps: int) -> None:
        """Take steps until the residual is down to rounding, or nothing has improved for a long time."""
        improved_at, reported = 0, perf_counter()
        for k, point in islice(enumerate(points, start=1), CHECK_EVERY - 1, most_steps, CHECK_EVERY):
            found = _evaluate(self.problem, point)
            if found.residual < self.steadiest.residual:
                self.steadiest, improved_at = found, k
            if _is_clearly_lower(found, self.lowest):
                self.lowest, improved_at = found, k
            patience = max(LEAST_PATIENCE, improved_at // 4) * (1 if self.steadiest.is_near_rounding else 10)
            if self.steadiest.residual <= 2 * self.steadiest.rounding or k - improved_at > patience:
                return
            if self.still_working and perf_counter() - reported > REPORT_EVERY:
                self.still_working()
                reported = perf_counter()

    @property
    def best(self) -> Candidate:
        """The point of least value. Of two that differ only by rounding, that of least residual."""
        return self.lowest if _is_clearly_lower(self.lowest, self.steadiest) else self.steadiest


def _is_clearly_lower(first: Candidate, second: Candidate) -> bool:
    return first.value < second.value - 16 * EPS * abs(first.value)


def solve_with_prox(problem: Problem, still_working: Callable[[], None] | None = None) -> Optimum:
    """Return the best point that FISTA and ADMM find, with its duality gap or an estimated error."""
    fista = fista_points(problem)
    search = BestPoints(problem, next(fista), still_working)
    search.follow(fista, FIRST_STEPS)
    if not search.steadiest.is_near_rounding and problem.matrix.can_factorise:
        search.follow(admm_points(problem, search.best.point), ADMM_STEPS)
    if not search.steadiest.is_near_rounding:
        search.follow(fista, MOST_STEPS)
    best = search.best
    alpha = best.point.alpha
    # The best point is no higher than any other, so the least gap of any of them holds for it too.
    found = Optimum(
        alpha, best.value, search.steadiest.residual, best.slope, intercept=problem.intercept_at(alpha)
    )
    if _has_duality_gap(problem):
        return found
    with np.errstate(all="ignore"):
        error = min(estimate_error(problem, each.point) for each in (best, search.steadiest))
    rounding = ROUNDING * (abs(best.value) + float(np.abs(best.slope) @ np.abs(alpha)))
    return replace(found, duality_gap=inf, estimated_error=error + rounding)
