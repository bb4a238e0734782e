"""Fingerprints of settings and of code, which decide whether a stored run still stands."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from mpexp.catalog import PACKAGE

MATHEMATICS = ("problem", "data", "algorithms", "theory")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _of_files(paths: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()


@cache
def _of_package() -> str:
    files = [path for folder in MATHEMATICS for path in sorted((PACKAGE / folder).rglob("*.py"))]
    return _of_files([*files, PACKAGE / "streams.py", PACKAGE / "bound.py"])


@cache
def code_fingerprint(*classes: type) -> str:
    """The package's mathematics, the user's modules that define these classes, and those they import."""
    files: dict[str, Path] = {}
    waiting = [base.__module__ for cls in classes for base in cls.__mro__]
    defining = set(waiting)
    while waiting:
        name = waiting.pop()
        if name not in files and (path := _own_file(name, installed_too=name in defining)):
            files[name] = path
            waiting += _imports(name, path)
    return digest([_of_package(), _of_files([files[name] for name in sorted(files)])])


def _own_file(name: str, installed_too: bool) -> Path | None:
    if name.partition(".")[0] in {"mpexp", *sys.stdlib_module_names}:
        return None
    try:
        spec = find_spec(name)
    except (ImportError, ValueError, AttributeError):
        return None
    if not (spec and spec.origin and spec.origin.endswith(".py")):
        return None
    path = Path(spec.origin)
    return path if installed_too or not {"site-packages", "dist-packages"} & set(path.parts) else None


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
