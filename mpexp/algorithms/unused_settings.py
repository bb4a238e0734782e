"""Refuse attributes of a user's class that would have no effect, so that none is ignored in silence."""

import inspect
from numbers import Real

from mpexp._internal.errors import UserError
from mpexp.algorithms.guarantees import HOOKS, has_hook
from mpexp.algorithms.method import Algorithm, Method
from mpexp.algorithms.solver import Solver
from mpexp.problem.penalties.penalty import Constraint, Penalty
from mpexp.problem.problem import Problem

UNUSED_ATTRIBUTES: dict[type, dict[str, str]] = {
    Method: {"unit": "A Method is always counted in steps. To state what a step costs, define `passes`."},
    Solver: {
        "bound": "A bound can be checked only for a Method, whose steps mpexp can see.",
        "passes": "A Solver's k counts its `unit`.",
    },
    Penalty: {"vertex": "For a set, subclass mpexp.Constraint."},
    Constraint: dict.fromkeys(("prox", "dual_norm"), "For a function of α, subclass mpexp.Penalty."),
}


def _is_constructor_argument(part: object, name: str) -> bool:
    """Tell whether a name is an argument of the part's constructor, and so means what the user likes."""
    return name in inspect.signature(type(part)).parameters


def refuse_unused_attributes(part: object) -> None:
    """Raise an error if a user's class sets an attribute that mpexp would ignore."""
    who = type(part).__name__
    for base, names in UNUSED_ATTRIBUTES.items():
        for name, advice in names.items():
            if isinstance(part, base) and hasattr(part, name) and not _is_constructor_argument(part, name):
                raise UserError(f"{who} sets `{name}`, which has no effect on a {base.__name__}. {advice}")
    if not isinstance(part, Method):
        return
    if not (callable(part.passes) or _is_constructor_argument(part, "passes")):
        raise UserError(f"{who} sets `passes` to a value. Write it as `def passes(self, problem)`.")
    for hook, arguments in HOOKS.items():
        if inspect.ismethod(written := getattr(part, hook)):
            names_of = list(inspect.signature(written).parameters)
            if names_of[:1] == ["problem"] and len(names_of) != len(arguments) and not has_hook(part, hook):
                raise UserError(
                    f"{who}.{hook} would never be called. Write `def {hook}(self, {', '.join(arguments)})`."
                )


def passes_per_step(method: Algorithm, problem: Problem) -> float | None:
    """Return the passes over P that one step of a method costs, or None for a Solver."""
    if not isinstance(method, Method):
        return None
    if not callable(method.passes):  # a key of its own
        return 1.0
    passes = method.passes(problem)
    if not (isinstance(passes, Real) and 0 < float(passes) < float("inf")):
        raise UserError(f"{type(method).__name__}.passes must give a positive number; got {passes!r}.")
    return float(passes)
