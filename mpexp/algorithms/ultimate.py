"""The ultimate method: α⁺ = ν, where (β, ν) solves

min ⟨g, β⟩ + (L1/2)‖β‖₁² + λ‖ν‖₁   subject to  Pν = P(α + β).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import ceil, exp, log, log1p

from numpy.random import Generator

from mpexp.algorithms.rmp import rmp_rate, rmp_step, rmp_sublinear
from mpexp.bounds.bound import Bound
from mpexp.bounds.proofs import PAPER, proven_by
from mpexp.engine.loop import Counting
from mpexp.engine.method import Method, Takes
from mpexp.exact.certificate import Optimum
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.pinned import pinned
from mpexp.problem.problem import Problem

Step = Callable[[Floats, Floats], Floats]  # (α, g) → α⁺
DEFAULT_ITERS = {"lp": 500, "cvxpy": 30, "am": 100, "arbcd": 100}


@pinned
@proven_by(PAPER)
@dataclass
class Ultimate(Method):
    _takes = (Takes(penalties=("l1",)),)  # its step is defined by the gauge of ‖·‖₁
    _needs_dense = True

    inner: str = "lp"
    solver: str = "CLARABEL"
    smoothing: str = "geometric"
    epsilon: float = 1e-12
    epsilon_start: float = 0.1
    budget: str = "constant"
    inner_iters: int = 300
    max_inner_iters: int = 100_000

    def __post_init__(self) -> None:
        checks.one_of("algo.inner", self.inner, DEFAULT_ITERS)
        checks.one_of("algo.smoothing", self.smoothing, ("fixed", "geometric"))
        checks.one_of("algo.budget", self.budget, ("constant", "linear", "exponential"))
        checks.between("algo.epsilon", self.epsilon, 0)
        checks.between("algo.epsilon_start", self.epsilon_start, 0)
        self.inner_iters = checks.whole("algo.inner_iters", self.inner_iters)
        self.max_inner_iters = checks.whole("algo.max_inner_iters", self.max_inner_iters)
        if self.inner == "cvxpy":
            checks.installed_solver("algo.solver", self.solver)

    @property
    def default_iters(self) -> int:
        return DEFAULT_ITERS[self.inner]

    @property
    def _revision(self) -> int:
        return 2 if self.inner == "lp" else 1

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        counts: dict[str, int] = {}
        # Built here, not in the generator, so that set-up stays off the method's clock.
        return Counting(_repeat(self._step(problem, rng, counts), problem, alpha), counts)

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if problem.loss.quadratic and problem.spectral:
            return self._rate(problem, problem)
        return self._as_exact_as_its_steps(rmp_sublinear(problem, start, optimum))

    def _rate(self, problem: Problem, part: Problem) -> Bound | None:
        return self._as_exact_as_its_steps(rmp_rate(problem, part))

    def _as_exact_as_its_steps(self, bound: Bound | None) -> Bound | None:
        if bound and self.inner == "cvxpy":  # a conic solver's tolerance is absolute
            return replace(bound, kind="estimate")
        return bound if self.inner == "lp" else None

    def inner_budget(self, k: int, mu_over_L: float) -> int:
        """inner_iters times 1, k, or max(k, (1 − mu/L1)^(−2k)), and at most max_inner_iters."""
        growth = 1.0 if self.budget == "constant" else float(k)
        if self.budget == "exponential":
            exponent = -2 * k * log1p(-min(mu_over_L, 1 - 1e-15))
            growth = max(growth, exp(min(exponent, log(self.max_inner_iters))))
        return min(ceil(self.inner_iters * growth), self.max_inner_iters)

    def _step(self, problem: Problem, rng: Generator, counts: dict[str, int]) -> Step:
        lam, L1 = problem.H.weight, problem.L1
        if self.inner == "lp" and (lam == 0 or problem.matrix.rank == problem.d):
            return lambda alpha, g: rmp_step(alpha, g, lam, L1)  # ν = α + β
        # B has P's kernel and orthonormal rows, so the constraint is as well conditioned as can be.
        B = problem.matrix.svd[2]
        if self.inner == "lp":
            from mpexp.algorithms.inner.lp import LinearProgram

            return LinearProgram(B, lam, L1, counts).step
        if self.inner == "cvxpy":
            from mpexp.algorithms.inner.conic import ConicProgram

            return ConicProgram(B, lam, L1, self.solver).step
        from mpexp.algorithms.inner.reweighted import Reweighted

        mu_over_L = problem.mu2 / problem.d / L1
        budgets = (self.inner_budget(k, mu_over_L) for k in count(1))
        first = max(self.epsilon_start, self.epsilon) if self.smoothing == "geometric" else self.epsilon
        return Reweighted(
            B, lam, L1, budgets, (first, self.epsilon), rng if self.inner == "arbcd" else None
        ).step


def _repeat(step: Step, problem: Problem, alpha: Floats) -> Iterator[Floats]:
    while True:
        alpha = step(alpha, problem.gradient(alpha))
        yield alpha
