"""Hash a user's object or code as Python has loaded it, with everything that it reaches.

This is the only fingerprint of code in mpexp. It follows attributes, closed-over values, defaults, the
globals that a function names, and the names that it takes from the user's modules. A library's functions
and classes count by their names alone, and so do ours.
"""

import abc
import dis
import hashlib
import json
import os
import random
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from importlib.util import find_spec, resolve_name
from itertools import islice
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mpexp._internal.libraries import PACKAGE, import_user_module, is_installed, is_library

REFLECTION = {"getattr", "vars", "__dict__"}  # code that names these may take anything from a module
WRAPPED = ("py_func", "__wrapped__", "pyfunc")  # under numba, functools and numpy.vectorize


MOST_TEXTS = 1000  # that are tried as the names of files
# Their state is not part of the code that draws from them.
GLOBAL_GENERATORS = (np.random.mtrand._rand, vars(random)["_inst"])


def json_digest(value: Any) -> str:
    """Return a short hash of plain data, such as a dictionary of settings."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


class Fingerprint:
    """The hash of an object and of all the user's code and values that it reaches, as `digest`.

    The closed-over names in `without` are left out.
    """

    def __init__(self, root: object, without: Collection[str] = ()) -> None:
        self.names: set[str] = set()  # all that the code mentions
        self.files: set[Path] = set()  # that hold the code
        self._texts: list[str] = []
        self._without, self._hash = without, hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}  # the value is held, or its id could be used again
        self._own_packages = _defining_packages(root)
        waiting = [root]
        while waiting:  # no recursion: a user's structure may be deep
            waiting += reversed(list(self._visit(waiting.pop())))
        self.digest = self._hash.hexdigest()[:16]

    def named_files(self) -> set[Path]:
        """Return the files that the code names.

        A library may open them without Python seeing it.
        """
        texts = [Path(text) for text in islice(dict.fromkeys(self._texts), MOST_TEXTS)]
        folders = {Path.cwd(), *(path.parent for path in self.files), *filter(os.path.isdir, texts)}
        paths = ((folder / text).absolute() for folder in folders for text in texts)
        return set(filter(os.path.isfile, paths))

    def _add_to_hash(self, *facts: object) -> None:
        self._hash.update(ascii(facts).encode())

    def _is_users(self, module: str | None) -> bool:
        return module is None or module.partition(".")[0] in self._own_packages or not is_library(module)

    def _is_users_class(self, cls: type) -> bool:
        """Tell whether a class is the user's.

        One that was made by calling `type` claims to come from the module abc.
        """
        return self._is_users(cls.__module__) or (cls.__module__ == "abc" and not hasattr(abc, cls.__name__))

    def _visit(self, value: Any) -> Iterator[object]:
        """Note what the value is, and give what it holds."""
        if isinstance(value, str | bytes | PurePath) and len(str(value)) < 1000:
            self._texts.append(os.fsdecode(value))
        if any(value is generator for generator in GLOBAL_GENERATORS):
            return
        if type(value) in (bool, int, float, complex, str, bytes, type(None)) or isinstance(
            value, np.generic
        ):
            self._add_to_hash(value)
        elif type(value) in (list, tuple) and id(value) not in self._seen:
            self._add_to_hash(type(value).__name__, len(value))
            if type(value) is list:  # it may hold itself
                self._seen[id(value)] = len(self._seen), value
            yield from value
        elif id(value) in self._seen:
            self._add_to_hash("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_to_hash(type(value).__name__)
            yield from self._contents(value)

    def _contents(self, value: Any) -> Iterator[object]:
        if isinstance(value, np.ndarray) and type(value) is np.ndarray and not value.dtype.hasobject:
            self._add_to_hash(value.shape, str(value.dtype))
            self._hash.update(value.tobytes())
        elif type(value) is dict:
            yield from value.items()
        elif isinstance(value, set | frozenset):  # their order differs between processes
            yield from sorted(Fingerprint(entry).digest for entry in value)
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_names, value.co_consts, value.co_exceptiontable
        elif isinstance(value, FunctionType):
            yield from self._function_contents(value)
        elif isinstance(value, type):
            yield from self._class_contents(value)
        elif isinstance(value, ModuleType):
            yield self._module_entries(value, None)
        elif isinstance(value, MethodType):
            yield value.__func__, value.__self__
        elif isinstance(value, property | cached_property):
            yield value.fget if isinstance(value, property) else value.func
        elif self._is_users_class(type(value)):
            yield type(value), _instance_state(value)
        else:
            yield from _library_object_contents(value)

    def _class_contents(self, cls: type) -> Iterator[object]:
        yield cls.__name__
        if self._is_users_class(cls):
            yield cls.__bases__
            for name, entry in vars(cls).items():
                if isinstance(entry, FunctionType) or not name.startswith(("__", "_abc_")):
                    yield name, entry

    def _function_contents(self, function: FunctionType) -> Iterator[object]:
        code = function.__code__
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the cell is empty
                if self._is_users(function.__globals__.get("__name__")) and name not in self._without:
                    yield self._module_entries(cell.cell_contents, _mentioned_names(code))
        yield getattr(function, "__wrapped__", None)
        if not self._is_users(function.__globals__.get("__name__")):
            # Our own modules may move between releases. The revision of our code is compared separately.
            yield (
                "mpexp" if str(function.__module__).startswith("mpexp.") else function.__module__,
                function.__name__,
            )
            return
        names = _mentioned_names(code)
        self.names |= names
        self.files.add(Path(code.co_filename))
        yield code, function.__defaults__, function.__kwdefaults__, vars(function)
        for name in sorted(names & function.__globals__.keys() - {"__file__", "__name__"}):
            yield name, self._module_entries(function.__globals__[name], names)
        for module in _imported_within(code, function.__globals__.get("__package__")):
            yield self._module_entries(module, names)

    def _module_entries(
        self, value: object, names: set[str] | None, within: tuple[object, ...] = ()
    ) -> object:
        """Return the entries of a user's module that have these names, or all of them.

        Anything that is not such a module is returned as it is.
        """
        if not isinstance(value, ModuleType):
            return value
        if value in within or not self._is_users(value.__name__):
            return value.__name__
        if path := getattr(value, "__file__", None):
            self.files.add(Path(path))
        takes_all = (names is None or bool(names & REFLECTION)) and value.__name__ != "__main__"
        entries = sorted(name for name in vars(value) if takes_all or name in (names or ()))
        return [
            (name, self._module_entries(vars(value)[name], names, (*within, value)))
            for name in entries
            if not name.startswith("__")
        ]


def _defining_packages(root: object) -> set[str]:
    """Return the packages that define a part, which count as the user's even if they are installed."""
    classes = (root if isinstance(root, type) else type(root)).__mro__
    modules = (
        [getattr(root, "__module__", None)]
        if isinstance(root, FunctionType)
        else [c.__module__ for c in classes]
    )
    found = set()
    for module in filter(None, modules):
        path = Path(getattr(sys.modules.get(module), "__file__", None) or PACKAGE)
        if not path.is_relative_to(PACKAGE):
            found.add(module.partition(".")[0])
    return found - sys.stdlib_module_names


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def _mentioned_names(code: CodeType) -> set[str]:
    return {name for each in _nested_code(code) for name in each.co_names}


def _imported_within(code: CodeType, package: str | None) -> Iterator[ModuleType]:
    """Import and yield the user's modules that a function imports when it runs."""
    for each in _nested_code(code):
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for level, taken, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(Exception):  # the run reports it, if it ever gets there
                    name = resolve_name("." * level.argval + step.argval, package)
                    root = name.partition(".")[0]
                    spec = None if root in sys.stdlib_module_names else find_spec(root)
                    if spec and not is_installed(Path(spec.origin or "")):
                        yield import_user_module(name)
                        for entry in taken.argval or ():
                            if not hasattr(import_user_module(name), entry):
                                yield import_user_module(f"{name}.{entry}")


def _instance_state(instance: object) -> list[tuple[str, object]]:
    slots = [name for cls in type(instance).__mro__ for name in vars(cls).get("__slots__", ())]
    state = {name: getattr(instance, name, None) for name in slots if not name.startswith("__")}
    held = (
        list(instance.items() if isinstance(instance, dict) else instance)
        if isinstance(instance, tuple | list | dict)
        else []
    )
    return [*sorted((state | getattr(instance, "__dict__", {})).items()), ("entries", held)]


def _library_object_contents(value: Any) -> Iterator[object]:
    """Yield what a library's object holds: the function that it wraps, or its pickled state."""
    for name in WRAPPED:
        with suppress(Exception):
            if callable(value) or isinstance(value, classmethod):
                yield getattr(value, name)
                return
    if hasattr(value, "tocsc"):  # it notes facts about itself as it is used
        entries = value.tocoo()
        yield entries.shape, entries.coords, entries.data
        return
    with suppress(Exception):  # such as an open file, which counts by its type
        reduced = value.__reduce_ex__(4)
        yield (
            reduced
            if isinstance(reduced, str)
            else [list(part) if isinstance(part, Iterator) else part for part in reduced]
        )
