"""The key `measures` → the functions that it names."""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from mpexp import measures
from mpexp.config.catalog import locate
from mpexp.inputs.errors import UserError
from mpexp.store.runs import TAKEN_NAMES

BUILT_IN = sorted(module.name for module in pkgutil.iter_modules(measures.__path__))


@dataclass(frozen=True)
class Measure:
    name: str
    function: Callable[..., Any]
    is_built_in: bool = False

    @property
    def target(self) -> str:
        """As the command line names it."""
        return self.name if self.is_built_in else f"{getattr(self.function, '__module__', '')}.{self.name}"


def measure_of(given: Any) -> Measure:
    if isinstance(given, str) and given in BUILT_IN:
        return Measure(given, getattr(import_module(f"{measures.__name__}.{given}"), given), is_built_in=True)
    if isinstance(given, str) and "." not in given:
        raise UserError(
            f"There is no measure {given}. Choose from {', '.join(BUILT_IN)}, or give module.function."
        )
    function = locate(given) if isinstance(given, str) else given
    if not callable(function) or isinstance(function, type):
        raise UserError(f"Each of measures must be a name or a function; got {given!r}.")
    name = given.rpartition(".")[2] if isinstance(given, str) else getattr(function, "__name__", "")
    if not name.isidentifier():
        raise UserError("A measure is stored under its function's name, so write it with `def`.")
    if name in TAKEN_NAMES or name in BUILT_IN:
        raise UserError(f"A measure cannot be called {name}: a column has that name already. Rename it.")
    try:
        inspect.signature(function).bind("problem", "alpha", "optimum")
    except (TypeError, ValueError):
        raise UserError(f"The measure {name} must take (problem, alpha, optimum).") from None
    return Measure(name, function)


def measures_of(given: Any) -> tuple[Measure, ...]:
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return together(*map(measure_of, listed))


def together(*several: Measure) -> tuple[Measure, ...]:
    found: dict[str, Measure] = {}
    for measure in several:
        if found.setdefault(measure.name, measure) != measure:
            raise UserError(f"Two measures are called {measure.name}. Rename one.")
    return tuple(found.values())
