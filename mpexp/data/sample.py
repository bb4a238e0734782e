"""What is asked of a data set, what is known of it beforehand, and what it gives."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mpexp.inputs.arrays import Floats, is_sparse
from mpexp.problem.sparse import DEFAULT_LIMIT, Centred

HASHED_AT_ONCE = 1 << 18  # entries of a sparse matrix that are made dense together


class Asked(NamedTuple):
    seed: int
    labels: bool  # whether y must be ±1
    limit: int  # the most entries that a matrix may have
    test: float | None = None  # held-out rows: a count, or a share below 1
    standardize: bool = False


class Data(NamedTuple):
    P: Any  # an array, a sparse one by columns, or that Centred
    y: Floats


@dataclass(frozen=True)
class Sample:
    train: Data
    test: Data | None = None

    @property
    def content(self) -> str:
        train = fingerprint(*self.train)
        return train if self.test is None else train[:8] + fingerprint(*self.test)[:8]


class Description(NamedTuple):
    n: int
    d: int
    content: str = ""  # a fingerprint of whatever the settings leave open, such as a file
    notes: tuple[str, ...] = ()
    random: bool = False  # whether P depends on the seed
    sparse: bool = False
    has_test: bool = False
    # Of a user's own data, signs that the problem may not be the one meant:
    has_two_labels: bool = False
    is_off_centre: bool = False


def fingerprint(P: Any, *more: Floats) -> str:
    """A sparse matrix has that of its dense form, unless that is too large ever to have been run."""
    n, d = P.shape[0], P.shape[-1]
    digest = hashlib.sha256(repr(tuple(map(int, P.shape))).encode())
    if isinstance(P, np.ndarray):
        parts: Iterable[Any] = [P.T]
    elif is_sparse(P) and n * d <= DEFAULT_LIMIT:
        step = 1 + HASHED_AT_ONCE // n
        parts = (P[:, j : j + step].toarray(order="F").T for j in range(0, d, step))
    else:
        S, means = P if isinstance(P, Centred) else (P, np.zeros(0))
        parts = S.indptr.astype(np.int64), S.indices.astype(np.int64), S.data, means
    for array in chain(parts, more):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]
