"""Compute the objective and the gap after each step in compiled code, at O(n) for each changed coordinate."""

from typing import Any, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import Atoms, add_atom, residual_into
from mpexp._internal.kernels.jit import inner_kernel, kernel, record_dtype, vector_kernel
from mpexp.algorithms.compiled.logistic import LogisticState, fit_intercept, logistic_divergence, softplus
from mpexp.algorithms.loop import CoordinateUpdates

SCALARS = record_dtype(
    [
        ("nnz", np.int64),
        ("settled", np.int64),
        ("moves", np.int64),  # since the sums were last taken afresh
        ("peak", np.float64),  # the largest gap since then
        ("penalty", np.float64),  # H(α)
        ("slack", np.float64),  # its share of the gap
    ]
)


class MeterState(NamedTuple):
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


@inner_kernel
def penalty_terms(r: MeterState, j: int, a: float) -> tuple[float, float]:
    """Return what α_j = a adds to the penalty, and to the penalty's share of the gap."""
    size = np.inf if r.nonnegative and a < 0 else r.lam * abs(a)
    return size + r.ridge / 2 * a * a, (size - r.slope[j] * a) + r.ridge / 2 * (a - r.alpha_star[j]) ** 2


@inner_kernel
def recompute_sums(r: MeterState) -> None:
    s = r.scalars[0]
    residual_into(r.atoms, r.alpha, r.x_star, r.error)
    penalty = slack = 0.0
    alpha, other = r.alpha, r.alpha_star if r.ridge != 0 else r.alpha
    for j in range(alpha.size):
        if (alpha[j] != 0) | (other[j] != 0):
            more = penalty_terms(r, j, alpha[j])
            penalty, slack = penalty + more[0], slack + more[1]
    s.penalty, s.slack, s.moves, s.peak = penalty, slack, 0, 0.0


@vector_kernel
def half_squared_norms(error: Floats, residual_star: Floats) -> tuple[float, float]:
    of_residual = of_error = 0.0
    for i in range(error.size):
        of_residual += (error[i] + residual_star[i]) ** 2
        of_error += error[i] ** 2
    return of_residual / 2, of_error / 2


@inner_kernel
def loss_and_divergence(r: MeterState, labels: LogisticState | None) -> tuple[float, float]:
    """Return n times the loss, and n times its divergence from the optimal predictions."""
    if labels is None:
        return half_squared_norms(r.error, r.offset)
    for i in range(r.n):
        labels.x[i] = r.error[i] + r.x_star[i]
    b = fit_intercept(labels)
    value = apart = 0.0
    for i in range(r.n):
        value += softplus(-labels.y[i] * (labels.x[i] + b))
        if r.has_reference:
            apart += logistic_divergence(r.error[i] + (b - r.b_star), r.offset[i])
    return value, apart if r.has_reference else value


@kernel
def measure_steps(
    r: MeterState,
    labels: LogisticState | None,
    moves: CoordinateUpdates,
    k0: int,
    stop_at: float,
    objective: Floats,
    gap: Floats,
    nnz: Indices,
) -> int:
    """Apply and measure the steps after k0, and return how many were taken.

    It stops when the outputs are full, or when the gap is at most `stop_at`.
    """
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
                before, after = penalty_terms(r, j, old), penalty_terms(r, j, new)
                s.penalty += after[0] - before[0]
                s.slack += after[1] - before[1]
        while True:
            if afresh:
                recompute_sums(r)
            value, apart = loss_and_divergence(r, labels)
            objective[k], gap[k] = value / r.n + s.penalty, apart / r.n + s.slack
            # Running sums carry the rounding of their largest value.
            if afresh or gap[k] >= s.peak / 16:
                break
            afresh = True
        s.peak, nnz[k] = max(s.peak, gap[k]), s.nnz
        if gap[k] <= stop_at:
            return k + 1
    return objective.size
