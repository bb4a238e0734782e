"""Proximal gradient, and gradient descent at λ = 0:  α⁺ = prox_{H/L2}(α − g/L2)."""

from collections.abc import Iterator

from numpy.random import Generator

from mpexp.algorithms.compiled.gradient import GradientLoop
from mpexp.algorithms.loop import Loop
from mpexp.algorithms.method import Method
from mpexp.problem.arrays import Floats
from mpexp.problem.problem import Problem


def pg_step(problem: Problem, alpha: Floats) -> Floats:
    return problem.prox(alpha - problem.gradient(alpha) / problem.L2, 1 / problem.L2)


class ProximalGradient(Method):
    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        while True:
            alpha = pg_step(problem, alpha)
            yield alpha

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return GradientLoop(problem, alpha, cache_bytes, momentum=False, restart=False)
