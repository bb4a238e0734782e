"""mu1 from above. Any unit v in range(P) proves mu1 ≤ ‖Pᵀv‖∞² / n.

With v = U S⁻¹x, the best v maximises xᵀCx over the polytope |Bᵀx| ≤ 1. That is convex, so it peaks at a
vertex: draw points from N(0, X), and walk from the best along edges while the value rises.
"""

import numpy as np

from mpexp.problem.arrays import EPS, Floats
from mpexp.problem.matrix import Matrix

DRAWS = 400
WORK = 2 * 10**8  # entries of the tableaus, summed over all moves


def upper_bound(matrix: Matrix, v: Floats) -> float:
    rounding = 4 * np.sqrt(matrix.n) * EPS * np.sqrt(matrix.n * matrix.coordinate_L)
    return float(np.max(np.abs(matrix.P.T @ v) / np.linalg.norm(v) + rounding) ** 2 / matrix.n)


def witness(matrix: Matrix, C: Floats, X: Floats) -> Floats:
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
    walkers = int(np.clip(10**6 // (r * r * d), 4 if r * d < 10**5 else 1, 32))
    best = np.argsort(-np.linalg.norm(x * stretch, axis=1))
    chosen = np.concatenate([best[: walkers - walkers // 2], np.arange(len(x))[::-1][: walkers // 2]])
    ends = _walk(B, stretch, x[chosen]) @ U.T
    v = min(ends, key=lambda end: upper_bound(matrix, end))
    return np.asarray(v / np.linalg.norm(v))


def _walk(B: Floats, stretch: Floats, x: Floats) -> Floats:
    """Each row of x keeps r directions, and moves as far as it can along the one that gains most.

    A pivot then makes the other directions keep the constraint it met, as in the simplex method.
    """
    (r, d), walkers = B.shape, np.arange(len(x))
    v, u = x * stretch, x @ B
    edges, rates = np.tile(np.diag(stretch), (len(x), 1, 1)), np.tile(B, (len(x), 1, 1))
    for _ in range(min(10 * r + 20, WORK // rates.size)):
        # How fast each direction uses up the slack of each upper and lower constraint.
        up = rates / np.maximum(1 - u, 1e-12)[:, None]
        down = rates / np.maximum(1 + u, 1e-12)[:, None]
        lengths = np.stack([1 / np.maximum(up.max(2), -down.min(2)), 1 / np.minimum(up.min(2), -down.max(2))])
        gains = lengths * (2 * np.einsum("wkr,wr->wk", edges, v) + lengths * np.sum(edges**2, axis=2))
        side, k = np.divmod(gains.transpose(1, 0, 2).reshape(len(x), -1).argmax(axis=1), r)
        moving = gains[side, walkers, k] > 1e-9 * np.sum(v**2, axis=1)
        if not moving.any():
            break
        length = (lengths[side, walkers, k] * moving)[:, None]
        j = np.maximum(length * up[walkers, k], -length * down[walkers, k]).argmax(axis=1)
        edge, rate = edges[walkers, k], rates[walkers, k]
        v, u = v + length * edge, u + length * rate
        share = rates[walkers, :, j] * moving[:, None] / np.where(moving, rate[walkers, j], 1.0)[:, None]
        share[walkers, k] = 0.0
        edges -= share[:, :, None] * edge[:, None]
        rates -= share[:, :, None] * rate[:, None]
    return v
