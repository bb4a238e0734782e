"""`cd` on the LASSO, with the residual kept up to date."""

from collections.abc import Iterator

import numpy as np

from mpexp.base.arrays import Floats, Indices
from mpexp.base.jit import kernel
from mpexp.base.vectors import add_scaled, combine, dot, soft_threshold
from mpexp.engine.loop import Loop, Moves
from mpexp.problem.problem import Problem


@kernel
def run(
    atoms: Floats, L: Floats, lam: float, order: Indices, alpha: Floats, residual: Floats, moves: Moves
) -> None:
    count = 0
    for k in range(order.size):
        j = order[k]
        new = soft_threshold(alpha[j] - dot(atoms[j], residual) / residual.size / L[j], lam / L[j])
        if new != alpha[j]:
            add_scaled(residual, new - alpha[j], atoms[j])
            moves.coordinate[count], moves.value[count] = j, new
            alpha[j] = new
            count += 1
        moves.ends[k + 1] = count


class CoordinateLoop(Loop):
    def __init__(self, problem: Problem, alpha: Floats, rounds: Iterator[Indices]) -> None:
        super().__init__(problem.d)
        self.problem, self.alpha, self.rounds = problem, alpha, rounds
        self.L, self.residual = problem.coordinate_L, np.empty(problem.n)
        self.order = np.zeros(0, np.int64)
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        atoms = self.problem.P.T
        if self.order.size == 0:
            self.order = next(self.rounds)
            combine(atoms, self.alpha, self.problem.y, self.residual)  # against drift
        now, self.order = self.order[:steps], self.order[steps:]
        run(atoms, self.L, self.problem.H.weight, now, self.alpha, self.residual, self.moves)
        return now.size
