"""Regularized matching pursuit: α⁺ is the exact minimiser of

⟨g, α⁺ − α⟩ + (L1/2)‖α⁺ − α‖₁² + H(α⁺).
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from mpexp.algorithms.compiled.greedy import GreedyLoop
from mpexp.algorithms.generalized_step import generalized_step
from mpexp.algorithms.loop import Loop
from mpexp.algorithms.method import Method
from mpexp.problem.arrays import Floats
from mpexp.problem.problem import Problem


def rmp_step(alpha: Floats, g: Floats, lam: float, L1: float) -> Floats:
    """The step for H = λ‖·‖₁: shrink the atoms that gain most by it, then add the oracle's."""
    j = np.argmax(np.abs(g))
    z_min = max(abs(g[j]) - lam, 0.0)
    atoms = np.flatnonzero(alpha != 0)
    z = lam + np.sign(alpha[atoms]) * g[atoms]

    new, moved = alpha.copy(), 0.0
    for rank in np.argsort(-z, kind="stable")[: np.count_nonzero(z > z_min)]:
        i, room = atoms[rank], z[rank] / L1 - moved
        if room < abs(alpha[i]):
            new[i] -= np.sign(alpha[i]) * max(room, 0.0)
            return new
        new[i] = 0.0
        moved += abs(alpha[i])
    new[j] -= np.sign(g[j]) * max(z_min / L1 - moved, 0.0)
    return new


class RegularizedMatchingPursuit(Method):
    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        H, L1 = problem.H, problem.L1
        while True:
            g = problem.gradient(alpha)
            alpha = rmp_step(alpha, g, H.weight, L1) if H.is_l1 else generalized_step(alpha, g, H, L1)
            yield alpha

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return GreedyLoop(problem, alpha, np.full(problem.d, problem.L1), cache_bytes, regularized=True)
