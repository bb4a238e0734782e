"""Define the base classes of the built-in data sets, which have the keys n, d and standardize."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp._internal.errors import UserError
from mpexp.data.dataset import Dataset, load_sample
from mpexp.data.sample import DataDescription, DataRequest, DataSample, MatrixAndTarget
from mpexp.data.streams import random_stream
from mpexp.data.table import DataTable
from mpexp.problem.sparse import DEFAULT_LIMIT


@dataclass(frozen=True, kw_only=True)
class SizedDataset(Dataset):
    n: int | None = None
    d: int | None = None
    standardize: bool = False

    _is_sized = True
    _whole_keys: ClassVar[dict[str, int]] = {"n": 1, "d": 1, "m": 1, "sparsity": 0, "skip_rows": 0}
    _unsaid: ClassVar[dict[str, Any]] = {}

    def __post_init__(self) -> None:
        for key, size in ("data.n", self.n), ("data.d", self.d):
            if size is not None:
                checks.whole_number(key, size)
        checks.boolean("data.standardize", self.standardize)

    def draw(self, rng: Generator) -> MatrixAndTarget:
        return self.load(int(rng.integers(2**63)), False, DEFAULT_LIMIT)

    def load(self, seed: int, labels: bool, limit: int) -> MatrixAndTarget:
        return load_sample(self, DataRequest(seed, labels, limit, standardize=self.standardize)).train

    @abstractmethod
    def _describe(self, asked: DataRequest) -> DataDescription: ...

    @abstractmethod
    def _sample(self, asked: DataRequest) -> DataSample: ...


def test_row_count(asked: DataRequest) -> int:
    """Return how many held-out rows a generator draws."""
    if asked.test is not None and asked.test < 1:
        raise UserError("This data is generated, so data.test must be a count of further rows, not a share.")
    return int(asked.test or 0)


def noisy_target(signal: Floats, noise: float, asked: DataRequest, prefix: str = "") -> Floats:
    """Add noise to a signal, and turn it into labels if asked. The `prefix` "test " is for held-out rows."""
    y = signal + noise * random_stream(asked.seed, f"{prefix}noise").standard_normal(signal.size)
    if asked.labels:  # +1 with probability 1/(1 + exp(−y))
        return np.where(y > random_stream(asked.seed, f"{prefix}labels").logistic(size=y.size), 1.0, -1.0)
    return y


@dataclass(frozen=True, kw_only=True)
class FixedDataset(SizedDataset):
    """A data set that is one fixed table, of which a run takes some rows and columns."""

    is_familiar: ClassVar[bool] = False  # if so, it needs no advice on its target

    @abstractmethod
    def table(self, limit: int) -> DataTable:
        """Return the whole table. This is called often, so cache it."""

    def _describe(self, asked: DataRequest) -> DataDescription:
        found = self.table(asked.limit).describe(asked, self.n, self.d)
        return found._replace(has_two_labels=False, is_off_centre=False) if self.is_familiar else found

    def _sample(self, asked: DataRequest) -> DataSample:
        return self.table(asked.limit).sample(asked, self.n, self.d)


@builtin
@dataclass(frozen=True, kw_only=True, eq=False)
class Arrays(FixedDataset):
    """The arrays that a user passed from Python."""

    given: DataTable

    def __repr__(self) -> str:
        return f"Arrays({self.given.content})"

    def __deepcopy__(self, memo: object) -> "Arrays":
        return self  # nothing writes to them

    def table(self, limit: int) -> DataTable:
        return self.given
