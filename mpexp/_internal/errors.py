"""Define the errors that reach the user as one message, without a traceback."""

import traceback
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path

WARNING = "warning: "  # a note on the data that starts so is a doubt, and from Python a warning


class UserError(ValueError):
    """An error that the user can fix. Its message names the cause and the remedy."""


class MissingData(UserError):
    """A data set is neither on this machine nor within reach."""


class Unsupported(UserError):
    """A method cannot work with this loss or penalty."""


class CannotWrite(UserError):
    """A full disk, or a folder that is not ours to write."""

    def __init__(self, folder: object, error: OSError) -> None:
        super().__init__(
            f"Cannot write to {folder}: {error.strerror or error}. What was stored before is intact. "
            "Make room or choose another folder, then repeat the command."
        )


class SolverError(RuntimeError):
    """A numerical solver gave no answer that can be trusted."""


def error_message(error: BaseException) -> str:
    """Return an exception's message, with its type in front unless it is one of mpexp's."""
    if isinstance(error, UserError | SolverError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def user_code_location(error: BaseException) -> str:
    """Return " (file, line N)" for the user's line that raised an error, or "" if there is none."""
    package = Path(__file__).parents[1]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and not path.is_relative_to(package) and "site-packages" not in path.parts:
            return f" ({path.name}, line {frame.lineno})"
    return ""


def suggest_key(key: str, known: Collection[str]) -> str:
    """Return a sentence that suggests known config keys in place of a mistyped one."""
    if close := get_close_matches(key, known, n=1, cutoff=0.7):
        return f" Did you mean {close[0]}?"
    siblings = sorted(k for k in known if k.split(".")[0] == key.split(".")[0] and not k.endswith("_"))
    return f" See {', '.join(siblings) or 'mpexp run --cfg job'}."
