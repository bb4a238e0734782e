"""Proximal coordinate descent. One step is one coordinate:  α_j⁺ = prox_{H_j/L_j}(α_j − g_j/L_j)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.random import Generator

from mpexp import checks
from mpexp.algorithms.compiled.coordinate import CoordinateLoop
from mpexp.algorithms.loop import Loop
from mpexp.algorithms.method import Method
from mpexp.problem.arrays import Floats, Indices
from mpexp.problem.problem import Problem


@dataclass
class CoordinateDescent(Method):
    order: str = "random"

    def __post_init__(self) -> None:
        checks.one_of("algo.order", self.order, ("random", "cyclic"))

    def rounds(self, d: int, rng: Generator) -> Iterator[Indices]:
        """The coordinates to visit, in whole passes of some thousands of steps."""
        passes = 1 + 4096 // d
        while True:
            yield (
                rng.integers(d, size=passes * d) if self.order == "random" else np.tile(np.arange(d), passes)
            )

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        L = problem.coordinate_L
        for j in chain.from_iterable(self.rounds(problem.d, rng)):
            g_j = problem.P[:, j] @ problem.loss.slope(problem.predict(alpha), problem.y) / problem.n
            alpha[j] = problem.prox(alpha[j] - g_j / L[j], 1 / L[j])
            yield alpha

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return CoordinateLoop(problem, alpha, self.rounds(problem.d, rng))
