"""Check that a matrix is within `limits.entries`, before it is allocated."""

from typing import Any

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp.problem.sparse import CentredSparse


def check_sparse_size(n: int, d: int, stored: int, limit: int) -> None:
    """Raise an error if a sparse matrix has too many stored entries, rows or columns."""
    what = f"The number of stored entries, rows or columns of the {n:,}×{d:,} matrix"
    checks.within_limit(what, max(stored, n, d), "entries", limit)


def check_dense_size(n: int, d: int, limit: int, what: str = "matrix") -> None:
    checks.within_limit(f"The number of entries of the {n:,}×{d:,} {what}", n * d, "entries", limit)


def to_dense(P: Any, limit: int) -> Floats:
    """Return P as a dense array, or raise an error if it would have more than `limit` entries."""
    if isinstance(P, np.ndarray):
        return P
    check_dense_size(P.shape[0], P.shape[1], limit, "dense form of the sparse matrix")
    return np.asarray(P.stored.toarray() - P.means if isinstance(P, CentredSparse) else P.toarray())
