"""Step through a method's iterates, reporting only the coordinates that change."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import Floats, Indices, real_array
from mpexp._internal.errors import UserError


class CoordinateUpdates(NamedTuple):
    """Step k of a block sets α[coordinate[i]] = value[i], for i from ends[k] to ends[k + 1]."""

    ends: Indices
    coordinate: Indices
    value: Floats

    def apply(self, alpha: Floats, first: int, last: int) -> None:
        """Apply steps first … last − 1 to α in place."""
        span = slice(self.ends[first], self.ends[last])
        np.put(alpha, self.coordinate[span], self.value[span])


MOST_STEPS = 1 << 15


def new_coordinate_updates(d: int) -> CoordinateUpdates:
    size = 8 * MOST_STEPS + 4 * d
    return CoordinateUpdates(np.zeros(MOST_STEPS + 1, np.int64), np.empty(size, np.int64), np.empty(size))


class StepLoop(ABC):
    """Takes a method's steps in batches, and writes the coordinates that they change into `moves`."""

    def __init__(self, d: int) -> None:
        self.moves = new_coordinate_updates(d)
        self.counts: dict[str, int] = {}

    @abstractmethod
    def advance(self, steps: int) -> int:
        """Write up to `steps` steps into `self.moves`, and say how many.

        The iterates must not depend on how a run is cut into calls.
        """


class CountedIterates(Iterator[Floats]):
    """Iterates, with counts of their unusual steps for the run's metadata."""

    def __init__(self, iterates: Iterator[Floats], counts: dict[str, int]) -> None:
        self.iterates, self.counts = iterates, counts

    def __next__(self) -> Floats:
        return next(self.iterates)


class GeneratorLoop(StepLoop):
    """Takes one step at a time from a Python generator of iterates."""

    def __init__(self, iterates: Iterator[Floats], alpha: Floats) -> None:
        super().__init__(alpha.size)
        self.iterates, self.alpha = iterates, alpha.copy()
        self.counts = iterates.counts if isinstance(iterates, CountedIterates) else {}

    def advance(self, steps: int) -> int:
        try:
            new = real_array("The iterate", next(self.iterates), 1)
        except StopIteration:
            raise UserError("iterates() ended. It must yield for ever; `iters` and `tol` stop it.") from None
        if new.shape != self.alpha.shape:
            raise UserError(f"The iterate has shape {new.shape}, not {self.alpha.shape}.")
        changed = np.flatnonzero(new != self.alpha)
        self.moves.ends[1] = changed.size
        self.moves.coordinate[: changed.size] = changed
        self.moves.value[: changed.size] = self.alpha[changed] = new[changed]
        return 1


# Builds a loop from α_0, a random generator, and the bytes that it may use for a cache.
LoopFactory = Callable[[Floats, Generator, int], StepLoop]
