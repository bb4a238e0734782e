"""Real data: a fixed table, of which a run takes a seeded choice of n rows and the first d columns."""

import hashlib
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpexp.base.arrays import Floats
from mpexp.base.errors import UserError
from mpexp.base.streams import stream
from mpexp.data.source import Data, Description, Source, check_entries


def fingerprint(P: Floats, *more: Floats) -> str:
    digest = hashlib.sha256(repr(P.shape).encode())
    for array in (P.T, *more):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]


@dataclass
class Table:
    P: Floats
    y: Floats
    notes: tuple[str, ...] = ()

    @cached_property
    def content(self) -> str:
        return fingerprint(self.P, self.y)


@dataclass(frozen=True, kw_only=True)
class TableSource(Source):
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
        check_entries(n, d, limit)
        if labels and not np.isin(values := np.unique(table.y), (-1, 1)).all():
            if values.size != 2:
                raise UserError(
                    f"loss=logistic needs a target with two classes; this has {values.size} values."
                )
            notes += (f"Classes: {values[1]:g} is +1, {values[0]:g} is −1.",)
        return Description(n, d, table.content, notes, random=n < rows)

    def draw(self, seed: int, labels: bool, limit: int) -> Data:
        table = self.table(limit)
        P, y = table.P[:, : self.d], table.y
        if labels and not np.isin(y, (-1, 1)).all():
            y = np.where(y == y.max(), 1.0, -1.0)
        if self.n and self.n < y.size:
            rows = np.sort(stream(seed, "rows").permutation(y.size)[: self.n])
            return Data(P[rows], y[rows])
        return Data(P, y)
