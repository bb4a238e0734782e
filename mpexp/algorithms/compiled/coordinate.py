"""The compiled form of coordinate descent, which keeps the loss's slopes up to date."""

from collections.abc import Iterator

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import Atoms, atom_dot, centring_sum
from mpexp._internal.kernels.jit import kernel
from mpexp._internal.kernels.vectors import PenaltyWeights, scalar_prox
from mpexp.algorithms.compiled.logistic import LogisticState, logistic_state, loss_slopes, update_loss_slopes
from mpexp.algorithms.loop import CoordinateUpdates, StepLoop
from mpexp.problem.problem import Problem


@kernel
def coordinate_steps(
    atoms: Atoms,
    labels: LogisticState | None,
    H: PenaltyWeights,
    L: Floats,
    order: Indices,
    alpha: Floats,
    slopes: Floats,
    moves: CoordinateUpdates,
) -> None:
    """Take a step of coordinate descent for each coordinate in `order`, and write them into `moves`."""
    count, total = 0, centring_sum(atoms, slopes)
    for k in range(order.size):
        j = order[k]
        new = scalar_prox(H, alpha[j] - atom_dot(atoms, j, slopes, total) / slopes.size / L[j], L[j])
        if new != alpha[j]:
            update_loss_slopes(atoms, j, new - alpha[j], labels, slopes)
            total = centring_sum(atoms, slopes)
            moves.coordinate[count], moves.value[count] = j, new
            alpha[j] = new
            count += 1
        moves.ends[k + 1] = count


class CoordinateLoop(StepLoop):
    def __init__(self, problem: Problem, alpha: Floats, rounds: Iterator[Indices]) -> None:
        super().__init__(problem.d)
        self.problem, self.alpha, self.rounds = problem, alpha, rounds
        self.L, self.labels, self.slopes = problem.coordinate_L, logistic_state(problem), np.empty(problem.n)
        self.order = np.zeros(0, np.int64)
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        atoms = self.problem.matrix.atoms
        if self.order.size == 0:
            self.order = next(self.rounds)
            loss_slopes(atoms, self.alpha, self.problem.y, self.labels, self.slopes)  # against drift
        now, self.order = self.order[:steps], self.order[steps:]
        coordinate_steps(
            atoms, self.labels, self.problem.H.weights, self.L, now, self.alpha, self.slopes, self.moves
        )
        return now.size
