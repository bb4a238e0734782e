"""Real data: a fixed table, of which a run takes a seeded choice of n rows and the first d columns."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from mpexp.data.source import Data, Description, Source, check_entries, check_stored
from mpexp.data.streams import stream
from mpexp.inputs.arrays import Floats, is_sparse
from mpexp.inputs.errors import UserError
from mpexp.problem.sparse import DEFAULT_LIMIT, Centred


def fingerprint(P: Any, *more: Floats) -> str:
    """A sparse matrix has that of its dense form, unless that is too large ever to have been run."""
    n, d = P.shape[0], P.shape[-1]
    digest = hashlib.sha256(repr(tuple(map(int, P.shape))).encode())
    if isinstance(P, np.ndarray):
        parts: Iterable[Any] = [P.T]
    elif is_sparse(P) and n * d <= DEFAULT_LIMIT:
        step = 1 + (1 << 18) // n
        parts = (P[:, j : j + step].toarray(order="F").T for j in range(0, d, step))
    else:
        S, means = P if isinstance(P, Centred) else (P, np.zeros(0))
        parts = S.indptr.astype(np.int64), S.indices.astype(np.int64), S.data, means
    for array in chain(parts, more):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]


@dataclass
class Table:
    P: Any
    y: Floats
    notes: tuple[str, ...] = ()

    @cached_property
    def content(self) -> str:
        return fingerprint(self.P, self.y)


@dataclass(frozen=True, kw_only=True)
class TableSource(Source):
    is_users: ClassVar[bool] = False

    @abstractmethod
    def table(self, limit: int) -> Table:
        """The whole table. It is asked for often, so keep it."""

    def describe(self, labels: bool, limit: int) -> Description:
        table = self.table(limit)
        rows, columns = table.P.shape
        n, d, notes = self.n or rows, self.d or columns, table.notes
        for key, size, most, what in ("n", n, rows, "rows"), ("d", d, columns, "columns"):
            if size > most:
                raise UserError(f"data.{key}={size} is beyond the data, which has {most} {what}.")
        if is_sparse(table.P):
            check_stored(n, d, int(table.P.indptr[d]) * n // rows, limit)
        else:
            check_entries(n, d, limit)
        values = np.unique(table.y)
        if labels and values.size != 2:
            raise UserError(
                f"loss=logistic needs a target with two classes; this has {values.size} distinct values."
            )
        if labels and values.tolist() != [-1, 1]:
            notes += (f"Classes: {values[1]:g} is +1, {values[0]:g} is −1.",)
        return Description(
            n,
            d,
            table.content,
            notes,
            random=n < rows,
            sparse=is_sparse(table.P),
            has_two_labels=self.is_users and values.size == 2 < rows,
            is_off_centre=self.is_users
            and not (labels or self.standardize)
            and bool(abs(table.y.mean()) > table.y.std()),
        )

    def draw(self, seed: int, labels: bool, limit: int) -> Data:
        table = self.table(limit)
        P, y = table.P if self.d in (None, table.P.shape[1]) else table.P[:, : self.d], table.y
        if labels and not np.isin(y, (-1, 1)).all():
            y = np.where(y == y.max(), 1.0, -1.0)
        if self.n and self.n < y.size:
            rows = np.sort(stream(seed, "rows").permutation(y.size)[: self.n])
            return Data(P[rows], y[rows])
        return Data(P, y)
