"""Implement regularized matching pursuit, the paper's main method, and its guarantees."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.algorithms.compiled.greedy import GreedyLoop
from mpexp.algorithms.generalized_step import generalized_step
from mpexp.algorithms.loop import LoopFactory
from mpexp.algorithms.method import PAPER, SEPARABLE, Method
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound, linear_bound


def rmp_step(alpha: Floats, g: Floats, lam: float, L1: float) -> Floats:
    """Return the next iterate of regularized matching pursuit on the LASSO, given the gradient g."""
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
def rmp_linear_bound(problem: Problem, restricted: Problem) -> Bound:
    """Return the linear rate of `rmp` while only the columns of `restricted` move."""
    return linear_bound("(1 − mu1/L1)^k δ_0", restricted.mu1 / problem.L1)


def rmp_sublinear_bound(problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
    """Return the 1/k bound of `rmp`, or None where it does not apply."""
    if problem.H.weight == 0 or problem.loss.least < 0:
        return None
    R = problem.objective(start) / problem.H.weight + float(np.abs(optimum.coef).sum())
    constant = 2 * problem.L1 * R * R
    return Bound.sublinear(constant, 1, formula="2 L1 R² / (k + 1)") if constant < np.inf else None


@builtin
class RegularizedMatchingPursuit(Method):
    """Regularized matching pursuit (`algo=rmp`).

    With g = ∇F(α), the next iterate α⁺ is the exact minimiser of

        ⟨g, α⁺ − α⟩ + (L1/2)‖α⁺ − α‖₁² + H(α⁺).

    On least squares, and where P has independent columns, δ_k ≤ (1 − mu1/L1)^k δ_0. Otherwise, for λ > 0,
    δ_k ≤ 2·L1·R²/(k + 1) with R = G(α_0)/λ + ‖α*‖₁.

    Source: Moucer, Taylor and Bach, *Geometry-dependent matching pursuit*.
    """

    _proof = PAPER
    _supports = SEPARABLE
    _name = "rmp"

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        H, L1 = problem.H, problem.L1
        while True:
            g = problem.gradient(alpha)
            alpha = rmp_step(alpha, g, H.weight, L1) if H.is_l1 else generalized_step(alpha, g, H, L1)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        return (
            rmp_linear_bound(problem, problem)
            if problem.is_regular
            else rmp_sublinear_bound(problem, start, optimum)
        )

    def local_bound(self, problem: Problem, restricted: Problem) -> Bound:
        return rmp_linear_bound(problem, restricted)

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        if 0 < problem.H.ridge < 1e-7 * problem.L1:
            return None  # the compiled step divides by the ridge, so a tiny one would cost it digits
        L = np.full(problem.d, problem.L1)
        return lambda alpha, rng, cache_bytes: GreedyLoop(problem, alpha, L, cache_bytes, regularized=True)
