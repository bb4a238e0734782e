"""The optimum, found apart from any run and certified by a duality gap.

For a dual point u, with s = −Pᵀu/n, the gap is a sum of Fenchel-Young terms, none negative:

    [the loss's divergence from the point where its slope is u] + Σ_i [ H_i(α_i) + H_i*(s_i) − s_i α_i ].
"""

from dataclasses import dataclass

import numpy as np

from mpexp.algorithms.meter import Reference
from mpexp.algorithms.newton import minimise
from mpexp.problem.arrays import EPS, Floats
from mpexp.problem.problem import Problem


@dataclass(frozen=True)
class Optimum:
    alpha: Floats
    value: float
    duality_gap: float
    slope: Floats  # −∇F(α*) − ridge·α*: exactly ±weight wherever it is within rounding of that

    @property
    def reference(self) -> Reference:
        return Reference(self.alpha, self.slope)


def optimum(problem: Problem) -> Optimum:
    return certify(problem, minimise(problem.P, problem.y, problem.loss, problem.H, np.zeros(problem.d)))


def certify(problem: Problem, alpha: Floats) -> Optimum:
    """Bound G(α) − G* for any α. Nothing here trusts the solver that found it."""
    H, value = problem.H, problem.objective(alpha)
    x = problem.predict(alpha)
    u, s, noise = _dual_point(problem, alpha, x)
    inside = np.clip(s, H.lowest_slope, H.weight)
    if H.ridge:
        rest = float(np.sum((H.ridge * alpha - (s - inside)) ** 2) / (2 * H.ridge))
    elif H.weight > 100 * noise.max():
        shrink = H.weight / max(np.max(s if H.nonnegative else np.abs(s)), H.weight)
        u, inside, rest = shrink * u, shrink * s, 0.0
    else:  # no scaling can mend a constraint whose bound is 0, or lost in rounding
        rest = 0.0 if (np.abs(s - inside) <= noise).all() else np.inf
    base = problem.loss.point_of_slope(u.astype(np.float64), problem.y)
    gap = np.inf if np.isnan(base).any() else problem.loss.divergence(x, base, problem.y) + rest
    gap += float(np.maximum(H.weight * np.abs(alpha).astype(np.longdouble) - inside * alpha, 0).sum())
    # The sums above round too. And u = 0 proves G* ≥ 0.
    gap += float(np.finfo(np.longdouble).eps) * H.weight * float(np.abs(alpha).sum())

    slope = np.clip(s, H.lowest_slope, H.weight).astype(np.float64)
    tight = np.abs(np.abs(slope) - H.weight) <= 64 * EPS * H.weight
    slope = np.where(alpha != 0, np.sign(alpha) * H.weight, np.where(tight, np.sign(slope) * H.weight, slope))
    return Optimum(alpha, value, min(gap, value), slope)


def _dual_point(problem: Problem, alpha: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """u, s and the rounding in s. The loss's slope is corrected until s is exact on the support.

    That leaves the gap quadratic in α's own error. It takes extended precision, on the few tight columns.
    """
    P, H, n = problem.P, problem.H, problem.n
    slope = problem.loss.slope(x, problem.y)
    noise = 8 * problem.matrix.resolution * problem.matrix.scales * np.linalg.norm(slope) / n
    u = slope.astype(np.longdouble)
    support = np.arange(problem.d) if H.is_zero else np.flatnonzero(alpha)
    if support.size and not H.ridge:
        atoms, scales = P[:, support], problem.matrix.scales[support]
        root = np.sqrt(problem.loss.curvature(x, problem.y))
        inverse = np.linalg.pinv((root[:, None] * atoms / scales).T, rcond=problem.matrix.resolution)
        for _ in range(2):
            defect = np.einsum("ij,i->j", atoms, u) + n * np.longdouble(H.weight) * np.sign(alpha[support])
            u -= root * (inverse @ (defect / scales).astype(np.float64))
    s = (P.T @ u.astype(np.float64) / -n).astype(np.longdouble)
    tight = np.flatnonzero(np.abs(s) >= H.weight - noise)
    s[tight] = np.einsum("ij,i->j", P[:, tight], u) / -n
    return u, s, noise  # type: ignore[return-value]
