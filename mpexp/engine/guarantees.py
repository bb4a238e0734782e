"""Ask a method for its bounds, and say how far each can be trusted."""

import inspect
from dataclasses import fields, replace
from math import sqrt

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.bounds.floor import Floor
from mpexp.bounds.proofs import as_proven_for, has_proof
from mpexp.engine.method import Algorithm, Method
from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import EPS, Floats
from mpexp.inputs.errors import UserError, describe, place
from mpexp.problem.problem import Problem

# Under a user's penalty the gap is a plain difference of values, each a sum that rounds.
DIFFERENCE_ROUNDING = 64 * EPS


class BoundRaised(UserError):
    """The user's `bound` raised. It may yet work once the method has run."""


def states_a_bound(method: Algorithm) -> bool:
    """A subclass may take other steps, so it inherits no proven bound. And `bound` may name a key."""
    home = next((cls for cls in type(method).__mro__ if "bound" in vars(cls)), Method)
    if not isinstance(method, Method) or home is Method:
        return False
    if has_proof(home):
        return home is type(method)
    try:
        inspect.signature(method.bound).bind("problem", "start", "optimum")
    except TypeError:
        return False
    return True


def _trusted(method: Method, bound: Bound, best: Optimum) -> Bound:
    bound = as_proven_for(type(method), bound)
    rests_on_a_guess = bound.proof and best.estimated_error is not None
    return replace(bound, kind="estimate") if rests_on_a_guess else bound


def guarantee(method: Algorithm, problem: Problem, start: Floats, best: Optimum) -> Bound | None:
    """The bound on the whole run."""
    if not (isinstance(method, Method) and states_a_bound(method)):
        return None
    try:
        bound = method.bound(problem, start.copy(), replace(best, coef=best.coef.copy()))
    except Exception as error:  # the user's own code may raise anything
        raise BoundRaised(f"bound() raised {describe(error)}{place(error)}") from None
    if bound is None:
        return None
    if not isinstance(bound, Bound):
        raise UserError(
            f"bound() must give Bound.linear(…), Bound.sublinear(…), Bound.of(…) or None; got {bound!r}."
        )
    if type(bound).at is not Bound.at:
        raise UserError(
            f"{type(bound).__name__} overrides Bound.at, which a stored run cannot keep. Use Bound.of(…)."
        )
    plain = Bound(**{each.name: getattr(bound, each.name) for each in fields(Bound)})
    return _trusted(method, replace(plain, name="guarantee"), best)


def local_bound(
    method: Algorithm, problem: Problem, last: Floats, best: Optimum, since: tuple[int, float]
) -> Bound | None:
    """The linear rate of the last support, `since` the step at which it settled and the gap there."""
    support = last != 0
    if not (isinstance(method, Method) and has_proof(type(method)) and problem.is_lasso and problem.spectral):
        return None
    if not problem.matrix.coordinate_L[support].any():
        return None
    part = problem.restricted(support)
    if (bound := method._rate(problem, part)) is None:
        return None
    if part.matrix.rank < part.d or not np.array_equal(support, best.coef != 0):
        bound = replace(bound, kind="estimate")
    formula = bound.formula.replace("δ_0", "δ_k₀").replace("2k", "2(k − k₀)").replace("^k", "^(k − k₀)")
    local = replace(bound, name="local", formula=formula, start=since[0], gap_at_start=since[1])
    return _trusted(method, local, best)


def random_matrix_estimate(method: Algorithm, problem: Problem) -> Bound | None:
    if isinstance(method, Method) and has_proof(type(method)) and (bound := method._expected(problem)):
        return replace(bound, name="random_matrix", kind="estimate")
    return None


def eta_at(problem: Problem, sizes: Floats) -> float:
    """One step's rounding, in √δ, where |α| is at most `sizes`."""
    spread = problem.matrix.scales @ sizes + np.linalg.norm(problem.y)
    return 4 * EPS * float(spread) * sqrt(problem.loss.smoothness / (2 * problem.n))


def floor_from(problem: Problem, best: Optimum, eta: list[float]) -> Floor:
    error = best.duality_gap if best.estimated_error is None else best.estimated_error
    if not problem.is_separable:
        cancelling = abs(problem.term.value(best.coef)) + float(np.abs(best.slope) @ np.abs(best.coef))
        error += DIFFERENCE_ROUNDING * cancelling
    return Floor(error, eta, problem.n)


def floor_of(problem: Problem, best: Optimum, sizes: Floats, steps: int, bound: Bound | None) -> float:
    """The rounding floor at the end of a run. `sizes` bounds |α| along it."""
    return float(floor_from(problem, best, [eta_at(problem, sizes)]).at(np.array([steps]), bound)[0])
