"""Ask a method for its bounds, and decide whether each is proven, conjectured or an estimate."""

import inspect
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import UserError, error_message, user_code_location
from mpexp.algorithms.method import Algorithm, Method
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound

HOOKS = {  # the arguments of each
    "bound": ("problem", "start", "optimum"),
    "local_bound": ("problem", "restricted"),
    "random_matrix_estimate": ("problem",),
}


class BoundHookError(UserError):
    """A user's hook raised an error. It may yet work once the method has run."""


def has_hook(method: Algorithm, hook: str = "bound") -> bool:
    """Tell whether a method has this bound hook.

    A subclass may take other steps, so it inherits no bound from a built-in method.
    """
    home = next((cls for cls in type(method).__mro__ if hook in vars(cls)), Method)
    if not isinstance(method, Method) or home is Method:
        return False
    if is_builtin(home):
        return home is type(method)
    try:  # the name may be that of a user's key
        inspect.signature(getattr(method, hook)).bind(*HOOKS[hook])
    except TypeError:
        return False
    return True


def _call_hook(method: Any, hook: str, best: Optimum, *arguments: object) -> Bound | None:
    """Return a hook's checked bound, with its kind. Only a built-in method's counts as proven."""
    try:
        bound = getattr(method, hook)(*arguments) if has_hook(method, hook) else None
    except Exception as error:  # the user's own code may raise anything
        raise BoundHookError(f"{hook}() raised {error_message(error)}{user_code_location(error)}") from None
    if bound is None:
        return None
    if hook != "bound" and not (
        isinstance(bound, Bound) and bound.log_rate is not None and not bound.expectation
    ):
        raise UserError(f"{hook}() must give Bound.linear(rate) or None; got {bound!r}.")
    if not isinstance(bound, Bound):
        raise UserError(
            f"bound() must give Bound.linear(…), Bound.sublinear(…), Bound.of(…) or None; got {bound!r}."
        )
    if type(bound).at is not Bound.at:
        raise UserError(
            f"{type(bound).__name__} overrides Bound.at, which a stored run cannot keep. Use Bound.of(…)."
        )
    bound = Bound(**{each.name: getattr(bound, each.name) for each in fields(Bound)})
    if not is_builtin(type(method)):
        return replace(bound, kind="conjecture", proof=None)
    if bound.kind == "estimate" or best.estimated_error is not None:
        return replace(bound, kind="estimate")
    return replace(
        bound, kind="expectation" if bound.expectation else "proven", proof=bound.proof or method._proof
    )


def global_bound(method: Algorithm, problem: Problem, start: Floats, best: Optimum) -> Bound | None:
    """Return the bound that a method states for its whole run, if it states one."""
    bound = _call_hook(method, "bound", best, problem, start.copy(), replace(best, coef=best.coef.copy()))
    return bound and replace(bound, name="guarantee")


def local_bound(
    method: Algorithm, problem: Problem, last: Floats, best: Optimum, since: tuple[int, float]
) -> Bound | None:
    """Return a method's rate on its last support.

    `since` holds the step at which that support settled, and the gap there.
    """
    support = last != 0
    applies = has_hook(method, "local_bound") and problem.is_lasso and problem.spectral
    if not (applies and problem.matrix.coordinate_L[support].any()):
        return None
    restricted = problem._restricted(support)
    if (bound := _call_hook(method, "local_bound", best, problem, restricted)) is None:
        return None
    if restricted.matrix.rank < restricted.d or not np.array_equal(support, best.coef != 0):
        bound = replace(bound, kind="estimate", proof=None)
    formula = bound.formula.replace("δ_0", "δ_k₀").replace("2k", "2(k − k₀)").replace("^k", "^(k − k₀)")
    return replace(bound, name="local", formula=formula, start=since[0], gap_at_start=since[1])


def random_matrix_estimate(method: Algorithm, problem: Problem, best: Optimum) -> Bound | None:
    """Return the rate that a method expects on a matrix with random entries, if it states one."""
    bound = _call_hook(method, "random_matrix_estimate", best, problem)
    return bound and replace(bound, name="random_matrix", kind="estimate", proof=None)
