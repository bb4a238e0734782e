"""Compute the rank and extreme singular values of P, by the SVD, a Gram matrix or Lanczos's method."""

from collections.abc import Callable
from math import log, sqrt
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpexp._internal.arrays import EPS, Floats

SMALL = 200  # up to this rank an SVD takes no time
GRAM_ACCURACY = 1e-8  # of mu2, at worst
RESTARTS = 40  # of ARPACK, some 20 products each
STEPS, CHANCE = 400, 1e-12  # after that: L2 is then about 0.2% high


class MatrixOperator(Protocol):
    """The parts of a matrix that its spectrum is computed from."""

    n: int
    d: int

    @property
    def P(self) -> Floats: ...
    @property
    def column_norms(self) -> Floats: ...
    @property
    def rank_tolerance(self) -> float: ...
    def times(self, alpha: Floats) -> Floats: ...
    def transposed_times(self, u: Floats) -> Floats: ...
    def smaller_gram(self) -> Floats: ...


class Spectrum(NamedTuple):
    rank: int
    L2: float
    mu2: float
    mu2_lower: float  # with the allowance for rounding taken off


def compute_spectrum(matrix: MatrixOperator) -> Spectrum:
    """Return a matrix's rank and the constants L2 and mu2."""
    if min(matrix.n, matrix.d) > SMALL and (found := _spectrum_from_gram(matrix)):
        return found
    values = np.asarray(np.linalg.svd(matrix.P, compute_uv=False), np.float64)
    deciding: Any = values
    if (
        values[-1] <= matrix.rank_tolerance * values[0]
        and matrix.column_norms.max() > 10 * matrix.column_norms.min()
    ):
        # A column in tiny units still spans a direction.
        deciding = np.linalg.svd(matrix.P / matrix.column_norms, compute_uv=False)
    rank = int((deciding > matrix.rank_tolerance * deciding[0]).sum())
    L2, mu2 = (float(value**2 / matrix.n) for value in values[[0, rank - 1]])
    return Spectrum(rank, L2, mu2, mu2_lower_bound(matrix, values, rank))


def svd_error(matrix: MatrixOperator, singular_values: Floats) -> float:
    """Return how far rounding may have moved each singular value."""
    return float(4 * np.sqrt(max(matrix.n, matrix.d)) * EPS * singular_values[0])


def mu2_lower_bound(matrix: MatrixOperator, singular_values: Floats, rank: int) -> float:
    """Return a lower bound on σ_rank² / n, with the SVD's rounding error taken off."""
    return float(max(singular_values[rank - 1] - svd_error(matrix, singular_values), 0.0) ** 2 / matrix.n)


def _spectrum_from_gram(matrix: MatrixOperator) -> Spectrum | None:
    """Compute the spectrum from the smaller Gram matrix, or return None if that leaves too few digits."""
    n, gram = matrix.n, matrix.smaller_gram()
    error = 4 * sqrt(max(n, matrix.d)) * EPS * float(np.linalg.norm(gram))
    nulls = int(np.count_nonzero(gram.diagonal() == 0))  # empty rows, or empty columns
    values = np.linalg.eigvalsh(gram)
    if n <= matrix.d:  # centred columns cost one rank
        nulls += bool(
            np.linalg.norm(matrix.transposed_times(np.ones(n)))
            <= matrix.rank_tolerance * sqrt(n * values[-1])
        )
    least = float(values[min(nulls, values.size - 1)])
    if error > GRAM_ACCURACY * least:
        return None
    return Spectrum(values.size - nulls, float(values[-1] / n), least / n, (least - error) / n)


def L2_by_lanczos(matrix: MatrixOperator) -> float:
    """Return an upper bound on L2: the largest Ritz value, with its residual added."""
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    def product(v: Floats) -> Floats:
        if matrix.n <= matrix.d:
            return matrix.times(matrix.transposed_times(v))
        return matrix.transposed_times(matrix.times(v))

    size = min(matrix.n, matrix.d)
    if size <= 2:
        return float(np.linalg.eigvalsh(matrix.smaller_gram())[-1] / matrix.n)
    start = np.random.default_rng(0).standard_normal(size)  # fixed, so that L2 depends on P alone
    operator = LinearOperator((size, size), matvec=product, dtype=float)
    try:
        (value,), vectors = eigsh(
            operator, k=1, which="LA", v0=start, tol=1e-13, ncv=min(size, 40), maxiter=RESTARTS
        )
    except ArpackNoConvergence:
        return _top_eigenvalue_of_cluster(product, start) / matrix.n
    return float((value + np.linalg.norm(product(vectors[:, 0]) - value * vectors[:, 0])) / matrix.n)


def _top_eigenvalue_of_cluster(product: Callable[[Floats], Floats], start: Floats) -> float:
    """Where the top eigenvalues crowd, as a banded matrix's do, no eigenvector converges, but the value does.

    After k steps from a random start it falls short by a share ε with a chance of at most
    1.648·√size·exp(−√ε(2k − 1)) (Kuczyński and Woźniakowski, 1992). ARPACK gives no value after k steps.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    v, before = start / np.linalg.norm(start), np.zeros(start.size)
    diagonal, beside = np.zeros(STEPS), np.zeros(STEPS)
    for k in range(STEPS):
        w = product(v) - beside[k - 1] * before
        diagonal[k] = w @ v
        w -= diagonal[k] * v
        beside[k] = np.linalg.norm(w)
        before, v = v, w / beside[k]
    share = (log(1.648 * sqrt(start.size) / CHANCE) / (2 * STEPS - 1)) ** 2
    return float(eigvalsh_tridiagonal(diagonal, beside[:-1])[-1] / (1 - share))
