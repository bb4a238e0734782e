"""What a run remembers of a part whose code or data is the user's, and so may have been edited since."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from mpexp.system.reading import digest_of

Files = dict[str, str]  # digests, by the path from the experiment's folder


@dataclass(frozen=True)
class Stamp:
    code: str = ""  # of its class, with all that it reaches
    loaded: str = ""  # of that, and of the instance's state
    content: str = ""  # of what it gives, as far as a probe tells
    sources: Files = field(default_factory=dict)  # the files that hold its code
    reads: Files = field(default_factory=dict)


def files_from(out: Path, paths: Iterable[Path]) -> Files:
    """By relative paths, so that a project can be moved whole."""
    found = {}
    for path in sorted(paths):
        try:
            name = os.path.relpath(path.resolve(), out.resolve())
        except ValueError:  # on another drive
            name = str(path.resolve())
        if digest := digest_of(path):
            found[Path(name).as_posix()] = digest
    return found


def digests_now(out: Path, files: Files) -> Files:
    """Empty for a file that is not there."""
    return {name: digest_of(Path(os.path.normpath(out.resolve() / name))) for name in files}
