"""`armp`. Px and the powers of the mirror map are taken on the supports alone."""

from math import copysign
from typing import NamedTuple

import numpy as np

from mpexp.algorithms.compiled.greedy import oracle, rmp_moves
from mpexp.engine.labels import Labels, labels_of, slopes_at
from mpexp.engine.loop import Loop, Moves
from mpexp.inputs.arrays import Floats, Indices
from mpexp.kernels.atoms import Atoms, correlate
from mpexp.kernels.jit import inner, kernel
from mpexp.kernels.vectors import Terms, add_scaled, prox
from mpexp.problem.problem import Problem


class State(NamedTuple):
    atoms: Atoms
    y: Floats
    everyone: Indices
    ones: Floats
    H: Terms  # without the ridge
    ridge: float
    L1: float  # with it
    q: float
    sigma: float
    k: Indices  # one entry
    alpha: Floats
    w: Floats
    z: Floats
    # Scratch:
    x: Floats
    g: Floats
    slopes: Floats
    support: Indices
    levels: Floats
    where: Indices
    value: Floats


@inner
def _mirror_step(s: State, eta: float) -> None:
    w, z, largest, total = s.w, s.z, 0.0, 0.0
    for j in range(w.size):
        w[j] = prox(s.H, w[j] - eta * s.g[j], 1 / eta)
        largest = max(largest, abs(w[j]))
    for j in range(w.size):
        z[j] = 0.0
        if w[j] != 0:
            size = abs(w[j]) / largest
            z[j] = copysign(size ** (s.q - 1), w[j])
            total += abs(z[j]) * size
    scale = largest * total ** (2 / s.q - 1) if largest > 0 else 0.0
    for j in range(w.size):
        z[j] *= scale


@kernel
def run(s: State, labels: Labels | None, steps: int, moves: Moves) -> int:
    alpha, x, g, d = s.alpha, s.x, s.g, s.alpha.size
    count = 0
    for step in range(steps):
        if count + d > moves.value.size:
            return step
        theta, active = 2 / (s.k[0] + 2), 0
        for j in range(d):
            x[j] = (1 - theta) * alpha[j] + theta * s.z[j]
            if x[j] != 0:
                s.support[active] = j
                active += 1
        slopes_at(s.atoms, x, s.y, labels, s.slopes)
        correlate(s.atoms, s.everyone, s.slopes, 1 / s.y.size, g)
        add_scaled(g, s.ridge, x)
        best = oracle(g, s.ones, s.H)
        for at in range(rmp_moves(x, g, s.support[:active], s.H, s.L1, best, s.levels, s.where, s.value)):
            x[s.where[at]] = s.value[at]
        for j in range(d):
            if x[j] != alpha[j]:
                moves.coordinate[count], moves.value[count] = j, x[j]
                alpha[j] = x[j]
                count += 1
        moves.ends[step + 1] = count
        _mirror_step(s, s.sigma / (theta * s.L1))
        s.k[0] += 1
    return steps


class AcceleratedLoop(Loop):
    def __init__(self, problem: Problem, alpha: Floats, w: Floats, q: float, sigma: float) -> None:
        super().__init__(problem.d)
        d, H = problem.d, problem.H.numbers
        self.labels = labels_of(problem)
        self.state = State(
            atoms=problem.matrix.atoms,
            y=problem.y,
            everyone=np.arange(d),
            ones=np.ones(d),
            H=H._replace(ridge=0.0),
            ridge=H.ridge,
            L1=problem.L1 + H.ridge,
            q=q,
            sigma=sigma,
            k=np.zeros(1, np.int64),
            alpha=alpha,
            w=w,
            z=alpha.copy(),
            x=np.empty(d),
            g=np.empty(d),
            slopes=np.empty(problem.n),
            support=np.empty(d, np.int64),
            levels=np.empty(d),
            where=np.empty(d + 1, np.int64),
            value=np.empty(d + 1),
        )
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        return run(self.state, self.labels, steps, self.moves)
