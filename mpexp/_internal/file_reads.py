"""Record which files a user's code reads, and hash their contents."""

import hashlib
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from mpexp._internal.libraries import is_installed

SMALL = 1 << 20  # bytes. An edit within one tick of the clock shows only in the content.
CODE = (".py", ".pyc", ".so", ".pyd", ".nbi", ".nbc")  # loaded code is told in another way
MACHINE = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share")

_watching: list["FileReadTracker"] = []


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _watching and not isinstance(arguments[0], int):
        with suppress(OSError, TypeError):
            path, flags = Path(os.fsdecode(arguments[0])).absolute(), arguments[2]
            if flags & (os.O_WRONLY | os.O_TRUNC):
                _watching[-1].written.add(path)
            elif flags & os.O_RDWR:
                _watching[-1].add_if_unchanged([path])
            else:
                _watching[-1].opened.add(path)


def _time_and_size(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        about = path.stat()
        return about.st_mtime_ns, about.st_size
    return None


@cache
def _install_audit_hook() -> None:
    """Start listening for opened files. Python cannot remove the hook, so it is added only when needed."""
    sys.addaudithook(_on_event)


class FileReadTracker:
    """A context manager that records the files which Python code opens inside it."""

    def __init__(self) -> None:
        self.opened: set[Path] = set()
        self.written: set[Path] = set()
        self._possible: dict[Path, object] = {}

    def __enter__(self) -> "FileReadTracker":
        _install_audit_hook()
        _watching.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _watching.pop()

    def add_if_unchanged(self, paths: Iterable[Path]) -> None:
        """Count these files as read, unless they turn out to be modified from now on."""
        self._possible = {path: _time_and_size(path) for path in paths} | self._possible

    @property
    def has_files(self) -> bool:
        return bool(self.opened or self._possible)

    @property
    def read(self) -> frozenset[Path]:
        """The files that were read, except those that the code also writes, such as its log."""
        modified = {path for path, before in self._possible.items() if _time_and_size(path) != before}
        return frozenset(filter(_is_input, (self.opened | self._possible.keys()) - self.written - modified))


@cache
def _is_input(path: Path) -> bool:
    homes = (*MACHINE, Path(os.__file__).parent)
    return not (path.suffix in CODE or is_installed(path) or any(path.is_relative_to(home) for home in homes))


def file_state(path: Path) -> tuple[object, ...]:
    """Return a cheap summary of a file that changes whenever the file does."""
    about = path.stat()
    content = hashlib.sha256(path.read_bytes()).digest() if about.st_size < SMALL else None
    return path.resolve(), about.st_mtime_ns, about.st_size, content


@lru_cache(maxsize=256)
def _cached_digest(path: Path, state: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def file_digest(path: Path) -> str:
    """Return a hash of a file's content, or "" if it cannot be read."""
    try:
        return _cached_digest(path, file_state(path)) if path.is_file() else ""
    except OSError:
        return ""
