"""`cd`, with the loss's slopes kept up to date."""

from collections.abc import Iterator

import numpy as np

from mpexp.engine.labels import Labels, labels_of, slopes_after, slopes_at
from mpexp.engine.loop import Loop, Moves
from mpexp.inputs.arrays import Floats, Indices
from mpexp.kernels.atoms import Atoms, atom_dot, sum_for_dots
from mpexp.kernels.jit import kernel
from mpexp.kernels.vectors import Terms, prox
from mpexp.problem.problem import Problem


@kernel
def run(
    atoms: Atoms,
    labels: Labels | None,
    H: Terms,
    L: Floats,
    order: Indices,
    alpha: Floats,
    slopes: Floats,
    moves: Moves,
) -> None:
    count, total = 0, sum_for_dots(atoms, slopes)
    for k in range(order.size):
        j = order[k]
        new = prox(H, alpha[j] - atom_dot(atoms, j, slopes, total) / slopes.size / L[j], L[j])
        if new != alpha[j]:
            slopes_after(atoms, j, new - alpha[j], labels, slopes)
            total = sum_for_dots(atoms, slopes)
            moves.coordinate[count], moves.value[count] = j, new
            alpha[j] = new
            count += 1
        moves.ends[k + 1] = count


class CoordinateLoop(Loop):
    def __init__(self, problem: Problem, alpha: Floats, rounds: Iterator[Indices]) -> None:
        super().__init__(problem.d)
        self.problem, self.alpha, self.rounds = problem, alpha, rounds
        self.L, self.labels, self.slopes = problem.coordinate_L, labels_of(problem), np.empty(problem.n)
        self.order = np.zeros(0, np.int64)
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        atoms = self.problem.matrix.atoms
        if self.order.size == 0:
            self.order = next(self.rounds)
            slopes_at(atoms, self.alpha, self.problem.y, self.labels, self.slopes)  # against drift
        now, self.order = self.order[:steps], self.order[steps:]
        run(atoms, self.labels, self.problem.H.numbers, self.L, now, self.alpha, self.slopes, self.moves)
        return now.size
