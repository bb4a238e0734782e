"""The objective and the gap after each step, for the built-in losses, at O(n) a changed coordinate."""

from typing import Any, NamedTuple

import numpy as np

from mpexp.engine.labels import Labels, divergence, fit_intercept, softplus
from mpexp.engine.loop import Moves
from mpexp.inputs.arrays import Floats, Indices
from mpexp.kernels.atoms import Atoms, add_atom, combine
from mpexp.kernels.jit import inner, kernel, record, vector_kernel

SCALARS = record(
    [
        ("nnz", np.int64),
        ("settled", np.int64),
        ("moves", np.int64),  # since the sums were last taken afresh
        ("peak", np.float64),  # the largest gap since then
        ("penalty", np.float64),  # H(α)
        ("slack", np.float64),  # its share of the gap
    ]
)


class Replay(NamedTuple):
    atoms: Atoms
    n: int
    lam: float
    ridge: float
    nonnegative: bool
    has_reference: bool
    x_star: Floats
    offset: Floats  # x* − y; for the logistic loss, x* + b*
    b_star: float
    slope: Floats
    alpha_star: Floats
    alpha: Floats
    error: Floats  # Pα − x*
    scalars: Any


@inner
def terms(r: Replay, j: int, a: float) -> tuple[float, float]:
    """What α_j = a adds to the penalty and to the slack."""
    size = np.inf if r.nonnegative and a < 0 else r.lam * abs(a)
    return size + r.ridge / 2 * a * a, (size - r.slope[j] * a) + r.ridge / 2 * (a - r.alpha_star[j]) ** 2


@inner
def recompute(r: Replay) -> None:
    s = r.scalars[0]
    combine(r.atoms, r.alpha, r.x_star, r.error)
    penalty = slack = 0.0
    alpha, other = r.alpha, r.alpha_star if r.ridge != 0 else r.alpha
    for j in range(alpha.size):
        if (alpha[j] != 0) | (other[j] != 0):
            more = terms(r, j, alpha[j])
            penalty, slack = penalty + more[0], slack + more[1]
    s.penalty, s.slack, s.moves, s.peak = penalty, slack, 0, 0.0


@vector_kernel
def squares(error: Floats, residual_star: Floats) -> tuple[float, float]:
    of_residual = of_error = 0.0
    for i in range(error.size):
        of_residual += (error[i] + residual_star[i]) ** 2
        of_error += error[i] ** 2
    return of_residual / 2, of_error / 2


@inner
def losses(r: Replay, labels: Labels | None) -> tuple[float, float]:
    """n times the loss, and n times its divergence from x*."""
    if labels is None:
        return squares(r.error, r.offset)
    for i in range(r.n):
        labels.x[i] = r.error[i] + r.x_star[i]
    b = fit_intercept(labels)
    value = apart = 0.0
    for i in range(r.n):
        value += softplus(-labels.y[i] * (labels.x[i] + b))
        if r.has_reference:
            apart += divergence(r.error[i] + (b - r.b_star), r.offset[i])
    return value, apart if r.has_reference else value


@kernel
def replay(
    r: Replay,
    labels: Labels | None,
    moves: Moves,
    k0: int,
    stop_at: float,
    objective: Floats,
    gap: Floats,
    nnz: Indices,
) -> int:
    """Apply steps k0 + 1, … until the outputs are full or the gap is at most `stop_at`; say how many."""
    s, n, d = r.scalars[0], r.error.size, r.alpha.size
    for k in range(objective.size):
        first, last = moves.ends[k], moves.ends[k + 1]
        if first == last and k > 0:
            objective[k], gap[k], nnz[k] = objective[k - 1], gap[k - 1], nnz[k - 1]
            continue
        s.moves += last - first
        afresh = s.peak < 0 or 2 * (last - first) * n > s.nnz * n + d or s.moves > 64 * s.nnz + d // 4
        for at in range(first, last):
            j, new = moves.coordinate[at], moves.value[at]
            old, r.alpha[j] = r.alpha[j], new
            if (old == 0) != (new == 0):
                s.nnz += 1 if old == 0 else -1
                s.settled = k0 + k + 1
            if not afresh:
                add_atom(r.atoms, j, new - old, r.error)
                before, after = terms(r, j, old), terms(r, j, new)
                s.penalty += after[0] - before[0]
                s.slack += after[1] - before[1]
        while True:
            if afresh:
                recompute(r)
            value, apart = losses(r, labels)
            objective[k], gap[k] = value / r.n + s.penalty, apart / r.n + s.slack
            # Running sums carry the rounding of their largest value.
            if afresh or gap[k] >= s.peak / 16:
                break
            afresh = True
        s.peak, nnz[k] = max(s.peak, gap[k]), s.nnz
        if gap[k] <= stop_at:
            return k + 1
    return objective.size
