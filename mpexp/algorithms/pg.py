"""Implement the proximal gradient method, which is gradient descent at λ = 0."""

from collections.abc import Iterator

from numpy.random import Generator

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.algorithms.compiled.gradient import GradientLoop
from mpexp.algorithms.loop import LoopFactory
from mpexp.algorithms.method import EVERYTHING, PAPER, Method
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound, linear_bound
from mpexp.theory.estimates import random_matrix_estimates


def pg_step(problem: Problem, alpha: Floats) -> Floats:
    """Return the point that one proximal gradient step from α reaches."""
    return problem.prox(alpha - problem.gradient(alpha) / problem.L2, 1 / problem.L2)


@builtin
class ProximalGradient(Method):
    """Proximal gradient (`algo=pg`).

    The step is α⁺ = prox(α − ∇F(α)/L2, 1/L2).

    On least squares, and where P has independent columns, δ_k ≤ (1 − mu2/L2)^(2k) δ_0. Otherwise
    δ_k ≤ L2·‖α_0 − α*‖²/2k.

    Source: Moucer, Taylor and Bach, *Geometry-dependent matching pursuit*, who state the power k.
    """

    _proof = PAPER
    _supports = EVERYTHING

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        while True:
            alpha = pg_step(problem, alpha)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if problem.is_regular:
            return self.local_bound(problem, problem)
        distance = float((start - optimum.coef) @ (start - optimum.coef))
        return Bound.sublinear(problem.L2 * distance / 2, formula="L2 ‖α_0 − α*‖² / 2k")

    def local_bound(self, problem: Problem, restricted: Problem) -> Bound:
        return linear_bound("(1 − mu2/L2)^(2k) δ_0", restricted.matrix.mu2_lower / problem.L2, power=2)

    def random_matrix_estimate(self, problem: Problem) -> Bound | None:
        if not (problem.is_regular and problem.is_separable):
            return None
        expected = random_matrix_estimates(problem.matrix)
        share = expected.mu2_mp_estimate / expected.L2_mp_estimate
        return linear_bound("Marchenko-Pastur (1 − mu2/L2)^(2k) δ_0", share, power=2)

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        return lambda alpha, rng, cache_bytes: GradientLoop(
            problem, alpha, cache_bytes, momentum=False, restart=False
        )
