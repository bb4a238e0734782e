"""Data sets with the keys n, d and standardize: generators, and fixed tables."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mpexp.data.dataset import Dataset, load
from mpexp.data.sample import Asked, Data, Description, Sample
from mpexp.data.streams import stream
from mpexp.data.table import Table
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.inputs.pinned import pinned
from mpexp.problem.sparse import DEFAULT_LIMIT


@dataclass(frozen=True, kw_only=True)
class Sized(Dataset):
    n: int | None = None
    d: int | None = None
    standardize: bool = False

    _is_sized = True
    _whole_keys: ClassVar[dict[str, int]] = {"n": 1, "d": 1, "m": 1, "sparsity": 0, "skip_rows": 0}
    _unsaid: ClassVar[dict[str, Any]] = {}

    def __post_init__(self) -> None:
        for key, size in ("data.n", self.n), ("data.d", self.d):
            if size is not None:
                checks.whole(key, size)
        checks.flag("data.standardize", self.standardize)

    def draw(self, rng: Generator) -> Data:
        return self.load(int(rng.integers(2**63)), False, DEFAULT_LIMIT)

    def load(self, seed: int, labels: bool, limit: int) -> Data:
        return load(self, Asked(seed, labels, limit, standardize=self.standardize)).train

    @abstractmethod
    def _describe(self, asked: Asked) -> Description: ...

    @abstractmethod
    def _sample(self, asked: Asked) -> Sample: ...


def further_rows(asked: Asked) -> int:
    """How many held-out rows a generator draws."""
    if asked.test is not None and asked.test < 1:
        raise UserError("This data is generated, so data.test must be a count of further rows, not a share.")
    return int(asked.test or 0)


def noisy(signal: Floats, noise: float, asked: Asked, prefix: str = "") -> Floats:
    """`prefix` chooses the streams: "test " for held-out rows."""
    y = signal + noise * stream(asked.seed, f"{prefix}noise").standard_normal(signal.size)
    if asked.labels:  # +1 with probability 1/(1 + exp(−y))
        return np.where(y > stream(asked.seed, f"{prefix}labels").logistic(size=y.size), 1.0, -1.0)
    return y


@dataclass(frozen=True, kw_only=True)
class Tabular(Sized):
    is_familiar: ClassVar[bool] = False  # if so, it needs no advice on its target

    @abstractmethod
    def table(self, limit: int) -> Table:
        """The whole table. It is asked for often, so keep it."""

    def _describe(self, asked: Asked) -> Description:
        found = self.table(asked.limit).describe(asked, self.n, self.d)
        return found._replace(has_two_labels=False, is_off_centre=False) if self.is_familiar else found

    def _sample(self, asked: Asked) -> Sample:
        return self.table(asked.limit).sample(asked, self.n, self.d)


@pinned
@dataclass(frozen=True, kw_only=True, eq=False)
class Arrays(Tabular):
    """Handed over from Python."""

    given: Table

    def __repr__(self) -> str:
        return f"Arrays({self.given.content})"

    def __deepcopy__(self, memo: object) -> "Arrays":
        return self  # nothing writes to them

    def table(self, limit: int) -> Table:
        return self.given
