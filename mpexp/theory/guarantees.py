"""Which bound holds for which method on which problem. docs/theory.md has the table and the proofs."""

from collections.abc import Callable
from dataclasses import replace
from math import expm1, sqrt

import numpy as np

from mpexp.algorithms.cd import CoordinateDescent
from mpexp.algorithms.corrective import Corrective
from mpexp.algorithms.fista import Fista
from mpexp.algorithms.gs import GaussSouthwell
from mpexp.algorithms.method import Method
from mpexp.algorithms.pg import ProximalGradient
from mpexp.algorithms.rmp import RegularizedMatchingPursuit
from mpexp.algorithms.ultimate import Ultimate
from mpexp.bound import Bound, linear, sublinear
from mpexp.problem.arrays import EPS, Floats
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem
from mpexp.theory.estimates import estimates
from mpexp.theory.optimum import Optimum

# A subclass may take other steps, so a method is known by its exact type.
WITH_GUARANTEES = (
    ProximalGradient,
    Fista,
    GaussSouthwell,
    RegularizedMatchingPursuit,
    Corrective,
    CoordinateDescent,
    Ultimate,
)


def _as_good_as_rmp(method: Method, problem: Problem) -> bool:
    """Whether each step lowers G at least as far as the minimum of `rmp`'s model."""
    if isinstance(method, Ultimate):
        return method.inner in ("lp", "cvxpy")
    # With a ridge, `rmp` may add many atoms in a step, and `corrective` only one.
    return isinstance(method, RegularizedMatchingPursuit) or (
        isinstance(method, Corrective) and not problem.H.ridge
    )


def _linear_bound(method: Method, problem: Problem, mu1: float, mu2: float, d: int) -> Bound | None:
    """The rate that these constants give, on d columns."""
    if isinstance(method, ProximalGradient):
        return linear("(1 − mu2/L2)^(2k) δ_0", mu2 / problem.L2, power=2)
    if isinstance(method, GaussSouthwell):
        name, L = ("L2", problem.L2) if method.step == "l2" else ("L1", problem.L1)
        if problem.H.is_zero:
            return linear(f"(1 − mu1/{name})^k δ_0", mu1 / L)
        return linear(f"(1 − mu2/(d·{name}))^k δ_0", mu2 / (d * L))
    if isinstance(method, CoordinateDescent) and method.order == "random":
        return replace(linear("(1 − mu2/(d·L1))^k δ_0", mu2 / (d * problem.L1)), kind="expectation")
    return linear("(1 − mu1/L1)^k δ_0", mu1 / problem.L1) if _as_good_as_rmp(method, problem) else None


def _sublinear_bound(method: Method, problem: Problem, start: Floats, best: Optimum) -> Bound | None:
    squares = (start - best.alpha) ** 2
    if isinstance(method, ProximalGradient):
        return sublinear("L2 ‖α_0 − α*‖² / 2k", problem.L2 * squares.sum() / 2, shift=0)
    if isinstance(method, Fista) and not method.restart:
        return sublinear("2 L2 ‖α_0 − α*‖² / (k + 1)²", 2 * problem.L2 * squares.sum(), shift=1, power=2)
    if isinstance(method, CoordinateDescent) and method.order == "random":
        size = float(problem.coordinate_L @ squares) / 2 + problem.objective(start) - best.value
        bound = sublinear("d (‖α_0 − α*‖²_L / 2 + δ_0) / (k + d)", problem.d * size, shift=problem.d)
        return replace(bound, kind="expectation")
    if _as_good_as_rmp(method, problem) and problem.H.weight > 0:
        R = problem.objective(start) / problem.H.weight + np.abs(best.alpha).sum()
        return sublinear("2 L1 R² / (k + 1)", 2 * problem.L1 * R**2, shift=1)
    return None


def _converges_linearly(method: Method, problem: Problem) -> bool:
    always = isinstance(method, Ultimate) or problem.H.is_zero
    return problem.loss.quadratic and (always or problem.matrix.rank == problem.d)


def _exactness(bound: Bound, method: Method) -> Bound:
    """A conic solver's step is only as exact as its tolerance, which is absolute."""
    return (
        replace(bound, kind="estimate") if isinstance(method, Ultimate) and method.inner == "cvxpy" else bound
    )


def guarantee(method: Method, problem: Problem, start: Floats, best: Optimum, mu1: float) -> Bound | None:
    """The bound on the whole run, given a proven lower bound on mu1. None if none is known."""
    if type(method) not in WITH_GUARANTEES:
        return None
    bound = None
    if _converges_linearly(method, problem):
        bound = _linear_bound(method, problem, mu1, problem.matrix.mu2_lower, problem.d)
    bound = bound or _sublinear_bound(method, problem, start, best)
    return bound and _exactness(bound, method)


def local_bound(
    method: Method,
    problem: Problem,
    last: Floats,
    best: Optimum,
    since: tuple[int, float],
    mu1_of: Callable[[Matrix], float],
) -> Bound | None:
    """The linear rate of the last support, `since` the step at which it settled and the gap there."""
    support = last != 0
    if (
        type(method) not in WITH_GUARANTEES
        or not problem.is_lasso
        or not problem.matrix.coordinate_L[support].any()
    ):
        return None
    if isinstance(method, CoordinateDescent):  # it keeps drawing from all d coordinates
        return None
    matrix = problem.matrix if support.all() else Matrix(problem.P[:, support])
    independent = matrix.rank == matrix.d
    mu1 = 0.0 if isinstance(method, ProximalGradient | Fista) else mu1_of(matrix)
    bound = _linear_bound(method, problem, mu1, matrix.mu2_lower, matrix.d)
    if bound is None:
        return None
    kind = "proven" if independent and np.array_equal(support, best.alpha != 0) else "estimate"
    formula = bound.formula.replace("δ_0", "δ_k₀").replace("2k", "2(k − k₀)").replace("^k", "^(k − k₀)")
    local = replace(bound, name="local", kind=kind, formula=formula, start=since[0], gap_at_start=since[1])
    return _exactness(local, method)


def random_matrix_estimate(method: Method, problem: Problem) -> Bound | None:
    """The rate expected of i.i.d. entries, where the paper gives one."""
    expected = estimates(problem.matrix)
    if type(method) is ProximalGradient and _converges_linearly(method, problem):
        share = expected.mu2_mp_estimate / expected.L2_mp_estimate
        bound = linear("Marchenko-Pastur (1 − mu2/L2)^(2k) δ_0", share, power=2)
    elif type(method) is GaussSouthwell and method.step == "l1" and problem.is_lasso and problem.H.is_zero:
        bound = linear("(1 − 1/min(n, d))^k δ_0", expected.mu1_over_L1_limit_estimate)
    else:
        return None
    return replace(bound, name="random_matrix", kind="estimate")


def rounding_floor(problem: Problem, best: Optimum, sizes: Floats, steps: int, bound: Bound | None) -> float:
    """Gaps below this say nothing. `sizes` bounds |α| along the run.

    A step disturbs √δ by about η. The disturbances add up, until the method contracts them away.
    """
    spread = problem.matrix.scales @ sizes + np.linalg.norm(problem.y)
    eta = 4 * EPS * float(spread) / sqrt(2 * problem.n)
    pile = float(max(steps, 1))
    if bound and bound.log_rate:
        pile = min(pile, -1 / expm1(bound.log_rate / 2))
    return max(best.duality_gap, (eta * pile) ** 2)
