"""Describe a Python object that was passed in place of a YAML file, by its keys and by source code."""

import dataclasses
import inspect
import re
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from mpexp._internal.fingerprint import Fingerprint
from mpexp.config.catalog import Config

Scalar = bool | int | float | str | np.generic | None


def attributes(instance: object) -> Config:
    """Return the fields of a dataclass, or all the attributes of any other object."""
    if dataclasses.is_dataclass(instance):
        return {each.name: getattr(instance, each.name) for each in dataclasses.fields(instance) if each.init}
    slots = [name for cls in type(instance).__mro__ for name in vars(cls).get("__slots__", ())]
    return {name: getattr(instance, name, None) for name in slots} | getattr(instance, "__dict__", {})


def without_hashes(setting: object) -> str:
    """Write a setting as text, without the hashes by which `as_setting` names arrays and functions."""
    return re.sub(r" [0-9a-f]{8}'", "'", repr(setting))


def instance_settings(instance: object) -> Config:
    """Return an object's attributes as settings. One such as an array is represented by its hash."""
    return {key: as_setting(value) for key, value in attributes(instance).items()}


def as_setting(value: Any) -> Any:
    """Convert a value to a number, text or list that can be stored as a setting."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple):
        return [as_setting(entry) for entry in value]
    if isinstance(value, bool | int | float | str | None):
        return value
    return f"{getattr(value, '__name__', type(value).__name__)} {Fingerprint(value).digest[:8]}"


def closure_values(cls: type) -> Config:
    """Return the plain values that a class has taken from the function that made it."""
    found: Config = {}
    for base in reversed(cls.__mro__):
        is_made_at_run_time = (
            "<locals>" in base.__qualname__ or base.__module__ == "abc"
        )  # as by calling `type`
        for function in vars(base).values():
            if isinstance(function, FunctionType) and is_made_at_run_time:
                for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
                    with suppress(ValueError):  # the cell is empty
                        if isinstance(cell.cell_contents, Scalar) and not name.startswith("_"):
                            found[name] = as_setting(cell.cell_contents)
    return found


def hidden_settings(instance: object) -> Config:
    """Return the values, other than its declared keys, that tell an object from others of its class."""
    cls, found = type(instance), closure_values(type(instance))
    has_own_init = "__init__" in vars(cls) and "__dataclass_fields__" not in vars(cls)
    if dataclasses.is_dataclass(cls) and has_own_init:
        found |= {
            key: as_setting(value) for key, value in vars(instance).items() if key not in attributes(instance)
        }
    return found


def constructor_source(instance: object) -> str:
    """Return Python source that builds this object again.

    A value that cannot be written out is left as a variable.
    """
    values = getattr(instance, "__dict__", {}) | attributes(instance)
    arguments = []
    for name in inspect.signature(type(instance)).parameters:
        if name in values:
            arguments.append(f"{name}={value_source(values[name], name)}")
    name = type(instance).__name__
    return f"{name if name.isidentifier() else 'Part'}({', '.join(arguments)})"


def value_source(value: Any, otherwise: str) -> str:
    """Return Python source for a value, or `otherwise` if it cannot be written out."""
    if isinstance(value, list | tuple):
        entries = [value_source(entry, "") for entry in value]
        return f"[{', '.join(entries)}]" if all(entries) else otherwise
    if isinstance(value, float) and not np.isfinite(value):
        return f"float('{value}')"
    if isinstance(value, Scalar):
        return repr(as_setting(value))
    name = getattr(value, "__name__", "")
    return name if name.isidentifier() else otherwise
