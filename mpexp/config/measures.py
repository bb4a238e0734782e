"""Find the functions that the config key `measures` names."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mpexp._internal.errors import UserError
from mpexp.config.catalog import import_target
from mpexp.problem.measures import BUILT_IN, NEEDING_TRUTH
from mpexp.store.runs import TAKEN_NAMES


@dataclass(frozen=True)
class Measure:
    name: str
    function: Callable[..., Any]
    is_built_in: bool = False

    @property
    def target(self) -> str:
        """The measure's name as the command line would give it."""
        return self.name if self.is_built_in else f"{getattr(self.function, '__module__', '')}.{self.name}"


def load_measure(given: Any) -> Measure:
    """Return the measure that a built-in name, a dotted name or a function stands for."""
    if isinstance(given, str) and given in BUILT_IN:
        return Measure(given, BUILT_IN[given], is_built_in=True)
    if isinstance(given, str) and "." not in given:
        raise UserError(
            f"There is no measure {given}. Choose from {', '.join(BUILT_IN)}, or give module.function."
        )
    function = import_target(given) if isinstance(given, str) else given
    if not callable(function) or isinstance(function, type):
        raise UserError(f"Each of measures must be a name or a function; got {given!r}.")
    name = re.split("[.:]", given)[-1] if isinstance(given, str) else getattr(function, "__name__", "")
    if not name.isidentifier():
        raise UserError("A measure is stored under its function's name, so write it with `def`.")
    # Users could give their own measures these two names before they were built in, and still can.
    if name in TAKEN_NAMES or (name in BUILT_IN and name not in NEEDING_TRUTH):
        raise UserError(f"A measure cannot be called {name}: a column has that name already. Rename it.")
    try:
        inspect.signature(function).bind("problem", "alpha", "optimum")
    except (TypeError, ValueError):
        raise UserError(f"The measure {name} must take (problem, alpha, optimum).") from None
    return Measure(name, function)


def load_measures(given: Any) -> tuple[Measure, ...]:
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return unique_measures(*map(load_measure, listed))


def unique_measures(*several: Measure) -> tuple[Measure, ...]:
    """Return these measures without repeats, or raise an error if two different ones share a name."""
    found: dict[str, Measure] = {}
    for measure in several:
        if found.setdefault(measure.name, measure) != measure:
            raise UserError(f"Two measures are called {measure.name}. Rename one.")
    return tuple(found.values())
