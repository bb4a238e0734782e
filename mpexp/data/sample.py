"""Define the request that a data set is loaded with, and the arrays that it gives."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, is_sparse
from mpexp.problem.sparse import DEFAULT_LIMIT, CentredSparse

HASHED_AT_ONCE = 1 << 18  # entries of a sparse matrix that are made dense together


class DataRequest(NamedTuple):
    """The seed, limits and preparation with which a data set is loaded."""

    seed: int
    labels: bool  # whether y must be ±1
    limit: int  # the most entries that a matrix may have
    test: float | None = None  # held-out rows: a count, or a share below 1
    standardize: bool = False


class MatrixAndTarget(NamedTuple):
    P: Any  # an array, a sparse one by columns, or that Centred
    y: Floats


@dataclass(frozen=True)
class DataSample:
    """The training data of a run, and its held-out rows if it has any."""

    train: MatrixAndTarget
    test: MatrixAndTarget | None = None
    truth: Floats | None = None  # the coefficients that generated y, if they are known

    @property
    def content(self) -> str:
        train = array_digest(*self.train)
        return train if self.test is None else train[:8] + array_digest(*self.test)[:8]

    @property
    def content_with_truth(self) -> str:
        """A hash of the data and of the true coefficients, where a user supplies both."""
        return self.content if self.truth is None else self.content[:12] + array_digest(self.truth)[:4]


class DataDescription(NamedTuple):
    """What is known about a data set before its arrays are made."""

    n: int
    d: int
    content: str = ""  # a fingerprint of whatever the settings leave open, such as a file
    notes: tuple[str, ...] = ()
    random: bool = False  # whether P depends on the seed
    sparse: bool = False
    has_test: bool = False
    has_truth: bool = False
    # Of a user's own data, signs that the problem may not be the one meant:
    has_two_labels: bool = False
    is_off_centre: bool = False


def array_digest(P: Any, *more: Floats) -> str:
    """Hash a matrix and some vectors. A sparse matrix hashes as its dense form, unless that is huge."""
    n, d = P.shape[0], P.shape[-1]
    digest = hashlib.sha256(repr(tuple(map(int, P.shape))).encode())
    if isinstance(P, np.ndarray):
        parts: Iterable[Any] = [P.T]
    elif is_sparse(P) and n * d <= DEFAULT_LIMIT:
        step = 1 + HASHED_AT_ONCE // n
        parts = (P[:, j : j + step].toarray(order="F").T for j in range(0, d, step))
    else:
        S, means = P if isinstance(P, CentredSparse) else (P, np.zeros(0))
        parts = S.indptr.astype(np.int64), S.indices.astype(np.int64), S.data, means
    for array in chain(parts, more):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]
