"""Write files so that each appears whole or not at all, even if the process is killed."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from time import sleep, time
from typing import BinaryIO

import psutil

from mpexp._internal.errors import CannotWrite

ABANDONED_AFTER = 7 * 86400  # seconds, for a writer on another host
_writing: set[Path] = set()
_folders: set[Path] = set()


@contextmanager
def temporary_path(path: Path) -> Iterator[Path]:
    """Yield a hidden name beside `path`. Any file that is still there when the block ends is removed."""
    temporary = path.with_name(f".{path.name}@{socket.gethostname()}@{os.getpid()}.tmp")
    _writing.add(temporary)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
    except OSError as error:
        raise CannotWrite(path.parent, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
        _writing.discard(temporary)


@contextmanager
def open_durably(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, and make sure that its content is on the disk when the block ends."""
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def write_file(path: Path, content: bytes) -> None:
    """Write a file so that it appears whole or not at all."""
    with temporary_path(path) as temporary:
        with open_durably(temporary) as file:
            file.write(content)
        rename(temporary, path)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a folder or a file inside the block. Where the system has no locks, go on without one.

    The system releases the lock when its holder dies, so nobody can be left waiting for a killed process.
    """
    with ExitStack() as held:
        with suppress(OSError, ImportError):
            import fcntl

            descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT, 0o666)
            held.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def rename(temporary: Path, path: Path) -> None:
    """Rename a file over another, and try again for a while if Windows refuses."""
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
    """Raise an error now, before any work is done, if files cannot be written in this folder."""
    _folders.add(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryFile(dir=folder, prefix=".", buffering=0) as probe:
            probe.write(b"mpexp")
    except OSError as error:
        raise CannotWrite(folder, error) from None


def remove_own_temporary_files() -> None:
    """Remove the temporary files of this process and its dead workers, just before it exits."""
    for temporary in list(_writing):
        with suppress(OSError):
            temporary.unlink()
    for folder in list(_folders):
        remove_abandoned_temporary_files(folder)


def remove_abandoned_temporary_files(folder: Path) -> None:
    """Remove a folder's temporary files whose writers have been killed."""
    for temporary in folder.glob(".*@*@*.tmp"):
        _, host, pid = temporary.stem.rsplit("@", 2)
        with suppress(OSError, ValueError):
            here = host == socket.gethostname()
            if (here and not psutil.pid_exists(int(pid))) or (
                not here and time() - temporary.stat().st_mtime > ABANDONED_AFTER
            ):
                temporary.unlink()


def forget_parent_files() -> None:
    """Forget the temporary files of the parent process, in a forked child."""
    _writing.clear()
