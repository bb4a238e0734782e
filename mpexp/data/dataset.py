"""A user's generator of data, and arrays handed over from Python."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from numpy.random import Generator

from mpexp.data.source import Data, Description, Source, check_entries, check_stored
from mpexp.data.streams import stream
from mpexp.data.table import Table, TableSource
from mpexp.inputs.arrays import is_sparse, real_array, require_finite, sparse_array, vector
from mpexp.inputs.errors import UserError, describe, place


class Dataset(ABC):
    """Subclass this and write `draw`. The keys of its YAML file go to its constructor."""

    @abstractmethod
    def draw(self, rng: Generator) -> tuple[Any, Any]:
        """P and y. Draw random numbers from `rng` alone."""


def table_of(pair: Any, limit: int) -> Table:
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise UserError(f"The data must be a pair (P, y); got {type(pair).__name__}.")
    if is_sparse(P := pair[0]):
        check_stored(P.shape[0], P.shape[-1], P.nnz, limit)
        P = sparse_array("P", P)
    else:
        if getattr(P, "ndim", 0) == 2:
            check_entries(P.shape[0], P.shape[1], limit)
        P = require_finite("P", real_array("P", P, 2))
    return Table(P, vector("y", pair[1], P.shape[0], "rows"))


@dataclass(frozen=True, kw_only=True)
class Arrays(TableSource):
    given: Table = field(repr=False)

    is_users = True

    def table(self, limit: int) -> Table:
        return self.given


@dataclass(frozen=True, kw_only=True)
class Drawn(Source):
    """A Dataset, as the runner sees it. It is described by its draw at `seed`."""

    dataset: Dataset
    seed: int

    def _arrays(self, seed: int, limit: int) -> Arrays:
        name = type(self.dataset).__name__
        n, d = (getattr(self.dataset, size, None) for size in "nd")
        # Before anything is allocated. One with a density is taken to be sparse.
        if isinstance(n, int) and isinstance(d, int) and not hasattr(self.dataset, "density"):
            check_entries(n, d, limit)
        try:
            return Arrays(given=table_of(self.dataset.draw(stream(seed, "dataset")), limit))
        except Exception as error:  # the user's own code may raise anything
            raise UserError(f"{name}.draw, at seed {seed}: {describe(error)}{place(error)}") from None

    def describe(self, labels: bool, limit: int) -> Description:
        return (
            self._arrays(self.seed, limit)
            .describe(labels, limit)
            ._replace(content="", random=True, is_off_centre=False)
        )

    def draw(self, seed: int, labels: bool, limit: int) -> Data:
        arrays = self._arrays(seed, limit)
        arrays.describe(labels, limit)
        return arrays.draw(seed, labels, limit)
