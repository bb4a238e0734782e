"""Compute the constant mu1 exactly, for matrices small enough to visit every vertex of |Pᵀv| ≤ 1."""

import numpy as np
from scipy.linalg import solve_triangular

from mpexp._internal.arrays import Floats
from mpexp.problem.matrix import Matrix

MOST_SIGNS = 20
MOST_COLUMNS = {2: 10**6, 3: 10**5, 4: 20_000, 5: 5000, 6: 1000}  # by rank; facets multiply with it


def exact_mu1(matrix: Matrix) -> float | None:
    """Return the constant mu1 of a matrix, or None if the matrix is too large."""
    if matrix.rank == 1:
        return matrix.L1
    if matrix.rank == matrix.d <= MOST_SIGNS:
        return _mu1_over_signs(matrix)
    return _mu1_from_nearest_facet(matrix) if matrix.d <= MOST_COLUMNS.get(matrix.rank, 0) else None


def _all_sign_vectors(count: int) -> Floats:
    return np.asarray(1.0 - 2 * (np.arange(2**count)[:, None] >> np.arange(count) & 1))


def _mu1_over_signs(matrix: Matrix) -> float:
    """Compute mu1 from 1/(n·mu1) = max over signs s of sᵀ(PᵀP)⁻¹s, listing the two halves of s apart."""
    d, half = matrix.d, matrix.d // 2
    inverse = solve_triangular(np.linalg.qr(matrix.P, mode="r"), np.eye(d))
    a, b = (
        _all_sign_vectors(half)[: 2 ** (half - 1)] @ inverse[:half],
        _all_sign_vectors(d - half) @ inverse[half:],
    )
    return float(1 / (matrix.n * np.max(np.sum(a**2, axis=1)[:, None] + 2 * a @ b.T + np.sum(b**2, axis=1))))


def _mu1_from_nearest_facet(matrix: Matrix) -> float | None:
    from scipy.spatial import ConvexHull, QhullError

    _, S, B = matrix.svd
    try:
        # The hull of ±b_i has the facets of that of ±p_i, and is never flat.
        facets = ConvexHull(np.vstack([B.T, -B.T])).equations
    except QhullError:
        return None
    vertices = facets[:, :-1] / facets[:, -1:] / S
    return float(1 / (matrix.n * np.sum(vertices**2, axis=1).max()))
