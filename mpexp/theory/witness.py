"""Bound the constant mu1 from above. Any unit vector v in the range of P proves mu1 ≤ ‖Pᵀv‖∞² / n.

With v = U S⁻¹x, the best v maximises xᵀCx over the polytope |Bᵀx| ≤ 1. That is convex, so it peaks at a
vertex: draw points from N(0, X), and walk from the best along edges while the value rises.
"""

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp._internal.kernels.jit import kernel
from mpexp._internal.kernels.vectors import add_scaled, bits_to_float, dot, float_to_bits
from mpexp.problem.matrix import Matrix

DRAWS = 400
WORK = 10**9  # entries of the tableau, summed over one walk's moves


def mu1_upper_bound(matrix: Matrix, v: Floats) -> float:
    """Return the upper bound on mu1 that the vector v proves, with an allowance for rounding."""
    rounding = 4 * np.sqrt(matrix.n) * EPS * np.sqrt(matrix.n * matrix.coordinate_L)
    return float(np.max(np.abs(matrix.P.T @ v) / np.linalg.norm(v) + rounding) ** 2 / matrix.n)


def find_witness(matrix: Matrix, C: Floats, X: Floats) -> Floats:
    """Search for the unit vector that proves the lowest upper bound on mu1."""
    U, _, B = matrix.svd
    r, d = B.shape
    stretch = np.sqrt(np.diag(C))
    values, vectors = np.linalg.eigh(X)
    # The bound holds whatever is drawn; a fixed stream makes it a function of P alone.
    draws = np.random.default_rng(0).standard_normal((min(DRAWS, 10**7 // d + 1), r))
    x = np.vstack([np.eye(r)[-1], draws @ (vectors * np.sqrt(np.maximum(values, 0))).T])
    # X is often close to rank one, and then its draws are all alike: plain ones add variety.
    x = np.vstack([x[np.abs(x).max(axis=1) > 0], draws[:16]])
    x /= np.abs(x @ B).max(axis=1, keepdims=True)
    walkers = int(np.clip(10**6 // (r * r * d), 2, 64))
    best = np.argsort(-np.linalg.norm(x * stretch, axis=1))
    ends = []
    for start in np.vstack([x[best[: walkers // 2]], x[::-1][: walkers // 2]]):
        point = start * stretch
        _walk_along_edges(
            point,
            start @ B,
            np.diag(stretch),
            B.copy(order="C"),
            np.empty((2, d)),
            min(10 * r, WORK // B.size),
        )
        ends.append(U @ point)
    v = min(ends, key=lambda end: mu1_upper_bound(matrix, end))
    return np.asarray(v / np.linalg.norm(v))


@kernel
def _slack_use_rate(rate: Floats, sign: float, inverse_slack: Floats) -> float:
    """Return how fast a direction uses up the slack that runs out first."""
    best = 0
    for j in range(rate.size):
        best = max(
            best,
            float_to_bits(sign * rate[j] * inverse_slack[0, j]),
            float_to_bits(-sign * rate[j] * inverse_slack[1, j]),
        )
    return bits_to_float(best)


@kernel
def _walk_along_edges(
    v: Floats, u: Floats, edges: Floats, rates: Floats, inverse_slack: Floats, moves: int
) -> None:
    """Of r directions `edges`, along which u = Bᵀx changes at `rates`, follow the one that lengthens v most.

    A pivot then makes the others keep the constraint that it met, as in the simplex method.
    """
    for _ in range(moves):
        for j in range(u.size):
            inverse_slack[0, j], inverse_slack[1, j] = 1 / max(1 - u[j], 1e-12), 1 / max(1 + u[j], 1e-12)
        most, k, length = 1e-9 * dot(v, v), -1, 0.0
        for i in range(v.size):
            along, square = dot(edges[i], v), dot(edges[i], edges[i])
            for sign in (1.0, -1.0):
                t = sign / _slack_use_rate(rates[i], sign, inverse_slack)
                if t * (2 * along + t * square) > most:
                    most, k, length = t * (2 * along + t * square), i, t
        if k < 0:
            return
        met, used = 0, 0.0
        for j in range(u.size):
            change = length * rates[k, j]
            share = max(change * inverse_slack[0, j], -change * inverse_slack[1, j])
            if share > used:
                met, used = j, share
        add_scaled(v, length, edges[k])
        add_scaled(u, length, rates[k])
        for i in range(v.size):
            if i != k:
                multiple = -rates[i, met] / rates[k, met]
                add_scaled(edges[i], multiple, edges[k])
                add_scaled(rates[i], multiple, rates[k])
