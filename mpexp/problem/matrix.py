"""The matrix P, with the constants that depend on it alone. Each is computed once."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from mpexp.base.arrays import EPS, Floats, Indices, real_array, require_finite
from mpexp.base.errors import UserError
from mpexp.base.vectors import combine, correlate


def _singular_values(A: Floats) -> Floats:
    return np.asarray(np.linalg.svd(A, compute_uv=False), np.float64)


class Matrix:
    def __init__(self, P: Any) -> None:
        # Column-major, as the methods read one atom at a time; read-only, as runs share it.
        self.P: Floats = np.asfortranarray(real_array("P", P, 2)).view()
        self.P.flags.writeable = False
        self.n: int = self.P.shape[0]
        self.d: int = self.P.shape[1]
        self.coordinate_L: Floats = np.einsum("ij,ij->j", self.P, self.P) / self.n
        self.L1 = float(self.coordinate_L.max())
        if not 1e-120 < self.L1 < 1e120:
            if not require_finite("P", self.P).any():
                raise UserError("Every entry of P is zero, so there is nothing to fit.")
            raise UserError(
                f"P's entries reach {np.abs(self.P).max():.0e}, too far from 1. Rescale the data."
            )
        self.entries = self.P.size
        self.factoring_seconds = 0.0

    def correlations(self, which: Indices, u: Floats) -> Floats:
        """⟨p_j, u⟩ for these columns, without a copy of them."""
        out = np.empty(which.size)
        correlate(self.P.T, which, u, 1.0, out)
        return out

    def combination(self, which: Indices, sizes: Floats) -> Floats:
        """Σ sizes[k]·p_which[k], likewise."""
        alpha, out = np.zeros(self.d), np.empty(self.n)
        alpha[which] = sizes
        combine(self.P.T, alpha, np.zeros(self.n), out)
        return out

    @contextmanager
    def _factoring(self) -> Iterator[None]:
        """Runs share these results, so none of them is charged for the time."""
        start = perf_counter()
        yield
        self.factoring_seconds += perf_counter() - start

    @cached_property
    def singular_values(self) -> Floats:
        with self._factoring():
            return _singular_values(self.P)

    @property
    def resolution(self) -> float:
        """Singular values under this share of the largest are rounding."""
        return max(self.n, self.d) * EPS

    @cached_property
    def scales(self) -> Floats:
        """The columns' norms, with 1 for a zero column."""
        return np.sqrt(np.where(self.coordinate_L > 0, self.n * self.coordinate_L, 1.0))

    @cached_property
    def rank(self) -> int:
        values = self.singular_values
        if values[-1] <= self.resolution * values[0] and self.scales.max() > 10 * self.scales.min():
            # A column in tiny units still spans a direction.
            values = _singular_values(self.P / self.scales)
        return int((values > self.resolution * values[0]).sum())

    @cached_property
    def svd(self) -> tuple[Floats, Floats, Floats]:
        """P = U diag(S) B, cut at the rank."""
        r = self.rank
        with self._factoring():
            U, S, B = np.linalg.svd(self.P, full_matrices=False)
        return U[:, :r], S[:r], B[:r]

    @property
    def L2(self) -> float:
        return float(self.singular_values[0] ** 2 / self.n)

    @property
    def mu2(self) -> float:
        return float(self.singular_values[self.rank - 1] ** 2 / self.n)

    def svd_error(self, singular_values: Floats) -> float:
        """How far rounding may have moved each of them."""
        return float(4 * np.sqrt(max(self.n, self.d)) * EPS * singular_values[0])

    def proven_square(self, singular_values: Floats) -> float:
        """σ_r² / n from below: the SVD's own rounding error is taken off σ_r first."""
        error = self.svd_error(singular_values)
        return float(max(singular_values[self.rank - 1] - error, 0.0) ** 2 / self.n)

    @property
    def mu2_lower(self) -> float:
        return self.proven_square(self.singular_values)

    @property
    def mu1_spectral(self) -> float:
        """mu2/d, the lower bound on mu1 that needs no SDP."""
        return self.mu2_lower / self.d
