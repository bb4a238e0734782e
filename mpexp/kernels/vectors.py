"""The innermost loops. A call into BLAS costs as much as the work at these lengths, and it may round
two equal columns differently, which would break their tie.
"""

from typing import NamedTuple

import numpy as np

from mpexp.inputs.arrays import Floats
from mpexp.kernels.jit import kernel, vector_kernel


class Terms(NamedTuple):
    """A penalty, as compiled loops take it."""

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
def prox(H: Terms, v: float, L: float) -> float:
    """Of H/L."""
    t = H.weight / L
    u = soft_threshold(v, t) if H.side > 0 else max(v - t, 0.0)
    return u / (1 + H.ridge / L) if H.ridge != 0 else u


@kernel
def pull_of(g: float, side: float) -> float:
    """|g|; under α ≥ 0, −g."""
    return abs(g) if side > 0 else -g


@kernel
def bits(x: float) -> int:
    """Positive floats order as their bits do. A maximum of integers vectorises; one of floats does not."""
    return int(np.float64(x).view(np.int64))


@kernel
def from_bits(key: int) -> float:
    return float(np.int64(key).view(np.float64))


@kernel
def score_key(g: float, weight: float, H: Terms) -> int:
    return bits((pull_of(g, H.side) - H.weight) * weight)


@kernel
def best_key(g: Floats, weight: Floats, H: Terms) -> int:
    """The key of the largest score; 0 if none is positive."""
    best = 0
    if H.side > 0:  # asked once, outside the hottest loop
        for i in range(g.size):
            best = max(best, bits((abs(g[i]) - H.weight) * weight[i]))
    else:
        for i in range(g.size):
            best = max(best, score_key(g[i], weight[i], H))
    return best
