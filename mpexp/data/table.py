"""Hold a fixed P and y, of which a run takes a seeded choice of rows and the first d columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpexp._internal.arrays import (
    Floats,
    checked_sparse_matrix,
    checked_vector,
    is_sparse,
    real_array,
    require_finite,
)
from mpexp._internal.dataframes import pandas_warnings
from mpexp._internal.errors import WARNING, UserError
from mpexp.data.sample import DataDescription, DataRequest, DataSample, MatrixAndTarget
from mpexp.data.sizes import check_dense_size, check_sparse_size
from mpexp.data.streams import random_stream

ARRAY_NAMES = ("P", "y", "P_test", "y_test")


def as_labels(y: Floats, among: Floats) -> Floats:
    """Turn two classes into ±1. The larger one among `among` becomes +1."""
    if np.isin(among, (-1, 1)).all():
        return y
    return np.where(y == among.max(), 1.0, -1.0)


@dataclass
class DataTable:
    P: Any
    y: Floats
    notes: tuple[str, ...] = ()
    test: MatrixAndTarget | None = None  # held-out rows that came with it
    truth: Floats | None = None

    @cached_property
    def content(self) -> str:
        return DataSample(MatrixAndTarget(self.P, self.y), self.test, self.truth).content_with_truth

    def _truth_on(self, d: int) -> Floats | None:
        """Return the true coefficients on the first d columns, or None if y depends on the others too."""
        return None if self.truth is None or self.truth[d:].any() else self.truth[:d]

    def _held_out(self, asked: DataRequest) -> int:
        if asked.test is None:
            return 0
        if self.test:
            raise UserError("This data gives its own held-out rows, so it cannot take data.test.")
        count = round(asked.test * self.y.size if asked.test < 1 else asked.test)
        if not 0 < count < self.y.size:
            raise UserError(f"data.test={asked.test:g} holds out {count} of the {self.y.size} rows.")
        return count

    def describe(self, asked: DataRequest, n: int | None = None, d: int | None = None) -> DataDescription:
        rows = self.y.size - self._held_out(asked)
        columns = self.P.shape[1]
        n, d, notes = n or rows, d or columns, self.notes
        if n > rows:
            beside = " beside those held out" if asked.test else ""
            raise UserError(f"data.n={n} is too large for the data, which has {rows} rows{beside}.")
        if d > columns:
            raise UserError(f"data.d={d} is too large for the data, which has {columns} columns.")
        if is_sparse(self.P):
            check_sparse_size(n, d, int(self.P.indptr[d]) * n // rows, asked.limit)
        else:
            check_dense_size(n, d, asked.limit)
        values = np.unique(np.concatenate([self.y, self.test.y]) if self.test else self.y)
        if asked.labels and values.size != 2:
            raise UserError(
                f"loss=logistic needs a target with two classes; this has {values.size} distinct values."
            )
        if asked.labels and values.tolist() != [-1, 1]:
            notes += (f"Classes: {values[1]:g} is +1, {values[0]:g} is −1.",)
        is_raw = not (asked.labels or asked.standardize)
        return DataDescription(
            n,
            d,
            self.content,
            notes,
            random=n < self.y.size,
            sparse=is_sparse(self.P),
            has_test=bool(self.test or asked.test),
            has_truth=self._truth_on(d) is not None,
            has_two_labels=values.size == 2 < rows,
            is_off_centre=is_raw and bool(abs(self.y.mean()) > self.y.std()),
        )

    def sample(self, asked: DataRequest, n: int | None = None, d: int | None = None) -> DataSample:
        def prepared(P: Any, y: Floats) -> MatrixAndTarget:
            first = P if d in (None, P.shape[1]) else P[:, :d]
            return MatrixAndTarget(first, as_labels(y, self.y) if asked.labels else y)

        P, y = prepared(self.P, self.y)
        test = prepared(*self.test) if self.test else None
        rows = np.arange(y.size)
        if count := self._held_out(asked):
            held = np.sort(random_stream(asked.seed, "test rows").permutation(y.size)[:count])
            test = MatrixAndTarget(P[held], y[held])
            rows = np.delete(rows, held)
        if n and n < rows.size:
            rows = np.sort(rows[random_stream(asked.seed, "rows").permutation(rows.size)[:n]])
        return DataSample(
            MatrixAndTarget(P, y) if rows.size == y.size else MatrixAndTarget(P[rows], y[rows]),
            test,
            self._truth_on(P.shape[1]),
        )


def _check_arrays(P: Any, y: Any, suffix: str, limit: int) -> MatrixAndTarget:
    if is_sparse(P):
        check_sparse_size(P.shape[0], P.shape[-1], P.nnz, limit)
        P = checked_sparse_matrix(f"P{suffix}", P)
    else:
        if getattr(P, "ndim", 0) == 2:
            check_dense_size(P.shape[0], P.shape[1], limit)
        P = require_finite(f"P{suffix}", real_array(f"P{suffix}", P, 2))
    return MatrixAndTarget(P, checked_vector(f"y{suffix}", y, P.shape[0], "rows"))


def table_from_arrays(arrays: Any, limit: int) -> DataTable:
    """Check a user's arrays, and wrap them as a table."""
    truth = None
    if isinstance(arrays, Mapping):
        given = {key for key, value in arrays.items() if value is not None}
        if given - {"truth"} not in ({"P", "y"}, set(ARRAY_NAMES)):
            raise UserError(
                "Data given as a dict needs the keys P and y. It may add truth, and P_test with y_test. "
                f"This one has {', '.join(map(str, arrays))}."
            )
        truth, arrays = arrays.get("truth"), [arrays[name] for name in ARRAY_NAMES if name in given]
    if not (isinstance(arrays, tuple | list) and len(arrays) in (2, 4)):
        raise UserError(
            f"The data must be a pair (P, y), (P, y, P_test, y_test) or a dict; got {type(arrays).__name__}."
        )
    P, y = _check_arrays(arrays[0], arrays[1], "", limit)
    test = _check_arrays(arrays[2], arrays[3], "_test", limit) if len(arrays) == 4 else None
    if test and test.P.shape[1] != P.shape[1]:
        raise UserError(f"P_test has {test.P.shape[1]} columns, but P has {P.shape[1]}.")
    if truth is not None:
        truth = checked_vector("truth", truth, P.shape[1], "columns")
    return DataTable(P, y, tuple(WARNING + doubt for doubt in pandas_warnings(*arrays)), test, truth)
