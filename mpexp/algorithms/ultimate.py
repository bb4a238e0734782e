"""Implement the paper's ultimate method, which converges linearly on every LASSO problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import ceil, exp, log, log1p

from numpy.random import Generator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.algorithms.loop import CountedIterates
from mpexp.algorithms.method import PAPER, Method, SupportedProblems
from mpexp.algorithms.rmp import rmp_linear_bound, rmp_step, rmp_sublinear_bound
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound

Step = Callable[[Floats, Floats], Floats]  # (α, g) → α⁺
DEFAULT_ITERS = {"lp": 500, "cvxpy": 30, "am": 100, "arbcd": 100}


@builtin
@dataclass
class Ultimate(Method):
    """The ultimate method (`algo=ultimate`).

    With g = ∇F(α), the next iterate is the ν of the pair (β, ν) that solves

        min ⟨g, β⟩ + (L1/2)‖β‖₁² + λ‖ν‖₁   subject to  Pν = P(α + β).

    With exact steps, δ_k ≤ (1 − mu1/L1)^k δ_0 on every LASSO problem.

    Source: Moucer, Taylor and Bach, *Geometry-dependent matching pursuit*.

    Parameters
    ----------
    inner : {"lp", "cvxpy", "am", "arbcd"}
        How a step is solved. Only "lp" is exact. docs/reference.md explains the other keys, which tune
        the inexact solvers.
    """

    _proof = PAPER
    _supports = (SupportedProblems(penalties=("l1",)),)  # its step is defined by the gauge of ‖·‖₁
    _needs_dense_matrix = True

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
        self.inner_iters = checks.whole_number("algo.inner_iters", self.inner_iters)
        self.max_inner_iters = checks.whole_number("algo.max_inner_iters", self.max_inner_iters)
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
        return CountedIterates(_repeat_step(self._inner_solver(problem, rng, counts), problem, alpha), counts)

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if problem.loss.quadratic and problem.spectral:
            return self.local_bound(problem, problem)
        return self._as_exact_as_its_steps(rmp_sublinear_bound(problem, start, optimum))

    def local_bound(self, problem: Problem, restricted: Problem) -> Bound | None:
        return self._as_exact_as_its_steps(rmp_linear_bound(problem, restricted))

    def _as_exact_as_its_steps(self, bound: Bound | None) -> Bound | None:
        if bound and self.inner == "cvxpy":  # a conic solver's tolerance is absolute
            return replace(bound, kind="estimate")
        return bound if self.inner == "lp" else None

    def _inner_budget(self, k: int, mu_over_L: float) -> int:
        """Return the number of inner steps at step k, as the key `budget` sets it."""
        growth = 1.0 if self.budget == "constant" else float(k)
        if self.budget == "exponential":
            exponent = -2 * k * log1p(-min(mu_over_L, 1 - 1e-15))
            growth = max(growth, exp(min(exponent, log(self.max_inner_iters))))
        return min(ceil(self.inner_iters * growth), self.max_inner_iters)

    def _inner_solver(self, problem: Problem, rng: Generator, counts: dict[str, int]) -> Step:
        lam, L1 = problem.H.weight, problem.L1
        if self.inner == "lp" and (lam == 0 or problem.matrix.rank == problem.d):
            return lambda alpha, g: rmp_step(alpha, g, lam, L1)  # ν = α + β
        # B has P's kernel and orthonormal rows, so the constraint is as well conditioned as can be.
        B = problem.matrix.svd[2]
        if self.inner == "lp":
            from mpexp.algorithms.inner.lp import LinearStepSolver

            return LinearStepSolver(B, lam, L1, counts).step
        if self.inner == "cvxpy":
            from mpexp.algorithms.inner.conic import ConicStepSolver

            return ConicStepSolver(B, lam, L1, self.solver).step
        from mpexp.algorithms.inner.reweighted import ReweightedStepSolver

        mu_over_L = problem.mu2 / problem.d / L1
        budgets = (self._inner_budget(k, mu_over_L) for k in count(1))
        first = max(self.epsilon_start, self.epsilon) if self.smoothing == "geometric" else self.epsilon
        return ReweightedStepSolver(
            B, lam, L1, budgets, (first, self.epsilon), rng if self.inner == "arbcd" else None
        ).step


def _repeat_step(step: Step, problem: Problem, alpha: Floats) -> Iterator[Floats]:
    while True:
        alpha = step(alpha, problem.gradient(alpha))
        yield alpha
