"""Fingerprints of settings, of revisions, and of the text of a user's code.

Pinned parts count by their revisions, so that an upgrade keeps a sweep. The text decides only for runs of
format 1, which stored nothing else; so how it is hashed must not change.
"""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from mpexp.config.content import content, is_loose
from mpexp.inputs.pinned import is_pinned
from mpexp.system.libraries import PACKAGE, is_installed

# What stands for mpexp's own code while every part is at revision 1. Stored runs depend on this value.
FIRST_REVISION = "a5f3ee110a6006065b210911a094a6a3a2ceffa946781b3ec8c3fac6ef756aad"
# Of what all runs share: the optimum, the gap, the constants.
# A method, source, loss or penalty has `_revision`.
SHARED_REVISION = 1


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _combined(parts: Sequence[object], text: str, loose: list[str]) -> str:
    revisions = [SHARED_REVISION, *(getattr(part, "_revision", 1) for part in parts)]
    pieces: list[object] = [FIRST_REVISION, text, *loose]
    return digest(pieces if set(revisions) == {1} else [*pieces, revisions])


def revisions_fingerprint(*parts: object) -> str:
    return _combined(parts, _of_files((), ()), [])


def code_fingerprint(*parts: object) -> str:
    classes: list[Any] = [type(part) for part in parts if not is_pinned(type(part))]
    loaded = [content(cls) for cls in classes]
    loose = [code for cls, code in zip(classes, loaded, strict=True) if is_loose(cls)]
    return _combined(parts, _of_files(tuple(classes), tuple(loaded)), loose)


@cache
def _of_files(classes: tuple[type, ...], loaded: tuple[str, ...]) -> str:
    """The user's modules that define these classes, and those they import.

    They are read again only when the `loaded` code changes: an edit that Python has not loaded does not run.
    """
    files: dict[str, Path] = {}
    waiting = [base.__module__ for cls in classes for base in cls.__mro__ if not is_loose(base)]
    defining = set(waiting)
    while waiting:
        name = waiting.pop()
        if name not in files and (path := _own_file(name, installed_too=name in defining)):
            files[name] = path
            waiting += _imports(name, path)
    return hashlib.sha256(b"\0".join(files[name].read_bytes() for name in sorted(files))).hexdigest()


def _own_file(name: str, installed_too: bool) -> Path | None:
    if name.partition(".")[0] in sys.stdlib_module_names:
        return None
    try:
        spec = find_spec(name)
    except (ImportError, ValueError, AttributeError):
        return None
    if not (spec and spec.origin and spec.origin.endswith(".py")):
        return None
    path = Path(spec.origin)
    is_users = not is_installed(path) or (installed_too and not path.is_relative_to(PACKAGE))
    return path if is_users else None


def _imports(name: str, path: Path) -> Iterator[str]:
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    try:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
    except (SyntaxError, ImportError):  # reported when the run imports it
        return
