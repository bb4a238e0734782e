"""The compiled form of `armp`, which works only on the coordinates that can move.

An atom at which α and w are 0 stays out of both steps while |g_j| ≤ λ. As g_j moves by at most ‖p_j‖/n for
each unit that the slopes travel, such an atom sleeps until they have travelled far enough to wake it.
"""

from math import copysign, sqrt
from typing import Any, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import Atoms, correlate
from mpexp._internal.kernels.jit import inner_kernel, kernel, record_dtype
from mpexp._internal.kernels.vectors import PenaltyWeights, descent_slope, scalar_prox
from mpexp.algorithms.compiled.greedy import best_atom, rmp_moves
from mpexp.algorithms.compiled.logistic import LogisticState, logistic_state, loss_slopes
from mpexp.algorithms.loop import CoordinateUpdates, StepLoop
from mpexp.problem.problem import Problem

SCALARS = record_dtype([("steps", np.int64), ("live", np.int64), ("travelled", np.float64)])


class AcceleratedState(NamedTuple):
    atoms: Atoms
    y: Floats
    reach: Floats  # n/‖p_j‖, a little less against rounding
    ones: Floats
    H: PenaltyWeights  # without the ridge
    ridge: float
    L1: float  # with it
    q: float
    sigma: float
    scalars: Any
    live: Indices  # the atoms at which α or w is not 0. z is kept up at these alone
    awake: Indices  # those, and any that may join them
    wakes_at: Floats  # by atom, a distance travelled
    alpha: Floats
    w: Floats
    z: Floats
    x: Floats  # between steps, α
    g: Floats  # of a sleeping atom, as it last was
    last_slopes: Floats
    # Scratch:
    slopes: Floats
    fresh: Floats
    support: Indices
    levels: Floats
    where: Indices
    value: Floats


@inner_kernel
def _take_gradient(s: AcceleratedState, labels: LogisticState | None) -> int:
    """Compute the gradient at x for the atoms that are awake, and return how many those are."""
    now, squares, count = s.scalars[0], 0.0, 0
    loss_slopes(s.atoms, s.x, s.y, labels, s.slopes)
    for i in range(s.y.size):
        squares += (s.slopes[i] - s.last_slopes[i]) ** 2
        s.last_slopes[i] = s.slopes[i]
    now.travelled += sqrt(squares)
    travelled = now.travelled
    for j in range(s.x.size):
        s.awake[count] = j
        count += s.wakes_at[j] <= travelled
    correlate(s.atoms, s.awake[:count], s.slopes, 1 / s.y.size, s.fresh)
    for k in range(count):
        s.g[s.awake[k]] = s.fresh[k] + s.ridge * s.x[s.awake[k]]
    return count


@inner_kernel
def _soft_threshold_mirror_point(s: AcceleratedState, awake: Indices, eta: float) -> None:
    now = s.scalars[0]
    now.live = 0
    for k, j in enumerate(awake):
        s.w[j] = scalar_prox(s.H, s.w[j] - eta * s.g[j], 1 / eta)
        if s.w[j] != 0 or s.alpha[j] != 0:
            s.live[now.live] = j
            now.live += 1
        else:
            s.g[j] = s.fresh[k]  # with x_j, any ridge's share is gone
            s.wakes_at[j] = now.travelled + (s.H.weight - descent_slope(s.g[j], s.H.side)) * s.reach[j]


@inner_kernel
def _apply_mirror_map(s: AcceleratedState, live: Indices) -> None:
    w, z = s.w, s.z
    largest = total = 0.0
    for j in live:
        largest = max(largest, abs(w[j]))
    for j in live:
        z[j] = 0.0
        if w[j] != 0:
            size = abs(w[j]) / largest
            z[j] = copysign(size ** (s.q - 1), w[j])
            total += abs(z[j]) * size
    scale = largest * total ** (2 / s.q - 1) if largest > 0 else 0.0
    for j in live:
        z[j] *= scale


@kernel
def accelerated_steps(
    s: AcceleratedState, labels: LogisticState | None, steps: int, moves: CoordinateUpdates
) -> int:
    """Take up to `steps` steps of `armp`, write them into `moves`, and return how many were taken."""
    now, x, count = s.scalars[0], s.x, 0
    for step in range(steps):
        if count + x.size > moves.value.size:
            return step
        theta, active = 2 / (now.steps + 2), 0
        for j in s.live[: now.live]:
            x[j] = (1 - theta) * s.alpha[j] + theta * s.z[j]
            if x[j] != 0:
                s.support[active] = j
                active += 1
        awake = s.awake[: _take_gradient(s, labels)]
        best = best_atom(s.g, s.ones, s.H)
        for at in range(rmp_moves(x, s.g, s.support[:active], s.H, s.L1, best, s.levels, s.where, s.value)):
            x[s.where[at]] = s.value[at]
        for j in awake:
            if x[j] != s.alpha[j]:
                moves.coordinate[count], moves.value[count] = j, x[j]
                s.alpha[j] = x[j]
                count += 1
        moves.ends[step + 1] = count
        _soft_threshold_mirror_point(s, awake, s.sigma / (theta * s.L1))
        _apply_mirror_map(s, s.live[: now.live])
        now.steps += 1
    return steps


class AcceleratedLoop(StepLoop):
    def __init__(self, problem: Problem, alpha: Floats, w: Floats, q: float, sigma: float) -> None:
        super().__init__(problem.d)
        d, H = problem.d, problem.H.weights
        self.labels, scalars = logistic_state(problem), np.zeros(1, SCALARS)
        scalars["live"] = d
        self.state = AcceleratedState(
            atoms=problem.matrix.atoms,
            y=problem.y,
            reach=(1 - 1e-9) * problem.n / problem.matrix.column_norms,
            ones=np.ones(d),
            H=H._replace(ridge=0.0),
            ridge=H.ridge,
            L1=problem.L1 + H.ridge,
            q=q,
            sigma=sigma,
            scalars=scalars,
            live=np.arange(d),
            awake=np.empty(d, np.int64),
            wakes_at=np.zeros(d),
            alpha=alpha,
            w=w,
            z=alpha.copy(),
            x=alpha.copy(),
            g=np.empty(d),
            last_slopes=np.zeros(problem.n),
            slopes=np.empty(problem.n),
            fresh=np.empty(d),
            support=np.empty(d, np.int64),
            levels=np.empty(d),
            where=np.empty(d + 1, np.int64),
            value=np.empty(d + 1),
        )
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        return accelerated_steps(self.state, self.labels, steps, self.moves)
