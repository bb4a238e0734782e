"""Hold a sparse matrix P. It is centred implicitly, by a rank-one correction in every product."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats, Indices, Mask, checked_sparse_matrix, is_sparse
from mpexp._internal.kernels.atoms import SparseAtoms
from mpexp.problem.matrix import Matrix, centred

DEFAULT_LIMIT = 200_000_000


class CentredSparse(NamedTuple):
    """A sparse matrix with a constant subtracted from each column: `stored` − 1·meansᵀ."""

    stored: Any
    means: Floats

    @property
    def shape(self) -> tuple[int, int]:
        n, d = self.stored.shape
        return n, d

    def __matmul__(self, alpha: Floats) -> Floats:
        return np.asarray(self.stored @ alpha - self.means @ alpha)

    @staticmethod
    def from_sparse(S: Any) -> "CentredSparse":
        """Centre a sparse matrix. A mostly filled column is centred outright, so that no product cancels."""
        from scipy.sparse import csc_array, hstack

        means = np.asarray(S.mean(axis=0))
        if (filled := 2 * np.diff(S.indptr) > S.shape[0]).any():
            both = hstack([S[:, ~filled], csc_array(centred(S[:, filled].toarray()))], format="csc")
            S, means = both[:, np.argsort(np.argsort(filled, kind="stable"))], np.where(filled, 0.0, means)
        return CentredSparse(S, means)

    def squared_column_norms(self) -> Floats:
        """Return the squared norm of each centred column."""
        S, counts = self.stored, np.diff(self.stored.indptr)
        entries = S.data - np.repeat(self.means, counts) if self.means.any() else S.data
        stored = np.zeros(S.shape[1])
        stored[counts > 0] = np.add.reduceat(entries**2, S.indptr[:-1][counts > 0])
        return np.asarray(stored + (S.shape[0] - counts) * self.means**2)


def as_matrix(P: Any, limit: int = DEFAULT_LIMIT) -> Matrix:
    """Wrap a dense or sparse P. A sparse one may be made dense only up to `limit` entries."""
    return SparseMatrix(P, limit) if isinstance(P, CentredSparse) or is_sparse(P) else Matrix(P)


class SparseMatrix(Matrix):
    def __init__(self, P: Any, limit: int) -> None:
        whole = (
            P
            if isinstance(P, CentredSparse)
            else CentredSparse(S := checked_sparse_matrix("P", P), np.zeros(S.shape[1]))
        )
        self.stored, self.means = whole
        (self.n, self.d), self.limit, S = whole.shape, limit, whole.stored
        self.entries, self.can_factorise = S.nnz + self.n + self.d, self.n * self.d <= limit
        self.atoms = SparseAtoms(
            starts=S.indptr.astype(np.int64),
            rows=S.indices.astype(np.uint32),
            values=np.require(S.data, float, ["C", "W"]),
            means=self.means,
            centred=bool(self.means.any()),
        )
        self._set_norms(whole.squared_column_norms(), S.data)

    @cached_property
    def P(self) -> Floats:
        dense = self.columns(np.arange(self.d))
        dense.flags.writeable = False
        return dense

    def columns(self, which: Indices | Mask) -> Floats:
        part = self.stored[:, which]
        what = (
            f"This needs {self.n:,}×{part.shape[1]:,} of the sparse P as a dense matrix. "
            "The number of its entries"
        )
        checks.within_limit(what, self.n * part.shape[1], "entries", self.limit)
        dense: Floats = part.toarray(order="F")
        dense -= self.means[which]
        return dense

    @cached_property
    def _by_rows(self) -> Any:
        return self.stored.tocsr()

    def row(self, i: int) -> Floats:
        rows = self._by_rows
        stored = slice(rows.indptr[i], rows.indptr[i + 1])
        row: Floats = -self.means
        row[rows.indices[stored]] += rows.data[stored]
        return row

    @cached_property
    def largest_row_square(self) -> float:
        S, means = self.stored, self.means
        return float(np.max(S.multiply(S).sum(axis=1) - 2 * (S @ means)) + means @ means)

    def restricted(self, which: Mask) -> Matrix:
        return SparseMatrix(CentredSparse(self.stored[:, which], self.means[which]), self.limit)

    @cached_property
    def centred(self) -> tuple[Matrix, Floats]:
        matrix = SparseMatrix(CentredSparse.from_sparse(self.stored), self.limit)
        return matrix, self.stored.mean(axis=0) - self.means

    def times(self, alpha: Floats) -> Floats:
        return self.sparse_times(alpha)

    def transposed_times(self, u: Floats) -> Floats:
        return self.correlations(np.arange(self.d), u)

    def gram(self, first: Indices, second: Indices, weights: Floats | None = None) -> Floats:
        left, right = self.stored[:, first], self.stored[:, second]
        if weights is not None:
            left.data = left.data * weights[left.indices]
        product: Floats = (left.T @ right).toarray()
        if self.atoms.centred:
            w = np.ones(self.n) if weights is None else weights
            product -= np.outer(self.means[first], self.correlations(second, w))
            product -= np.outer(left.sum(axis=0), self.means[second])
        return product

    def smaller_gram(self) -> Floats:
        if self.d < self.n:
            return self.gram(np.arange(self.d), np.arange(self.d))
        shift = self.stored @ self.means
        product: Floats = (self.stored @ self.stored.T).toarray()
        product -= shift[:, None]
        product -= shift - self.means @ self.means
        return product
