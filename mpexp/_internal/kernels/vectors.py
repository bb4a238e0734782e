"""Compiled operations on vectors, and the proximal step of the built-in penalties.

At these lengths a call into BLAS costs as much as the work. BLAS may also round two equal columns
differently, which would break their tie.
"""

from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.kernels.jit import kernel, vector_kernel


class PenaltyWeights(NamedTuple):
    """The weights of a built-in penalty, in the form that compiled loops take."""

    weight: float
    ridge: float
    side: float  # −1 under α ≥ 0, else 1


@vector_kernel
def dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(u.size):
        total += u[i] * v[i]
    return total


@vector_kernel
def add_scaled(out: Floats, t: float, v: Floats) -> None:
    for i in range(out.size):
        out[i] += t * v[i]


@kernel
def soft_threshold(v: float, t: float) -> float:
    return v - min(max(v, -t), t)


@kernel
def scalar_prox(H: PenaltyWeights, v: float, L: float) -> float:
    """Return the proximal step of the penalty H/L at the single number v."""
    t = H.weight / L
    u = soft_threshold(v, t) if H.side > 0 else max(v - t, 0.0)
    return u / (1 + H.ridge / L) if H.ridge != 0 else u


@kernel
def descent_slope(g: float, side: float) -> float:
    """Return how steeply the loss falls along a coordinate with gradient g: |g|, or −g under α ≥ 0."""
    return abs(g) if side > 0 else -g


@kernel
def float_to_bits(x: float) -> int:
    """Return a float's bits as an integer. Positive floats keep their order, and integer maxima vectorise."""
    return int(np.float64(x).view(np.int64))


@kernel
def bits_to_float(key: int) -> float:
    return float(np.int64(key).view(np.float64))


@kernel
def score_bits(g: float, weight: float, H: PenaltyWeights) -> int:
    """Return the bits of a coordinate's greedy score, (|g| − λ)·weight."""
    return float_to_bits((descent_slope(g, H.side) - H.weight) * weight)


@kernel
def best_score_bits(g: Floats, weight: Floats, H: PenaltyWeights) -> int:
    """Return the bits of the largest greedy score, or 0 if none is positive."""
    best = 0
    if H.side > 0:  # asked once, outside the hottest loop
        for i in range(g.size):
            best = max(best, float_to_bits((abs(g[i]) - H.weight) * weight[i]))
    else:
        for i in range(g.size):
            best = max(best, score_bits(g[i], weight[i], H))
    return best
