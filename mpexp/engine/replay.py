"""The objective and the gap after each step on the LASSO, at O(n) a changed coordinate."""

from typing import Any, NamedTuple

import numpy as np

from mpexp.base.arrays import Floats, Indices
from mpexp.base.jit import kernel, vector_kernel
from mpexp.base.vectors import add_scaled, combine
from mpexp.engine.loop import Moves

SCALARS = np.dtype(
    [
        ("nnz", np.int64),
        ("settled", np.int64),
        ("moves", np.int64),  # since the sums were last taken afresh
        ("peak", np.float64),  # the largest gap since then
        ("l1", np.float64),  # λ‖α‖₁
        ("slack", np.float64),  # Σ (λ|α_i| − slope_i α_i)
    ],
    align=True,
)


class Replay(NamedTuple):
    atoms: Floats
    n: int
    lam: float
    x_star: Floats
    residual_star: Floats
    slope: Floats
    alpha: Floats
    error: Floats  # Pα − x*
    scalars: Any


@kernel
def recompute(r: Replay) -> None:
    s = r.scalars[0]
    combine(r.atoms, r.alpha, r.x_star, r.error)
    l1 = slack = 0.0
    for j in range(r.alpha.size):
        if r.alpha[j] != 0:
            l1 += r.lam * abs(r.alpha[j])
            slack += r.lam * abs(r.alpha[j]) - r.slope[j] * r.alpha[j]
    s.l1, s.slack, s.moves, s.peak = l1, slack, 0, 0.0


@vector_kernel
def squares(error: Floats, residual_star: Floats) -> tuple[float, float]:
    of_residual = of_error = 0.0
    for i in range(error.size):
        of_residual += (error[i] + residual_star[i]) ** 2
        of_error += error[i] ** 2
    return of_residual, of_error


@kernel
def replay(
    r: Replay, moves: Moves, k0: int, stop_at: float, objective: Floats, gap: Floats, nnz: Indices
) -> int:
    """Apply steps k0 + 1, … until the outputs are full or the gap is at most `stop_at`; say how many."""
    s, n, d = r.scalars[0], r.error.size, r.alpha.size
    for k in range(objective.size):
        first, last = moves.ends[k], moves.ends[k + 1]
        s.moves += last - first
        afresh = s.peak < 0 or 2 * (last - first) * n > s.nnz * n + d or s.moves > 64 * s.nnz + d // 4
        for at in range(first, last):
            j, new = moves.coordinate[at], moves.value[at]
            old, r.alpha[j] = r.alpha[j], new
            if (old == 0) != (new == 0):
                s.nnz += 1 if old == 0 else -1
                s.settled = k0 + k + 1
            if not afresh:
                add_scaled(r.error, new - old, r.atoms[j])
                s.l1 += r.lam * (abs(new) - abs(old))
                s.slack += (r.lam * abs(new) - r.slope[j] * new) - (r.lam * abs(old) - r.slope[j] * old)
        while True:
            if afresh:
                recompute(r)
            of_residual, of_error = squares(r.error, r.residual_star)
            objective[k], gap[k] = of_residual / (2 * r.n) + s.l1, of_error / (2 * r.n) + s.slack
            # Running sums carry the rounding of their largest value.
            if afresh or gap[k] >= s.peak / 16:
                break
            afresh = True
        s.peak, nnz[k] = max(s.peak, gap[k]), s.nnz
        if gap[k] <= stop_at:
            return k + 1
    return objective.size
