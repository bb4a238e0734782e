"""Compute the constants of a matrix, with certified lower and upper bounds on mu1."""

from dataclasses import asdict, dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp._internal.dataframes import warn_about_pandas_input
from mpexp._internal.threads import blas_threads_for_size
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import as_matrix
from mpexp.problem.spectrum import svd_error
from mpexp.theory.estimates import RandomMatrixEstimates, random_matrix_estimates
from mpexp.theory.exact_mu1 import exact_mu1
from mpexp.theory.interior_point import quadratic_forms
from mpexp.theory.sdp import SdpSolver, mu1_lower_bound, sdp_matrices
from mpexp.theory.witness import find_witness, mu1_upper_bound


@dataclass(frozen=True)
class Geometry(RandomMatrixEstimates):
    """The constants of a matrix, as `mpexp.geometry` returns them.

    The fields whose names end in `_estimate` come from random-matrix theory, and are not proven.
    docs/theory.md defines every field.

    Attributes
    ----------
    n, d, rank : int
        The numbers of rows and columns, and the numerical rank.
    L1, L2 : float
        The smoothness constants of least squares in the ℓ1 and the Euclidean norm.
    mu2 : float
        The least eigenvalue of PᵀP/n that is not zero.
    mu1_lower, mu1_upper : float
        Proven bounds on mu1, which sets the rate of the greedy methods.
    mu1_exact : float or None
        mu1 itself, if the matrix is small enough.
    mu1_lower_by, mu1_upper_by : str
        Which argument proves each bound.
    certificate_w, certificate_v, certificate_X : ndarray
        The numbers from which those bounds can be recomputed.
    """

    n: int
    d: int
    rank: int
    L1: float
    L2: float
    mu2: float
    mu1_lower: float
    mu1_upper: float
    mu1_exact: float | None
    mu1_lower_by: str
    mu1_upper_by: str
    sdp_gap: float | None  # mu1_lower is within this share of the best that the SDP can give
    note: str | None
    certificate_w: Floats = field(repr=False)
    certificate_v: Floats = field(repr=False)
    certificate_X: Floats | None = field(repr=False)  # BᵀXB, if the rank is d


def geometry(
    P: Any,
    *,
    backend: str = SdpSolver.backend,
    solver: str = SdpSolver.solver,
    tol: float = SdpSolver.tol,
    sdp_rank: int = SdpSolver.max_rank,
) -> Geometry:
    """Compute the constants of a matrix, with proven bounds on mu1.

    Parameters
    ----------
    P : array-like or sparse matrix of shape (n, d)
        The matrix.
    backend : {"interior_point", "cvxpy"}, default "interior_point"
        What solves the semidefinite program (SDP) that bounds mu1.
    solver : str, default "CLARABEL"
        The solver that CVXPY uses.
    tol : float, default 1e-7
        The relative accuracy of the interior-point method.
    sdp_rank : int, default 500
        Above this rank no SDP is solved, and the bounds on mu1 are looser.

    Returns
    -------
    Geometry

    Examples
    --------
    >>> import mpexp
    >>> constants = mpexp.geometry([[2, 0], [0, 1]])
    >>> round(constants.L2, 6), round(constants.mu1_exact, 6)
    (2.0, 0.4)
    """
    matrix = as_matrix(P)
    warn_about_pandas_input(P)
    with blas_threads_for_size(min(matrix.n, matrix.d) ** 2):
        return compute_geometry(matrix, SdpSolver(backend, solver, tol, sdp_rank))


def compute_geometry(matrix: Matrix, sdp: SdpSolver) -> Geometry:
    """Compute a matrix's constants, solving the SDP for mu1 if it is within the limits."""
    n, d, r = matrix.n, matrix.d, matrix.rank
    U, S, _ = matrix.svd
    w, lower, lower_by = np.full(d, 1 / d), matrix.mu1_spectral, "spectral"
    v, gap, note, Y = U[:, -1], None, None, None
    upper = {}
    if r > sdp.max_rank:
        note = f"The rank is above limits.sdp_rank={sdp.max_rank}, so mu1 has only its spectral bounds."
    elif sdp.backend == "cvxpy" and d > sdp.max_columns:
        note = f"d is above limits.sdp_columns={sdp.max_columns}, so mu1 has only its spectral bounds."
    else:
        B, C = sdp_matrices(matrix)
        proposed, X = sdp.solve(B, C)
        lower_by = "sdp"  # equal weights are one of its choices
        if (proven := mu1_lower_bound(matrix, proposed)) > lower:
            w, lower = proposed / proposed.sum(), proven
        v = find_witness(matrix, C, X)
        if (value := float(np.vdot(C, X))) > 0:
            # No w proves more than this, with S[-1] taken from above.
            smallest = S[-1] + svd_error(matrix, S)
            ceiling = float(quadratic_forms(B, X).max() * smallest**2 / (n * value))
            gap = max(1 - lower / ceiling, 0.0)
            if r == d:
                Y, upper["pi/2"] = B.T @ X @ B, np.pi / 2 * ceiling
        if gap is None or gap > max(1e-4, 10 * sdp.tol):
            note = "The SDP was not solved to its tolerance: mu1_lower is still proven, but looser."
    upper["witness"] = mu1_upper_bound(matrix, v)
    if r == d:
        length = np.linalg.norm(matrix.P.sum(axis=1)) + d * EPS * matrix.column_norms.sum()
        upper["spectral"] = float(length**2 / (n * d**2))
    upper_by = min(upper, key=upper.__getitem__)
    return Geometry(
        **asdict(random_matrix_estimates(matrix)),
        n=n,
        d=d,
        rank=r,
        L1=matrix.L1,
        L2=matrix.L2,
        mu2=matrix.mu2,
        mu1_lower=lower,
        mu1_upper=upper[upper_by],
        mu1_exact=exact_mu1(matrix),
        mu1_lower_by=lower_by,
        mu1_upper_by=upper_by,
        sdp_gap=gap,
        note=note,
        certificate_w=w,
        certificate_v=v,
        certificate_X=Y,
    )


def with_constants(problem: Problem, bounds: str, sdp: SdpSolver) -> Problem:
    """Return a problem with the constants that `bounds` asks for. An SDP is solved only if mu1 is read."""
    mu1_of = partial(_mu1_by_sdp, sdp) if bounds == "sdp" else None
    return problem._with_constants(bounds in ("spectral", "sdp"), mu1_of)


@lru_cache(maxsize=1)
def _mu1_by_sdp(sdp: SdpSolver, matrix: Matrix) -> float:
    return compute_geometry(matrix, sdp).mu1_lower
