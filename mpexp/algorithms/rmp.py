"""Regularized matching pursuit: α⁺ is the exact minimiser of

⟨g, α⁺ − α⟩ + (L1/2)‖α⁺ − α‖₁² + H(α⁺).
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from mpexp.algorithms.compiled.greedy import GreedyLoop
from mpexp.algorithms.generalized_step import generalized_step
from mpexp.bounds.bound import Bound, contraction
from mpexp.bounds.proofs import PAPER, proven_by
from mpexp.engine.loop import Loop
from mpexp.engine.method import SEPARABLE, Method
from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats
from mpexp.inputs.pinned import pinned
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


# These hold for any method whose step lowers G at least as far as the minimum of this model.
def rmp_rate(problem: Problem, part: Problem) -> Bound:
    return contraction("(1 − mu1/L1)^k δ_0", part.mu1 / problem.L1)


def rmp_sublinear(problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
    if problem.H.weight == 0 or problem.loss.least < 0:
        return None
    R = problem.objective(start) / problem.H.weight + float(np.abs(optimum.coef).sum())
    constant = 2 * problem.L1 * R * R
    return Bound.sublinear(constant, 1, formula="2 L1 R² / (k + 1)") if constant < np.inf else None


@pinned
@proven_by(PAPER)
class RegularizedMatchingPursuit(Method):
    _takes = SEPARABLE
    _name = "rmp"

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        H, L1 = problem.H, problem.L1
        while True:
            g = problem.gradient(alpha)
            alpha = rmp_step(alpha, g, H.weight, L1) if H.is_l1 else generalized_step(alpha, g, H, L1)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        return rmp_rate(problem, problem) if problem.is_regular else rmp_sublinear(problem, start, optimum)

    def _rate(self, problem: Problem, part: Problem) -> Bound:
        return rmp_rate(problem, part)

    def _is_compiled(self, problem: Problem) -> bool:
        # The compiled step divides by the ridge, so a tiny one would cost it digits.
        return super()._is_compiled(problem) and not 0 < problem.H.ridge < 1e-7 * problem.L1

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return GreedyLoop(problem, alpha, np.full(problem.d, problem.L1), cache_bytes, regularized=True)
