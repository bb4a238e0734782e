"""Coordinate descent with the Gauss-Southwell rule; matching pursuit at λ = 0.

With u = prox_{H/L}(α − g/L), set α_j = u_j for the j that minimises

    g_j (u_j − α_j) + (L/2)(u_j − α_j)² + H_j(u_j) − H_j(α_j).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mpexp.algorithms.compiled.greedy import GreedyLoop
from mpexp.bounds.bound import Bound, contraction
from mpexp.bounds.proofs import PAPER, proven_by
from mpexp.engine.loop import Loop
from mpexp.engine.method import SEPARABLE, Method
from mpexp.exact.certificate import Optimum
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.pinned import pinned
from mpexp.problem.problem import Problem
from mpexp.problem.separable import Separable


def gs_step(alpha: Floats, g: Floats, H: Separable, L: Floats) -> Floats:
    u = H.prox(alpha - g / L, 1 / L)
    b = u - alpha
    # H(u) − H(α) in a form that does not cancel when b is tiny.
    change = g * b + L / 2 * b**2 + H.weight * (np.abs(u) - np.abs(alpha)) + H.ridge / 2 * (u + alpha) * b
    j = np.argmin(change)
    new = alpha.copy()
    new[j] = u[j]
    return new


@pinned
@proven_by(PAPER)
@dataclass
class GaussSouthwell(Method):
    _takes = SEPARABLE
    _name = "gs"

    step: str = "l1"

    def __post_init__(self) -> None:
        checks.one_of("algo.step", self.step, ("l1", "l2", "coordinate"))

    def L(self, problem: Problem) -> Floats:
        if self.step == "coordinate":
            return problem.coordinate_L
        return np.full(problem.d, problem.L1 if self.step == "l1" else problem.L2)

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        L = self.L(problem)
        while True:
            alpha = gs_step(alpha, problem.gradient(alpha), problem.H, L)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        return self._rate(problem, problem) if problem.is_regular else None

    def _rate(self, problem: Problem, part: Problem) -> Bound:
        name, L = ("L2", problem.L2) if self.step == "l2" else ("L1", problem.L1)
        if problem.H.is_zero:
            return contraction(f"(1 − mu1/{name})^k δ_0", part.mu1 / L)
        return contraction(f"(1 − mu2/(d·{name}))^k δ_0", part.matrix.mu2_lower / (part.d * L))

    def _expected(self, problem: Problem) -> Bound | None:
        if self.step == "l1" and problem.is_lasso and problem.H.is_zero:
            return contraction("(1 − 1/min(n, d))^k δ_0", 1 / min(problem.n, problem.d))
        return None

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return GreedyLoop(problem, alpha, self.L(problem), cache_bytes, regularized=False)
