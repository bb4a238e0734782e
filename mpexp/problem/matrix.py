"""Hold a dense matrix P, with its products and the constants that depend on it alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from mpexp._internal.arrays import EPS, Floats, Indices, Mask, real_array, require_finite
from mpexp._internal.errors import UserError
from mpexp._internal.kernels.atoms import Atoms, correlate, residual_into
from mpexp.problem import spectrum
from mpexp.problem.spectrum import Spectrum

CONSTANT = 64 * EPS  # of its size: what a sum of shares varies by, or a number that was saved to 15 digits


class Matrix:
    """A dense P that computes each of its constants once. `SparseMatrix` has the same methods."""

    can_factorise = True
    # How the spectrum is come by: a runner shares it between processes.
    share: Callable[["Matrix"], Spectrum] | None = None
    factoring_seconds = 0.0

    def __init__(self, P: Any) -> None:
        # Column-major, as the methods read one atom at a time; read-only, as runs share it.
        dense = np.asfortranarray(real_array("P", P, 2)).view()
        dense.flags.writeable = False
        self.atoms: Atoms = dense.T
        self.n: int = dense.shape[0]
        self.d: int = dense.shape[1]
        self.entries = dense.size
        with np.errstate(over="ignore", invalid="ignore"):
            self._set_norms(
                np.vecdot(self.atoms, self.atoms)
                if dense.size > 10**5
                else np.einsum("ij,ij->j", dense, dense),
                dense,
            )

    def _set_norms(self, squares: Floats, values: Floats) -> None:
        self.coordinate_L: Floats = squares / self.n
        self.L1 = float(self.coordinate_L.max())
        if not 1e-120 < self.L1 < 1e120:
            if not require_finite("P", values).any():
                raise UserError(
                    "Every entry of P is zero, or every column is constant and an intercept is fitted. "
                    "So there is nothing to fit."
                )
            raise UserError(
                f"P's entries reach {np.abs(values).max():.0e}, too far from 1. Rescale the data."
            )

    @property
    def P(self) -> Floats:
        dense: Floats = self.atoms.T
        return dense

    def columns(self, which: Indices | Mask) -> Floats:
        """Return a dense copy of these columns."""
        return self.P[:, which]

    def row(self, i: int) -> Floats:
        return np.asarray(self.P[i])

    @cached_property
    def largest_row_square(self) -> float:
        return float(np.einsum("ij,ij->i", self.P, self.P).max())

    def restricted(self, which: Mask) -> "Matrix":
        """Return the matrix of these columns alone."""
        return Matrix(self.columns(which))

    @cached_property
    def centred(self) -> tuple["Matrix", Floats]:
        """The matrix with each column's mean subtracted, and those means."""
        return Matrix(centred(self.P)), self.P.mean(axis=0)

    def times(self, alpha: Floats) -> Floats:
        """Return the product Pα."""
        if self.entries > 20_000 and 4 * np.count_nonzero(alpha) < self.d:
            return self.sparse_times(alpha)
        return self.P @ alpha

    def transposed_times(self, u: Floats) -> Floats:
        """Return the product Pᵀu."""
        return self.P.T @ u

    def correlations(self, which: Indices, u: Floats) -> Floats:
        """Return ⟨p_j, u⟩ for these columns, without copying them. Equal columns give equal numbers."""
        out = np.empty(which.size)
        correlate(self.atoms, which, np.require(u, float, ["C", "W"]), 1.0, out)
        return out

    def sparse_times(self, alpha: Floats) -> Floats:
        """Return Pα, reading only the columns where α is not zero."""
        out = np.empty(self.n)
        residual_into(self.atoms, np.require(alpha, float, ["C", "W"]), np.zeros(self.n), out)
        return out

    def gram(self, first: Indices, second: Indices, weights: Floats | None = None) -> Floats:
        """Return P_firstᵀ diag(weights) P_second, for two sets of columns."""
        left = self.columns(first)
        if second is first:  # half the work
            if weights is not None:
                left *= np.sqrt(weights)[:, None]
            return left.T @ left
        if weights is not None:
            left *= weights[:, None]
        return left.T @ self.columns(second)

    def smaller_gram(self) -> Floats:
        """Return PPᵀ or PᵀP, whichever is smaller."""
        return self.P @ self.P.T if self.n <= self.d else self.P.T @ self.P

    @contextmanager
    def _factoring(self) -> Iterator[None]:
        """Count the block's time as factorisation, which runs share and none is charged for."""
        start = perf_counter()
        yield
        self.factoring_seconds += perf_counter() - start

    @property
    def rank_tolerance(self) -> float:
        """The share of the largest singular value below which another is rounding error."""
        return max(self.n, self.d) * EPS

    @cached_property
    def column_norms(self) -> Floats:
        """The columns' norms, with 1 for a zero column."""
        return np.sqrt(np.where(self.coordinate_L > 0, self.n * self.coordinate_L, 1.0))

    @cached_property
    def spectrum(self) -> Spectrum:
        with self._factoring():
            return self.share(self) if self.share else spectrum.compute_spectrum(self)

    @cached_property
    def L2_without_factoring(self) -> float:
        if min(self.n, self.d) <= spectrum.SMALL and self.can_factorise:
            return self.L2
        with self._factoring():
            return spectrum.L2_by_lanczos(self)

    @cached_property
    def svd(self) -> tuple[Floats, Floats, Floats]:
        """P = U diag(S) B, cut at the rank."""
        r = self.rank
        with self._factoring():
            U, S, B = np.linalg.svd(self.P, full_matrices=False)
        return U[:, :r], S[:r], B[:r]

    @property
    def rank(self) -> int:
        return self.spectrum.rank

    @property
    def L2(self) -> float:
        return self.spectrum.L2

    @property
    def mu2(self) -> float:
        return self.spectrum.mu2

    @property
    def mu2_lower(self) -> float:
        return self.spectrum.mu2_lower

    @property
    def mu1_spectral(self) -> float:
        """mu2/d, the lower bound on mu1 that needs no SDP."""
        return self.mu2_lower / self.d


def centred(values: Floats) -> Floats:
    """Subtract each column's mean. A constant column becomes exactly zero."""
    result: Floats = values - values.mean(axis=0)
    result -= result.mean(axis=0)  # or a large mean leaves enough rounding to look like another rank
    result *= _varies(values)
    return result


def _varies(values: Floats) -> Mask:
    """Tell which columns vary by more than rounding."""
    spread, size = np.ptp(values, axis=0), np.abs(values[0])
    is_whole = (spread % 1 == 0) & (size % 1 == 0) & (size < 1 / EPS)
    return np.asarray(spread > np.where(is_whole, 2 * EPS, CONSTANT) * size)
