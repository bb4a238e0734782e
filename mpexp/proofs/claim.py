"""Read a method's own bound as constants c_k, such that it claims δ_k ≤ c_k·L2·‖α_0 − α*‖²."""

from copy import deepcopy

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp.algorithms.guarantees import global_bound
from mpexp.algorithms.method import Method
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem

EXAMPLES = ((9, 4, 0.3), (6, 6, 40.0), (20, 3, 2e-3), (12, 7, 900.0))  # n, d and L2


class _GeneralProblem(Problem):
    """A LASSO that stands for its whole class, so that a built-in method states its general bound."""

    @property
    def is_regular(self) -> bool:
        return False


def example_problems(
    has_penalty: bool, condition: float | None, is_exact: bool
) -> list[tuple[Problem, Optimum]]:
    """Build a few ordinary problems of the class, each around a known optimum.

    Their L2/mu2 is `condition` if `is_exact`. Otherwise it varies, which shows up a claim that depends on it.
    """
    rng = np.random.default_rng(0)
    examples: list[tuple[Problem, Optimum]] = []
    for n, d, L in EXAMPLES:
        left, right = (np.linalg.qr(rng.standard_normal((rows, d)))[0] for rows in (n, d))
        ratio = (condition or 300.0) ** (1 if is_exact else 6 / n)
        P = left * np.sqrt(n * L * np.geomspace(1, 1 / ratio, d)) @ right
        coef, lam = rng.standard_normal(d) * n, L * rng.random() * has_penalty
        y = P @ (coef + np.linalg.solve(P.T @ P, n * lam * np.sign(coef)))  # which makes `coef` optimal
        problem = _GeneralProblem(Matrix(P), y, lam)
        examples.append((problem, Optimum(coef, problem.objective(coef), 0.0, lam * np.sign(coef))))
    return examples


def claimed_constants(
    method: Method, examples: list[tuple[Problem, Optimum]], steps: Indices
) -> Floats | None:
    """Return c_k, which is NaN where nothing is claimed. Return None if the claim has another form."""
    rng, found = np.random.default_rng(1), []
    for problem, optimum in examples:
        offset = rng.standard_normal(problem.d) * 10 ** rng.uniform(-1, 1)
        start = optimum.coef + offset
        bound = global_bound(deepcopy(method), problem, start, optimum)
        values = bound.at(steps, problem.objective(start) - optimum.value) if bound else np.nan * steps
        found.append(values / (problem.L2 * offset @ offset))
    if not np.allclose(found, found[0], rtol=1e-9, atol=0, equal_nan=True):
        return None
    return np.asarray(np.min(found, axis=0))
