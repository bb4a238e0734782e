"""What a source of data provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from mpexp.base import checks
from mpexp.base.arrays import EPS, Floats


class Data(NamedTuple):
    P: Floats
    y: Floats


class Description(NamedTuple):
    """What is known of the data before any is drawn."""

    n: int
    d: int
    content: str = ""  # a fingerprint of whatever the settings leave open, such as a file
    notes: tuple[str, ...] = ()
    random: bool = False  # whether P depends on the seed


@dataclass(frozen=True, kw_only=True)
class Source(ABC):
    """`labels` asks for a y of ±1. `limit` is the most entries that a matrix may have."""

    n: int | None = None
    d: int | None = None
    standardize: bool = False

    target_keys: ClassVar[tuple[str, ...]] = ()  # settings that change y alone
    _revision: ClassVar[int] = 1

    def __post_init__(self) -> None:
        for key, size in ("data.n", self.n), ("data.d", self.d):
            if size is not None:
                checks.whole(key, size)
        checks.flag("data.standardize", self.standardize)

    @abstractmethod
    def describe(self, labels: bool, limit: int) -> Description:
        """Raise a UserError if `load` could not work."""

    @abstractmethod
    def draw(self, seed: int, labels: bool, limit: int) -> Data:
        """The data, before it is standardized."""

    def load(self, seed: int, labels: bool, limit: int) -> Data:
        P, y = self.draw(seed, labels, limit)
        P = np.asfortranarray(P)
        if self.standardize:
            return Data(standardized(P), y if labels else standardized(y))
        return Data(P, y)


def check_entries(n: int, d: int, limit: int, what: str = "matrix") -> None:
    checks.within_limit(f"The number of entries of the {n:,}×{d:,} {what}", n * d, "entries", limit)


def standardized(values: Floats) -> Floats:
    """Each column centred and divided by its standard deviation. A constant one becomes zero."""
    centred = values - values.mean(axis=0)
    centred -= centred.mean(axis=0)  # or a large mean leaves enough rounding to look like another rank
    deviation = np.sqrt(np.mean(centred**2, axis=0))
    constant = np.ptp(values, axis=0) <= 2 * EPS * np.abs(values[0])
    centred /= np.where(constant, np.inf, deviation)
    return np.asarray(centred)
