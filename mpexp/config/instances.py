"""An object handed to `mpexp.run` in place of a YAML file: its keys, and how it is written in Python."""

import dataclasses
import inspect
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from mpexp.config.catalog import Config
from mpexp.config.content import attributes, content

Scalar = bool | int | float | str | np.generic | None


def keys_of_instance(instance: object) -> Config:
    """Its attributes as settings. One that is no plain value, such as an array, counts by its content."""
    return {key: plain(value) for key, value in attributes(instance).items()}


def plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, bool | int | float | str | None):
        return value
    return f"{getattr(value, '__name__', type(value).__name__)} {content(value)[:8]}"


def closed_over(cls: type) -> Config:
    """The plain values that a class has taken from the function that made it."""
    found: Config = {}
    for base in reversed(cls.__mro__):
        for function in vars(base).values():
            if isinstance(function, FunctionType) and "<locals>" in base.__qualname__:
                for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
                    with suppress(ValueError):  # the cell is empty
                        if isinstance(cell.cell_contents, Scalar) and not name.startswith("_"):
                            found[name] = plain(cell.cell_contents)
    return found


def hidden_keys(instance: object) -> Config:
    """What tells an instance from others of its name, beside its keys."""
    cls, found = type(instance), closed_over(type(instance))
    has_own_init = "__init__" in vars(cls) and "__dataclass_fields__" not in vars(cls)
    if dataclasses.is_dataclass(cls) and has_own_init:
        found |= {
            key: plain(value) for key, value in vars(instance).items() if key not in attributes(instance)
        }
    return found


def expression(instance: object) -> str:
    """A call that makes it again. A value that cannot be written out is left as a variable of its name."""
    values = getattr(instance, "__dict__", {}) | attributes(instance)
    arguments = []
    for name in inspect.signature(type(instance)).parameters:
        if name in values:
            arguments.append(f"{name}={literal(values[name], name)}")
    name = type(instance).__name__
    return f"{name if name.isidentifier() else 'Part'}({', '.join(arguments)})"


def literal(value: Any, otherwise: str) -> str:
    if isinstance(value, list | tuple):
        entries = [literal(entry, "") for entry in value]
        return f"[{', '.join(entries)}]" if all(entries) else otherwise
    if isinstance(value, float) and not np.isfinite(value):
        return f"float('{value}')"
    if isinstance(value, Scalar):
        return repr(plain(value))
    name = getattr(value, "__name__", "")
    return name if name.isidentifier() else otherwise
