"""Proximal gradient, and gradient descent at λ = 0:  α⁺ = prox_{H/L2}(α − g/L2)."""

from collections.abc import Iterator

from numpy.random import Generator

from mpexp.algorithms.compiled.gradient import GradientLoop
from mpexp.bounds.bound import Bound, contraction
from mpexp.bounds.proofs import PAPER, proven_by
from mpexp.engine.loop import Loop
from mpexp.engine.method import EVERYTHING, Method
from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats
from mpexp.inputs.pinned import pinned
from mpexp.problem.problem import Problem
from mpexp.theory.estimates import estimates


def pg_step(problem: Problem, alpha: Floats) -> Floats:
    return problem.prox(alpha - problem.gradient(alpha) / problem.L2, 1 / problem.L2)


@pinned
@proven_by(PAPER)
class ProximalGradient(Method):
    _takes = EVERYTHING

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        while True:
            alpha = pg_step(problem, alpha)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if problem.is_regular:
            return self._rate(problem, problem)
        distance = float((start - optimum.coef) @ (start - optimum.coef))
        return Bound.sublinear(problem.L2 * distance / 2, formula="L2 ‖α_0 − α*‖² / 2k")

    def _rate(self, problem: Problem, part: Problem) -> Bound:
        return contraction("(1 − mu2/L2)^(2k) δ_0", part.matrix.mu2_lower / problem.L2, power=2)

    def _expected(self, problem: Problem) -> Bound | None:
        if not (problem.is_regular and problem.is_separable):
            return None
        expected = estimates(problem.matrix)
        share = expected.mu2_mp_estimate / expected.L2_mp_estimate
        return contraction("Marchenko-Pastur (1 − mu2/L2)^(2k) δ_0", share, power=2)

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return GradientLoop(problem, alpha, cache_bytes, momentum=False, restart=False)
