"""Implement greedy coordinate descent with the Gauss-Southwell rule, which is matching pursuit at λ = 0."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.algorithms.compiled.greedy import GreedyLoop
from mpexp.algorithms.loop import LoopFactory
from mpexp.algorithms.method import PAPER, SEPARABLE, Method
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.problem.separable import SeparableTerm
from mpexp.theory.bound import Bound, linear_bound


def gs_step(alpha: Floats, g: Floats, H: SeparableTerm, L: Floats) -> Floats:
    """Return the next iterate of Gauss-Southwell coordinate descent, given the gradient g."""
    u = H.prox(alpha - g / L, 1 / L)
    b = u - alpha
    # H(u) − H(α) in a form that does not cancel when b is tiny.
    change = g * b + L / 2 * b**2 + H.weight * (np.abs(u) - np.abs(alpha)) + H.ridge / 2 * (u + alpha) * b
    j = np.argmin(change)
    new = alpha.copy()
    new[j] = u[j]
    return new


@builtin
@dataclass
class GaussSouthwell(Method):
    """Coordinate descent with the Gauss-Southwell rule (`algo=gs`).

    With g = ∇F(α) and u = prox(α − g/L, 1/L), the step sets α_j = u_j for the one j that minimises

        g_j (u_j − α_j) + (L/2)(u_j − α_j)² + H_j(u_j) − H_j(α_j).

    On least squares, δ_k ≤ (1 − mu1/L)^k δ_0. On the LASSO with independent columns,
    δ_k ≤ (1 − mu2/(d·L))^k δ_0. Otherwise no bound is known.

    Source: Moucer, Taylor and Bach, *Geometry-dependent matching pursuit*.

    Parameters
    ----------
    step : {"l1", "l2", "coordinate"}
        Whether L is L1, L2, or each column's own constant. The last has the bounds of L = L1.
    """

    _proof = PAPER
    _supports = SEPARABLE
    _name = "gs"

    step: str = "l1"

    def __post_init__(self) -> None:
        checks.one_of("algo.step", self.step, ("l1", "l2", "coordinate"))

    def _smoothness(self, problem: Problem) -> Floats:
        if self.step == "coordinate":
            return problem.coordinate_L
        return np.full(problem.d, problem.L1 if self.step == "l1" else problem.L2)

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        L = self._smoothness(problem)
        while True:
            alpha = gs_step(alpha, problem.gradient(alpha), problem.H, L)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        return self.local_bound(problem, problem) if problem.is_regular else None

    def local_bound(self, problem: Problem, restricted: Problem) -> Bound:
        name, L = ("L2", problem.L2) if self.step == "l2" else ("L1", problem.L1)
        if problem.H.is_zero:
            return linear_bound(f"(1 − mu1/{name})^k δ_0", restricted.mu1 / L)
        return linear_bound(f"(1 − mu2/(d·{name}))^k δ_0", restricted.matrix.mu2_lower / (restricted.d * L))

    def random_matrix_estimate(self, problem: Problem) -> Bound | None:
        if self.step == "l1" and problem.is_lasso and problem.H.is_zero:
            return linear_bound("(1 − 1/min(n, d))^k δ_0", 1 / min(problem.n, problem.d))
        return None

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        return lambda alpha, rng, cache_bytes: GreedyLoop(
            problem, alpha, self._smoothness(problem), cache_bytes, regularized=False
        )
