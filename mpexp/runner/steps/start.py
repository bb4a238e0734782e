"""Make the starting point α_0 that the key `init` asks for."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import Floats, checked_vector
from mpexp._internal.errors import UserError


def open_start_file(path: str | Path) -> Any:
    """Map a .npy file into memory, so that a huge array can be refused for its shape before it is read."""
    try:
        return np.lib.format.open_memmap(Path(path).expanduser(), mode="r")
    except (OSError, ValueError, EOFError) as error:
        raise UserError(f"init must be zero, random or a .npy file of numbers; {path}: {error}") from None


def starting_point(init: Any, d: int, nonnegative: bool, rng: Generator) -> Floats:
    """Return α_0, where `init` is "zero", "random", the path of a .npy file, or a vector."""
    if isinstance(init, str | Path):
        if init == "zero":
            return np.zeros(d)
        if init == "random":
            return rng.uniform(0 if nonnegative else -1, 1, d)
        init = open_start_file(init)
    alpha = checked_vector("init", init, d, "columns")
    if nonnegative and alpha.min() < 0:
        raise UserError(
            f"The start is infeasible: penalty=nonnegative needs α ≥ 0, "
            f"but entry {np.argmin(alpha) + 1} of init is negative."
        )
    return alpha
