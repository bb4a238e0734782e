"""The limit on a matrix's size, checked before it is allocated."""

from typing import Any

import numpy as np

from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.problem.sparse import Centred


def check_stored(n: int, d: int, stored: int, limit: int) -> None:
    """Of a sparse matrix. Its vectors are dense, so its rows and columns must be within the limit too."""
    what = f"The number of stored entries, rows or columns of the {n:,}×{d:,} matrix"
    checks.within_limit(what, max(stored, n, d), "entries", limit)


def check_entries(n: int, d: int, limit: int, what: str = "matrix") -> None:
    checks.within_limit(f"The number of entries of the {n:,}×{d:,} {what}", n * d, "entries", limit)


def dense(P: Any, limit: int) -> Floats:
    if isinstance(P, np.ndarray):
        return P
    check_entries(P.shape[0], P.shape[1], limit, "dense form of the sparse matrix")
    return np.asarray(P.stored.toarray() - P.means if isinstance(P, Centred) else P.toarray())
