"""Which files a stretch of code reads, and what a file holds."""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from mpexp.system.libraries import is_installed

SMALL = 1 << 20  # bytes. An edit within one tick of the clock shows only in the content.
CODE = (".py", ".pyc", ".so", ".pyd", ".nbi", ".nbc")  # loaded code is told in another way
MACHINE = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share")

_watching: list["Watch"] = []


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _watching and isinstance(arguments[0], str | os.PathLike):
        is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
        with suppress(OSError, TypeError):
            path = Path(arguments[0]).absolute()
            (_watching[-1].written if is_written else _watching[-1].opened).add(path)


@cache
def _listen() -> None:
    """Python cannot take a hook back, so it is added only once it is needed."""
    sys.addaudithook(_on_event)


class Watch:
    """Enter it, as often as you like, around the code to be watched. Files that C code opens are not seen."""

    def __init__(self) -> None:
        self.opened: set[Path] = set()
        self.written: set[Path] = set()

    def __enter__(self) -> "Watch":
        _listen()
        _watching.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _watching.pop()

    @property
    def read(self) -> frozenset[Path]:
        """A file that the code writes too is its log or its cache, and no input."""
        return frozenset(filter(_is_input, self.opened - self.written))


@cache
def _is_input(path: Path) -> bool:
    homes = (*MACHINE, Path(os.__file__).parent)
    return not (path.suffix in CODE or is_installed(path) or any(path.is_relative_to(home) for home in homes))


def state_of(path: Path) -> tuple[object, ...]:
    """It changes when the file does, and costs little."""
    about = path.stat()
    content = hashlib.sha256(path.read_bytes()).digest() if about.st_size < SMALL else None
    return path.resolve(), about.st_mtime_ns, about.st_size, content


@lru_cache(maxsize=256)
def _digest(path: Path, state: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def digest_of(path: Path) -> str:
    """Empty if it cannot be read."""
    try:
        return _digest(path, state_of(path)) if path.is_file() else ""
    except OSError:
        return ""
