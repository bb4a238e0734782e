"""Errors that reach the user as one message, without a traceback."""


class UserError(ValueError):
    """Something the user can mend. The message names the cause and the mend."""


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


def describe(error: BaseException) -> str:
    """Our own messages stand alone; anyone else's need their type beside them."""
    if isinstance(error, UserError | SolverError):
        return str(error)
    return f"{type(error).__name__}: {error}"
