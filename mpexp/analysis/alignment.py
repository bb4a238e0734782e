"""Read the traces of several seeds side by side, at the steps that all of them have stored."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices, Mask
from mpexp.analysis.run_keys import Run
from mpexp.store.parquet import parquet_reader
from mpexp.store.runs import TraceRows, read_row_group

AT_ONCE = 1 << 20  # seeds × steps

Reader = Callable[[Run, TraceRows], Sequence[Any]]  # some quantities at each row


class AlignedSteps(NamedTuple):
    k: Indices
    values: Floats  # by quantity, seed and step. A run that has ended repeats its last.
    ended: Mask  # by seed and step


class _TraceCursor:
    """Reads one row group of a run at a time, and closes the file in between, as there may be thousands."""

    def __init__(self, run: Run, read: Reader) -> None:
        self.run, self._read, self._groups = run, read, count()
        self.k, self.values = self._next()

    def _next(self) -> tuple[Indices, Floats]:
        with parquet_reader(self.run.path, "run") as (file, _):
            rows = read_row_group(file, next(self._groups))
        return rows.iteration, np.array(self._read(self.run, rows), float)

    @property
    def is_last(self) -> bool:
        return bool(self.k[-1] == self.run.steps)

    def go_past(self, step: int) -> None:
        if self.k[-1] <= step and not self.is_last:
            self.k, self.values = self._next()

    def places(self, k: Indices) -> Indices:
        return np.minimum(np.searchsorted(self.k, k), self.k.size - 1)


def align_traces(runs: Sequence[Run], read: Reader) -> Iterator[AlignedSteps]:
    """Yield quantities of several runs at their common steps. A run that has ended repeats its last value."""
    cursors = [_TraceCursor(run, read) for run in runs]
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
            yield AlignedSteps(part, values, np.array([part > run.steps for run in runs]))
        done = end
        for cursor in cursors:
            cursor.go_past(done)
