"""Step through a method's iterates, reporting only the coordinates that change."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mpexp._internal import checks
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
        self.logged: dict[str, float] = {}  # what the method yielded beside its last iterate

    @abstractmethod
    def advance(self, steps: int) -> int:
        """Write up to `steps` steps into `self.moves`, and say how many. 0 means that the method has ended.

        The iterates must not depend on how a run is cut into calls.
        """


class CountedIterates(Iterator[Floats]):
    """Iterates, with counts of their unusual steps for the run's metadata."""

    def __init__(self, iterates: Iterator[Floats], counts: dict[str, int]) -> None:
        self.iterates, self.counts = iterates, counts

    def __next__(self) -> Floats:
        return next(self.iterates)


def split_yielded(yielded: Any) -> tuple[Any, dict[Any, Any]]:
    """Split what a method yields into its iterate and its logged values, of which there may be none."""
    if isinstance(yielded, tuple) and len(yielded) == 2 and isinstance(yielded[1], Mapping):
        return yielded[0], dict(yielded[1])
    if isinstance(yielded, tuple) and yielded and isinstance(yielded[0], np.ndarray) and yielded[0].size > 1:
        raise UserError(
            "To log values, yield the iterate and one dictionary, as in `yield alpha, {'step': step}`."
        )
    return yielded, {}


def _logged_number(key: object, value: Any) -> float:
    if not (isinstance(key, str) and key.isidentifier()):
        raise UserError(f"The logged key {key!r} must be a name, such as step_size.")
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real) or np.isnan(float(value)):
        raise UserError(f"The logged value {key} must be one number; got {value!r:.60}.")
    return checks.non_negative("The logged value passes", float(value)) if key == "passes" else float(value)


class GeneratorLoop(StepLoop):
    """Takes one step at a time from a Python generator of iterates."""

    def __init__(self, iterates: Iterator[Any], alpha: Floats) -> None:
        super().__init__(alpha.size)
        self.iterates, self.alpha = iterates, alpha.copy()
        self.counts = iterates.counts if isinstance(iterates, CountedIterates) else {}

    def advance(self, steps: int) -> int:
        try:
            iterate, self.logged = split_yielded(next(self.iterates))
        except StopIteration:
            return 0
        self.logged = {key: _logged_number(key, value) for key, value in self.logged.items()}
        new = real_array("The iterate", iterate, 1)
        if new.shape != self.alpha.shape:
            raise UserError(f"The iterate has shape {new.shape}, not {self.alpha.shape}.")
        changed = np.flatnonzero(new != self.alpha)
        self.moves.ends[1] = changed.size
        self.moves.coordinate[: changed.size] = changed
        self.moves.value[: changed.size] = self.alpha[changed] = new[changed]
        return 1


# Builds a loop from α_0, a random generator, and the bytes that it may use for a cache.
LoopFactory = Callable[[Floats, Generator, int], StepLoop]
