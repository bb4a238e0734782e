"""Print a slow command's last output again, if neither its files nor mpexp have changed since.

Only the standard library is imported, so that this takes no longer than looking at the files.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mpexp._internal import atomic

PACKAGE = Path(__file__).parents[1]
MOST_KEPT = 20  # outputs


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser(), "mpexp-output")


def _path(argv: list[str]) -> Path:
    environment = sorted(item for item in os.environ.items() if item[0].startswith("MPEXP_"))
    return _folder() / hashlib.sha256(ascii((argv, Path.cwd(), PACKAGE, environment)).encode()).hexdigest()


def files_state(folders: Iterable[str | Path]) -> str:
    """Return a digest that changes with these folders, with mpexp, or with the installed packages."""
    facts: list[object] = [sorted(Path(entry).glob("*-info")) for entry in sys.path if "-packages" in entry]
    for top in *folders, PACKAGE, PACKAGE.parent / "conf":
        for folder, inner, names in os.walk(top):
            inner[:] = [name for name in inner if name not in ("__pycache__", "_machine_code")]
            for name in names:
                with suppress(OSError):  # it may be gone, or be a broken link
                    about = os.stat(f"{folder}/{name}")  # noqa: PTH116
                    facts.append((name, about.st_size, about.st_ino, about.st_mtime_ns, about.st_ctime_ns))
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


def remember(argv: list[str], folders: list[Path], state: str, out: str, err: str) -> None:
    """Keep what a command printed. `state` is that of the folders whose files decide it."""
    with suppress(OSError, RuntimeError, ValueError):  # there may be nowhere to write
        atomic.write_file(_path(argv), json.dumps([list(map(str, folders)), state, out, err]).encode())
        for old in sorted(_folder().iterdir(), key=lambda path: -path.stat().st_mtime)[MOST_KEPT:]:
            old.unlink()


def recall(argv: list[str]) -> bool:
    """Print what this command printed before, if that still holds. Tell whether it did."""
    try:
        folders, state, out, err = json.loads(_path(argv).read_bytes())
        if state != files_state(folders):
            return False
    except (OSError, RuntimeError, ValueError):
        return False
    print(err, end="", file=sys.stderr)
    print(out, end="")
    return True
