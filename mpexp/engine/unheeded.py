"""What a user sets on a part must be obeyed or refused. These are the things that no run would obey."""

import inspect
from numbers import Real

from mpexp.engine.guarantees import states_a_bound
from mpexp.engine.method import Algorithm, Method
from mpexp.engine.solver import Solver
from mpexp.inputs.errors import UserError
from mpexp.problem.penalties.penalty import Constraint, Penalty
from mpexp.problem.problem import Problem

UNHEEDED: dict[type, dict[str, str]] = {
    Method: {"unit": "A Method's k counts its steps; for their cost, write `passes`."},
    Solver: {
        "bound": "Only a Method's steps can be held against a bound.",
        "passes": "A Solver's k counts its `unit`.",
    },
    Penalty: {"vertex": "For a set, subclass mpexp.Constraint."},
    Constraint: dict.fromkeys(("prox", "dual_norm"), "For a function of α, subclass mpexp.Penalty."),
}


def _is_a_key(part: object, name: str) -> bool:
    """An argument of the constructor means what the user likes."""
    return name in inspect.signature(type(part)).parameters


def refuse_unheeded(part: object) -> None:
    who = type(part).__name__
    for base, names in UNHEEDED.items():
        for name, advice in names.items():
            if isinstance(part, base) and hasattr(part, name) and not _is_a_key(part, name):
                raise UserError(f"{who} sets `{name}`, which has no effect on a {base.__name__}. {advice}")
    if not isinstance(part, Method):
        return
    if not (callable(part.passes) or _is_a_key(part, "passes")):
        raise UserError(f"{who} sets `passes` to a value. Write it as `def passes(self, problem)`.")
    if inspect.ismethod(part.bound) and not states_a_bound(part):
        names_of = list(inspect.signature(part.bound).parameters)
        if names_of[:1] == ["problem"] and len(names_of) != 3:
            raise UserError(
                f"{who}.bound would never be called. Write `def bound(self, problem, start, optimum)`."
            )


def passes_of(method: Algorithm, problem: Problem) -> float | None:
    """The passes over P that a step costs; None for a Solver."""
    if not isinstance(method, Method):
        return None
    if not callable(method.passes):  # a key of its own
        return 1.0
    passes = method.passes(problem)
    if not (isinstance(passes, Real) and 0 < float(passes) < float("inf")):
        raise UserError(f"{type(method).__name__}.passes must give a positive number; got {passes!r}.")
    return float(passes)
