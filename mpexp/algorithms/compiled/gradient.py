"""The compiled form of proximal gradient and FISTA."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import Atoms, correlate
from mpexp._internal.kernels.jit import kernel
from mpexp._internal.kernels.vectors import PenaltyWeights, scalar_prox
from mpexp.algorithms.compiled.logistic import LogisticState, logistic_state, loss_slopes
from mpexp.algorithms.loop import CoordinateUpdates, StepLoop
from mpexp.problem.problem import Problem


class GradientState(NamedTuple):
    gram: bool  # if so, atoms = PᵀP/n and target = Pᵀy/n; else Pᵀ and y
    atoms: Atoms
    target: Floats
    everyone: Indices
    H: PenaltyWeights
    L: float  # the inverse of the step
    momentum: bool
    restart: bool
    alpha: Floats
    z: Floats
    t: Floats
    residual: Floats
    g: Floats


@kernel
def gradient_steps(
    s: GradientState, labels: LogisticState | None, steps: int, moves: CoordinateUpdates
) -> int:
    """Take up to `steps` steps of `pg` or `fista`, write them into `moves`, and return their count."""
    alpha, z, g, d = s.alpha, s.z, s.g, s.alpha.size
    count = 0
    for k in range(steps):
        if count + d > moves.value.size:
            return k
        loss_slopes(s.atoms, z, s.target, labels, g if s.gram else s.residual)
        if not s.gram:
            correlate(s.atoms, s.everyone, s.residual, 1 / s.residual.size, g)
        new = g
        for j in range(d):
            new[j] = scalar_prox(s.H, z[j] - g[j] / s.L, s.L)

        weight = 0.0
        if s.momentum:
            uphill = 0.0
            for j in range(d if s.restart else 0):
                uphill += (z[j] - new[j]) * (new[j] - alpha[j])
            t = 1.0 if uphill > 0 else s.t[0]
            s.t[0] = (1 + sqrt(1 + 4 * t * t)) / 2
            weight = (t - 1) / s.t[0]
        for j in range(d):
            z[j] = new[j] + weight * (new[j] - alpha[j])
            if new[j] != alpha[j]:
                moves.coordinate[count], moves.value[count] = j, new[j]
                alpha[j] = new[j]
                count += 1
        moves.ends[k + 1] = count
    return steps


class GradientLoop(StepLoop):
    def __init__(
        self,
        problem: Problem,
        alpha: Floats,
        cache_bytes: int,
        step: float,
        *,
        momentum: bool = False,
        restart: bool = False,
    ) -> None:
        super().__init__(problem.d)
        n, d = problem.n, problem.d
        atoms, target = problem.matrix.atoms, problem.y
        self.labels = logistic_state(problem)
        # A gradient costs nnz·d from the Gram matrix, and (nnz + d)·n from P.
        gram = not self.labels and isinstance(atoms, np.ndarray) and d <= n and 8 * d * d <= cache_bytes
        if gram:
            atoms, target = atoms @ problem.P / n, atoms @ target / n
            atoms.flags.writeable = target.flags.writeable = False
        self.state = GradientState(
            gram=gram,
            atoms=atoms,
            target=target,
            everyone=np.arange(d),
            H=problem.H.weights,
            L=problem.L2 / step,
            momentum=momentum,
            restart=restart,
            alpha=alpha,
            z=alpha.copy(),
            t=np.ones(1),
            residual=np.empty(n),
            g=np.empty(d),
        )
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        return gradient_steps(self.state, self.labels, steps, self.moves)
