"""Several seeds' traces side by side, at the steps that each has stored."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mpexp.inputs.arrays import Floats, Indices, Mask
from mpexp.store.parquet import reading
from mpexp.store.runs import Rows, row_group
from mpexp.study.places import Run

AT_ONCE = 1 << 20  # seeds × steps

Reader = Callable[[Run, Rows], Sequence[Any]]  # some quantities at each row


class Stretch(NamedTuple):
    k: Indices
    values: Floats  # by quantity, seed and step. A run that has ended repeats its last.
    ended: Mask  # by seed and step


class _Cursor:
    """One row group of a run at a time. The file is closed between them: a thousand cannot all be open."""

    def __init__(self, run: Run, read: Reader) -> None:
        self.run, self._read, self._groups = run, read, count()
        self.k, self.values = self._next()

    def _next(self) -> tuple[Indices, Floats]:
        with reading(self.run.path, "run") as (file, _):
            rows = row_group(file, next(self._groups))
        return rows.iteration, np.array(self._read(self.run, rows), float)

    @property
    def is_last(self) -> bool:
        return bool(self.k[-1] == self.run.steps)

    def go_past(self, step: int) -> None:
        if self.k[-1] <= step and not self.is_last:
            self.k, self.values = self._next()

    def places(self, k: Indices) -> Indices:
        return np.minimum(np.searchsorted(self.k, k), self.k.size - 1)


def aligned(runs: Sequence[Run], read: Reader) -> Iterator[Stretch]:
    """A step is left out if a run that goes on past it has no row for it."""
    cursors = [_Cursor(run, read) for run in runs]
    longest = max(cursors, key=lambda cursor: cursor.run.steps)
    done, size = -1, max(AT_ONCE // len(runs), 1)
    while done < longest.run.steps:
        end = min((int(cursor.k[-1]) for cursor in cursors if not cursor.is_last), default=longest.run.steps)
        k = longest.k[(longest.k > done) & (longest.k <= end)]
        for cursor in cursors:
            k = k[(cursor.k[cursor.places(k)] == k) | (k > cursor.run.steps)]
        for first in range(0, k.size, size):
            part = k[first : first + size]
            values = np.stack([cursor.values[:, cursor.places(part)] for cursor in cursors], axis=1)
            yield Stretch(part, values, np.array([part > run.steps for run in runs]))
        done = end
        for cursor in cursors:
            cursor.go_past(done)
