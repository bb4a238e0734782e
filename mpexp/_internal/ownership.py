"""Keep track of the files that mpexp wrote, so that it never replaces or deletes a user's file."""

import hashlib
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path

from mpexp._internal import atomic


def free_path(path: Path, is_ours: Callable[[Path], bool]) -> Path:
    """Return the first of name.csv, name-mpexp.csv, name-mpexp2.csv, … that is not a user's file."""
    for number in count():
        candidate = path.with_stem(f"{path.stem}-mpexp{number if number > 1 else ''}") if number else path
        if not os.path.lexists(candidate) or (
            not candidate.is_symlink() and candidate.is_file() and is_ours(candidate)
        ):
            break
    return candidate


class OwnedFiles:
    """The files that mpexp has written under a folder, and that nobody has edited since.

    Each has an empty mark, named by its name and content. It is made before the file, so that neither a kill
    nor another process can leave a file of ours without one.
    """

    def __init__(self, folder: Path, marks: Path) -> None:
        self.folder, self.marks = folder, marks

    def _marker_path(self, path: Path, content: bytes) -> Path:
        name = os.fsencode(path.relative_to(self.folder).as_posix())
        return self.marks / hashlib.sha256(name + b"\0" + content).hexdigest()[:24]

    def owns(self, path: Path) -> bool:
        return path.is_file() and self._marker_path(path, path.read_bytes()).exists()

    def claim(self, path: Path, content: bytes | None = None) -> None:
        """Record that mpexp wrote this content to this path."""
        atomic.touch(self._marker_path(path, path.read_bytes() if content is None else content))

    def path_for(self, path: Path) -> Path:
        """Return the path that mpexp may write in place of this one."""
        return free_path(path, self.owns)

    def write(self, wanted: Path, content: bytes) -> Path:
        """Write a file under this name, or under a free one if the user has a file there. Return its path."""
        path = self.path_for(wanted)
        before = path.read_bytes() if path.exists() else None
        self.claim(path, content)
        atomic.write_file(path, content)
        if before not in (None, content):
            self._marker_path(path, before).unlink(missing_ok=True)
        return path

    def remove(self, wanted: Path) -> None:
        """Remove the file that mpexp wrote under this name, if there is one."""
        if (path := self.path_for(wanted)).exists():
            mark = self._marker_path(path, path.read_bytes())
            path.unlink()
            mark.unlink(missing_ok=True)
