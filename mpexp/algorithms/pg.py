"""Implement the proximal gradient method, which is gradient descent at λ = 0."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from numpy.random import Generator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.algorithms.compiled.gradient import GradientLoop
from mpexp.algorithms.loop import LoopFactory
from mpexp.algorithms.method import EVERYTHING, PAPER, Method
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound, linear_bound
from mpexp.theory.estimates import random_matrix_estimates


def pg_step(problem: Problem, alpha: Floats, L: float) -> Floats:
    """Return the point that one proximal gradient step of size 1/L from α reaches."""
    return problem.prox(alpha - problem.gradient(alpha) / L, 1 / L)


@builtin
@dataclass(kw_only=True)
class ProximalGradient(Method):
    """Proximal gradient (`algo=pg`).

    With t = step/L2, the next iterate is α⁺ = prox(α − t·∇F(α), t).

    On least squares, and where P has independent columns, δ_k ≤ ρ^(2k) δ_0 for any step below 2, where ρ is
    the larger of 1 − t·mu2 and t·L2 − 1. Otherwise δ_k ≤ ‖α_0 − α*‖²/(2tk) for any step up to 1.

    Source: Moucer, Taylor and Bach, *Geometry-dependent matching pursuit*, for the step 1. For other steps,
    Taylor, Hendrickx and Glineur (2018) and Beck and Teboulle (2009).

    Parameters
    ----------
    step : float
        The step size, as a multiple of 1/L2.
    """

    _proof = PAPER
    _supports = EVERYTHING
    _unsaid: ClassVar[dict[str, Any]] = {"step": 1}

    step: float = 1.0

    def __post_init__(self) -> None:
        checks.between("algo.step", self.step, 0)

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        L = problem.L2 / self.step
        while True:
            alpha = pg_step(problem, alpha, L)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if problem.is_regular:
            return self.local_bound(problem, problem)
        if self.step > 1:
            return None
        distance = float((start - optimum.coef) @ (start - optimum.coef))
        bound = Bound.sublinear(
            problem.L2 * distance / (2 * self.step), formula=f"L2 ‖α_0 − α*‖² / {2 * self.step:g}k"
        )
        return bound if self.step == 1 else replace(bound, proof="Beck and Teboulle (2009)")

    def local_bound(self, problem: Problem, restricted: Problem) -> Bound | None:
        share = self.step * restricted.matrix.mu2_lower / problem.L2
        if self.step == 1:
            return linear_bound("(1 − mu2/L2)^(2k) δ_0", share, power=2)
        if self.step >= 2:
            return None
        bound = linear_bound("max(1 − step·mu2/L2, step − 1)^(2k) δ_0", min(share, 2 - self.step), power=2)
        return replace(bound, proof="Taylor, Hendrickx and Glineur (2018)")

    def random_matrix_estimate(self, problem: Problem) -> Bound | None:
        if not (problem.is_regular and problem.is_separable and self.step == 1):
            return None
        expected = random_matrix_estimates(problem.matrix)
        share = expected.mu2_mp_estimate / expected.L2_mp_estimate
        return linear_bound("Marchenko-Pastur (1 − mu2/L2)^(2k) δ_0", share, power=2)

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        return lambda alpha, rng, cache_bytes: GradientLoop(problem, alpha, cache_bytes, self.step)
