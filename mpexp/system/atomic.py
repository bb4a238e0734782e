"""A file appears whole or not at all: it is written under a hidden name, then renamed."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from time import sleep, time
from typing import BinaryIO

import psutil

from mpexp.inputs.errors import CannotWrite

ABANDONED_AFTER = 7 * 86400  # seconds, for a writer on another host
_writing: set[Path] = set()
_folders: set[Path] = set()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    temporary = path.with_name(f".{path.name}@{socket.gethostname()}@{os.getpid()}.tmp")
    _writing.add(temporary)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        rename(temporary, path)
    except OSError as error:
        raise CannotWrite(path.parent, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
        _writing.discard(temporary)


def rename(temporary: Path, path: Path) -> None:
    for pause in 0.01, 0.05, 0.2, 0.5, 1.0:  # Windows refuses while a reader has the old file open
        with suppress(PermissionError):
            temporary.replace(path)
            return
        sleep(pause)
    temporary.replace(path)


def touch(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    except OSError as error:
        raise CannotWrite(path.parent, error) from None


def check_writable(folder: Path) -> None:
    """Fail before the work, not after it."""
    _folders.add(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryFile(dir=folder, prefix=".", buffering=0) as probe:
            probe.write(b"mpexp")
    except OSError as error:
        raise CannotWrite(folder, error) from None


def discard_leftovers() -> None:
    """For a process that is about to end without unwinding: its own, and those of its dead workers."""
    for temporary in list(_writing):
        with suppress(OSError):
            temporary.unlink()
    for folder in list(_folders):
        discard_abandoned(folder)


def discard_abandoned(folder: Path) -> None:
    """Remove what killed writers left, and nothing that a live one is still writing."""
    for temporary in folder.glob(".*@*@*.tmp"):
        _, host, pid = temporary.stem.rsplit("@", 2)
        with suppress(OSError, ValueError):
            here = host == socket.gethostname()
            if (here and not psutil.pid_exists(int(pid))) or (
                not here and time() - temporary.stat().st_mtime > ABANDONED_AFTER
            ):
                temporary.unlink()


def disown() -> None:
    """For a forked child: the files under way are its parent's."""
    _writing.clear()
