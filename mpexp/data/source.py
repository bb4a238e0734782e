"""What a source of data provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mpexp.data.streams import stream
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats, is_sparse
from mpexp.problem.matrix import centred
from mpexp.problem.sparse import Centred

CENTRED_OUTRIGHT = 1_000_000  # entries: a sparse matrix this small gains nothing from implicit centring


class Data(NamedTuple):
    P: Any  # an array, a sparse one by columns, or that Centred
    y: Floats


class Description(NamedTuple):
    """What is known of the data before any is drawn."""

    n: int
    d: int
    content: str = ""  # a fingerprint of whatever the settings leave open, such as a file
    notes: tuple[str, ...] = ()
    random: bool = False  # whether P depends on the seed
    sparse: bool = False
    # Of a user's own data, signs that the problem may not be the one meant:
    has_two_labels: bool = False
    is_off_centre: bool = False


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
        if not self.standardize:
            return Data(P if is_sparse(P) else np.asfortranarray(P), y)
        if is_sparse(P) and P.shape[0] * P.shape[1] > min(CENTRED_OUTRIGHT, limit):
            whole = Centred.of(P)
            deviation = np.sqrt(whole.squares() / P.shape[0])
            scale = 1 / np.where(deviation > 0, deviation, np.inf)
            return Data(
                Centred(whole.stored.multiply(scale).tocsc(), whole.means * scale),
                y if labels else standardized(y),
            )
        return Data(standardized(np.asfortranarray(dense(P, limit))), y if labels else standardized(y))


def dense(P: Any, limit: int) -> Floats:
    if isinstance(P, np.ndarray):
        return P
    check_entries(P.shape[0], P.shape[1], limit, "dense form of the sparse matrix")
    return np.asarray(P.stored.toarray() - P.means if isinstance(P, Centred) else P.toarray())


def noisy(signal: Floats, noise: float, seed: int, labels: bool) -> Floats:
    y = signal + noise * stream(seed, "noise").standard_normal(signal.size)
    if labels:  # +1 with probability 1/(1 + exp(−y))
        return np.where(y > stream(seed, "labels").logistic(size=y.size), 1.0, -1.0)
    return y


def check_stored(n: int, d: int, stored: int, limit: int) -> None:
    """Of a sparse matrix. Its vectors are dense, so its rows and columns must be within the limit too."""
    checks.within_limit(
        f"The number of stored entries, rows or columns of the {n:,}×{d:,} matrix",
        max(stored, n, d),
        "entries",
        limit,
    )


def check_entries(n: int, d: int, limit: int, what: str = "matrix") -> None:
    checks.within_limit(f"The number of entries of the {n:,}×{d:,} {what}", n * d, "entries", limit)


def standardized(values: Floats) -> Floats:
    """Each column centred and divided by its standard deviation. A constant one becomes zero."""
    result = centred(values)
    deviation = np.sqrt(np.mean(result**2, axis=0))
    result /= np.where(deviation > 0, deviation, np.inf)
    return result
