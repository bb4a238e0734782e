"""Ask a method for its bounds, and say how far each can be trusted."""

import inspect
from dataclasses import replace
from math import sqrt

import numpy as np

from mpexp.bounds.bound import Bound, pile, rounding_floor
from mpexp.engine.method import Algorithm, Method
from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import EPS, Floats
from mpexp.inputs.errors import UserError, describe, place
from mpexp.problem.problem import Problem


def _is_ours(cls: type) -> bool:
    return cls.__module__.startswith("mpexp.")


def states_a_conjecture(method: Algorithm) -> bool:
    """A subclass may take other steps, so it inherits no bound. And `bound` may be a key of its own."""
    home = next((cls for cls in type(method).__mro__ if "bound" in vars(cls)), Method)
    if _is_ours(home) or not isinstance(method, Method):
        return False
    try:
        inspect.signature(method.bound).bind("problem", "start", "optimum")
    except TypeError:
        return False
    return True


def guarantee(method: Algorithm, problem: Problem, start: Floats, best: Optimum) -> Bound | None:
    """The bound on the whole run. A user's is a conjecture, whatever it says of itself."""
    if not isinstance(method, Method):
        return None
    if _is_ours(type(method)):
        return method.bound(problem, start, best)
    if not states_a_conjecture(method):
        return None
    try:
        bound = method.bound(problem, start.copy(), replace(best, coef=best.coef.copy()))
    except Exception as error:  # the user's own code may raise anything
        raise UserError(f"bound() raised {describe(error)}{place(error)}") from None
    if not isinstance(bound, Bound | None):
        raise UserError(f"bound() must give Bound.linear(…), Bound.sublinear(…) or None; got {bound!r}.")
    return replace(bound, name="guarantee", kind="conjecture") if bound else None


def local_bound(
    method: Algorithm, problem: Problem, last: Floats, best: Optimum, since: tuple[int, float]
) -> Bound | None:
    """The linear rate of the last support, `since` the step at which it settled and the gap there."""
    support = last != 0
    if not (isinstance(method, Method) and _is_ours(type(method)) and problem.is_lasso and problem.spectral):
        return None
    if not problem.matrix.coordinate_L[support].any():
        return None
    part = problem.restricted(support)
    if (bound := method._rate(problem, part)) is None:
        return None
    settled = part.matrix.rank == part.d and np.array_equal(support, best.coef != 0)
    formula = bound.formula.replace("δ_0", "δ_k₀").replace("2k", "2(k − k₀)").replace("^k", "^(k − k₀)")
    kind = bound.kind if settled else "estimate"
    return replace(bound, name="local", kind=kind, formula=formula, start=since[0], gap_at_start=since[1])


def random_matrix_estimate(method: Algorithm, problem: Problem) -> Bound | None:
    if isinstance(method, Method) and _is_ours(type(method)) and (bound := method._expected(problem)):
        return replace(bound, name="random_matrix", kind="estimate")
    return None


def floor_of(problem: Problem, best: Optimum, sizes: Floats, steps: int, bound: Bound | None) -> float:
    """The run's rounding floor. `sizes` bounds |α| along it."""
    spread = problem.matrix.scales @ sizes + np.linalg.norm(problem.y)
    eta = 4 * EPS * float(spread) * sqrt(problem.loss.smoothness / (2 * problem.n))
    return rounding_floor(best.duality_gap, eta, pile(steps, bound), problem.n)
