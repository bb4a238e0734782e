"""Define what a run stores about the user's code and files, so that a later edit can be noticed."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from mpexp._internal.file_reads import file_digest

Files = dict[str, str]  # digests, by the path from the experiment's folder


@dataclass(frozen=True)
class PartFingerprint:
    """The hashes that identify one method, data set, loss or penalty as it was when a run was made."""

    code: str = ""  # of its class, with all that it reaches
    loaded: str = ""  # of that, and of the instance's state
    content: str = ""  # of what it gives, as far as a probe tells
    sources: Files = field(default_factory=dict)  # the files that hold its code
    reads: Files = field(default_factory=dict)
    uses_mu2: bool = False  # whether its code names that constant


def digests_by_relative_path(out: Path, paths: Iterable[Path]) -> Files:
    """Hash these files, keyed by their paths from the folder `out`, so that a project can be moved whole."""
    found = {}
    for path in sorted(paths):
        try:
            name = os.path.relpath(path.resolve(), out.resolve())
        except ValueError:  # on another drive
            name = str(path.resolve())
        if digest := file_digest(path):
            found[Path(name).as_posix()] = digest
    return found


def current_digests(out: Path, files: Files) -> Files:
    """Hash the same files again as they are now. A missing file gives ""."""
    return {name: file_digest(absolute_path(out, name)) for name in files}


def absolute_path(out: Path, name: str) -> Path:
    """Return the file that a stored path, relative to the folder `out`, stands for."""
    return Path(os.path.normpath(out.resolve() / name))
