"""Prove how near a point is to the optimum, by its duality gap. The solver that found it is not trusted.

For a dual point u, with s = −Pᵀu/n, the duality gap is a sum of Fenchel-Young terms, none negative:

    [the loss's divergence from the point where its slope is u] + Σ_i [ H_i(α_i) + H_i*(s_i) − s_i α_i ].
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from mpexp._internal.arrays import EPS, Floats, Indices
from mpexp.problem.optimum.support_system import SupportSystem, accurate_predictions, slope_excesses
from mpexp.problem.problem import Problem

CORRECTIONS = 2  # the second takes off the rounding of the first
NOISE = 8  # times the resolution: how far a plain product ⟨p_j, u⟩ can be off, with room to spare
CLEAR_OF_NOISE = 100  # a weight so far above it can be met by scaling the dual point
TIED = 64 * EPS  # of the weight: a slope this near it is that of a twin of some active column


@dataclass(frozen=True)
class Optimum:
    """The minimiser of a problem. `mpexp.optimum` returns it, and bounds and measures are given it.

    Attributes
    ----------
    coef : ndarray of shape (d,)
        The minimiser α*. If there are several, this is one of them.
    value : float
        The objective at `coef`.
    duality_gap : float
        A proven limit on how far `value` is above the least value. It is infinite if nothing was proven.
    estimated_error : float or None
        An estimate of the same, where a penalty has no `dual_norm` to prove it with.
    intercept : float
        The fitted constant, or 0.
    rank : int or None
        At λ = 0, the numerical rank of P, for which the certificate holds.
    """

    coef: Floats
    value: float
    duality_gap: float  # G(coef) − G* is at most this; infinite if nothing could be proven
    # −∇F(α*) − ridge·α*: exactly ±weight wherever it is within rounding of that.
    slope: Floats = field(repr=False)
    rank: int | None = None  # without a penalty, the certificate is for P cut to this rank
    intercept: float = 0.0
    # Where nothing could be proven for lack of a dual norm, a guess at G(coef) − G*:
    estimated_error: float | None = None


class SupportCorrector(Protocol):
    """Anything that can correct a dual point so that the optimality conditions hold on the support."""

    support: Indices

    @property
    def rank(self) -> int | None: ...
    def correction(self, u: tuple[Floats, Floats]) -> tuple[Floats, Floats]: ...


def certify(problem: Problem, alpha: Floats, face: SupportCorrector | None = None) -> Optimum:
    """Compute the duality gap of α. `face` is the support system of a point with the same signs, if known."""
    H, loss, n = problem.H, problem.loss, problem.n
    x, slope = accurate_predictions(problem, alpha)
    value = loss.value(x, problem.y) + float(H.values(alpha).sum())

    # Correct the slope until s is exact on the support: that leaves the gap quadratic in α's own error.
    change = np.zeros(n)
    if not H.ridge:
        face = face or SupportSystem(problem, alpha, x)
        for _ in range(CORRECTIONS if face.support.size else 0):
            change += face.correction((slope[0], slope[1] + change))[1]
    u = slope[0], slope[1] + change
    s = problem.matrix.transposed_times(u[0] + u[1]) / -n
    noise = NOISE * problem.matrix.rank_tolerance * problem.matrix.column_norms * np.linalg.norm(u[0]) / n

    # s_j = sign_j·(weight + excess_j), where the excess needs more than the working precision.
    sign = np.ones(problem.d) if H.nonnegative else np.where(s < 0, -1.0, 1.0)
    excess = sign * s - H.weight
    tight = np.flatnonzero(excess >= -noise)
    excess[tight] = sign[tight] * slope_excesses(problem, tight, u, H.weight * sign[tight])
    outside, shrink, rest = np.maximum(excess, 0), 0.0, 0.0
    if H.ridge:
        rest = float(np.sum((H.ridge * alpha - sign * outside) ** 2) / (2 * H.ridge))
    elif H.weight > CLEAR_OF_NOISE * noise.max():
        shrink = float(outside.max() / (H.weight + outside.max()))
    elif (outside > noise).any():  # no scaling can mend a constraint whose bound is 0, or lost in rounding
        rest = np.inf
    slack = np.maximum(shrink * (H.weight + excess) - excess, 0)  # weight − sign·s, once u is shrunk
    rest += float(np.abs(alpha) @ np.where(sign * alpha > 0, slack, np.abs(2 * H.weight - slack)))
    gap = loss.fenchel_young(x, change - shrink * (u[0] + u[1]), problem.y) + rest
    gap = min(gap if gap >= 0 else np.inf, value - loss.least)

    inside = sign * np.where(excess >= -TIED * H.weight, H.weight, H.weight + excess)
    rank = face.rank if face and H.is_zero else None
    return Optimum(
        alpha,
        value,
        gap,
        np.where(alpha != 0, np.sign(alpha) * H.weight, inside),
        rank,
        problem.intercept_at(alpha),
    )
