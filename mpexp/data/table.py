"""A fixed table, of which a run takes seeded choices of rows, and the first d columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpexp.data.sample import Asked, Data, Description, Sample
from mpexp.data.sizes import check_entries, check_stored
from mpexp.data.streams import stream
from mpexp.inputs.arrays import Floats, is_sparse, real_array, require_finite, sparse_array, vector
from mpexp.inputs.errors import WARNING, UserError
from mpexp.inputs.frames import doubts


def as_labels(y: Floats, among: Floats) -> Floats:
    """Of two classes, the larger is +1."""
    if np.isin(among, (-1, 1)).all():
        return y
    return np.where(y == among.max(), 1.0, -1.0)


@dataclass
class Table:
    P: Any
    y: Floats
    notes: tuple[str, ...] = ()
    test: Data | None = None  # held-out rows that came with it

    @cached_property
    def content(self) -> str:
        return Sample(Data(self.P, self.y), self.test).content

    def _held_out(self, asked: Asked) -> int:
        if asked.test is None:
            return 0
        if self.test:
            raise UserError("This data gives its own held-out rows, so it cannot take data.test.")
        count = round(asked.test * self.y.size if asked.test < 1 else asked.test)
        if not 0 < count < self.y.size:
            raise UserError(f"data.test={asked.test:g} holds out {count} of the {self.y.size} rows.")
        return count

    def describe(self, asked: Asked, n: int | None = None, d: int | None = None) -> Description:
        rows = self.y.size - self._held_out(asked)
        columns = self.P.shape[1]
        n, d, notes = n or rows, d or columns, self.notes
        if n > rows:
            beside = " beside those held out" if asked.test else ""
            raise UserError(f"data.n={n} is beyond the data, which has {rows} rows{beside}.")
        if d > columns:
            raise UserError(f"data.d={d} is beyond the data, which has {columns} columns.")
        if is_sparse(self.P):
            check_stored(n, d, int(self.P.indptr[d]) * n // rows, asked.limit)
        else:
            check_entries(n, d, asked.limit)
        values = np.unique(np.concatenate([self.y, self.test.y]) if self.test else self.y)
        if asked.labels and values.size != 2:
            raise UserError(
                f"loss=logistic needs a target with two classes; this has {values.size} distinct values."
            )
        if asked.labels and values.tolist() != [-1, 1]:
            notes += (f"Classes: {values[1]:g} is +1, {values[0]:g} is −1.",)
        is_raw = not (asked.labels or asked.standardize)
        return Description(
            n,
            d,
            self.content,
            notes,
            random=n < self.y.size,
            sparse=is_sparse(self.P),
            has_test=bool(self.test or asked.test),
            has_two_labels=values.size == 2 < rows,
            is_off_centre=is_raw and bool(abs(self.y.mean()) > self.y.std()),
        )

    def sample(self, asked: Asked, n: int | None = None, d: int | None = None) -> Sample:
        def prepared(P: Any, y: Floats) -> Data:
            first = P if d in (None, P.shape[1]) else P[:, :d]
            return Data(first, as_labels(y, self.y) if asked.labels else y)

        P, y = prepared(self.P, self.y)
        test = prepared(*self.test) if self.test else None
        rows = np.arange(y.size)
        if count := self._held_out(asked):
            held = np.sort(stream(asked.seed, "test rows").permutation(y.size)[:count])
            test = Data(P[held], y[held])
            rows = np.delete(rows, held)
        if n and n < rows.size:
            rows = np.sort(rows[stream(asked.seed, "rows").permutation(rows.size)[:n]])
        return Sample(Data(P, y) if rows.size == y.size else Data(P[rows], y[rows]), test)


def _checked(P: Any, y: Any, suffix: str, limit: int) -> Data:
    if is_sparse(P):
        check_stored(P.shape[0], P.shape[-1], P.nnz, limit)
        P = sparse_array(f"P{suffix}", P)
    else:
        if getattr(P, "ndim", 0) == 2:
            check_entries(P.shape[0], P.shape[1], limit)
        P = require_finite(f"P{suffix}", real_array(f"P{suffix}", P, 2))
    return Data(P, vector(f"y{suffix}", y, P.shape[0], "rows"))


def table_of(arrays: Any, limit: int) -> Table:
    """From a user's arrays, which are checked."""
    if not (isinstance(arrays, tuple | list) and len(arrays) in (2, 4)):
        raise UserError(
            f"The data must be a pair (P, y), or (P, y, P_test, y_test); got {type(arrays).__name__}."
        )
    P, y = _checked(arrays[0], arrays[1], "", limit)
    test = _checked(arrays[2], arrays[3], "_test", limit) if len(arrays) == 4 else None
    if test and test.P.shape[1] != P.shape[1]:
        raise UserError(f"P_test has {test.P.shape[1]} columns, but P has {P.shape[1]}.")
    return Table(P, y, tuple(WARNING + doubt for doubt in doubts(*arrays)), test)
