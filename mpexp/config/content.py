"""The fingerprint by which an attribute that is no plain value enters a run's name.

Stored names depend on it, so it must not change. Whether a run still stands is told by experiment/loaded.py.
"""

import dataclasses
import hashlib
import inspect
import pickle
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mpexp.config.catalog import Config
from mpexp.inputs.errors import UserError
from mpexp.system.libraries import is_library


def attributes(instance: object) -> Config:
    if dataclasses.is_dataclass(instance):
        return {
            field.name: getattr(instance, field.name) for field in dataclasses.fields(instance) if field.init
        }
    slots = [name for cls in type(instance).__mro__ for name in vars(cls).get("__slots__", ())]
    return {name: getattr(instance, name, None) for name in slots} | getattr(instance, "__dict__", {})


def is_loose(thing: type | FunctionType) -> bool:
    """Whether no file stands for it: it is from a script, a notebook or a function's body."""
    home = sys.modules.get(thing.__module__)
    return thing.__module__ == "__main__" or not hasattr(home, "__file__") or "<" in thing.__qualname__


def content(value: Any) -> str:
    """A fingerprint. That of a class or function covers its code, and the globals that the code names."""
    return hashlib.sha256(repr(_parts(value, set())).encode()).hexdigest()[:16]


def _parts(value: Any, seen: set[int]) -> Any:
    value = getattr(value, "py_func", value)  # under numba
    if isinstance(value, bool | int | float | complex | str | bytes | np.generic | None):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, list | tuple):
        return [_parts(entry, seen) for entry in value]
    if isinstance(value, set | frozenset | dict):
        entries = value.items() if isinstance(value, dict) else value
        return sorted(repr(_parts(entry, seen)) for entry in entries)
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _parts(value.co_consts, seen)
    if isinstance(value, property | staticmethod | classmethod):
        return _parts(value.fget if isinstance(value, property) else value.__func__, seen)
    if isinstance(value, ModuleType) or (
        isinstance(value, type | FunctionType) and is_library(value.__module__)
    ):
        return value.__name__
    if id(value) in seen:
        return None
    seen.add(id(value))
    if isinstance(value, FunctionType):
        named = {
            name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__
        }
        closed = inspect.getclosurevars(value).nonlocals
        return _parts(
            [value.__code__, value.__defaults__, value.__kwdefaults__, sorted(named.items()), dict(closed)],
            seen,
        )
    if isinstance(value, type):
        own = [
            (name, entry)
            for name, entry in vars(value).items()
            if name in ("__init__", "__post_init__", "__call__") or not name.startswith(("__", "_abc_"))
        ]
        return _parts([own, value.__bases__], seen)
    if not is_library(type(value).__module__):
        return _parts([type(value), attributes(value)], seen)
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError):  # such as an open file
        if callable(value):
            raise UserError(
                f"{value!r} cannot be told from another of its kind. Use a plain function."
            ) from None
        return type(value).__name__


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
