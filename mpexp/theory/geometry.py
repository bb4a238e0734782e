"""The constants of a matrix, with mu1 bracketed and the certificates of both sides."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from mpexp.inputs.arrays import EPS, Floats
from mpexp.inputs.frames import warn_of_doubts
from mpexp.problem.matrix import Matrix
from mpexp.problem.sparse import matrix_of
from mpexp.problem.spectrum import svd_error
from mpexp.system.threads import threads_for
from mpexp.theory.estimates import Estimates, estimates
from mpexp.theory.exact import exact_mu1
from mpexp.theory.interior_point import quadratic_forms
from mpexp.theory.sdp import Sdp, lower_bound, relaxation
from mpexp.theory.witness import upper_bound, witness


@dataclass(frozen=True)
class Geometry(Estimates):
    """docs/theory.md defines each field. Those that end in `_estimate` are not proven."""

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
    backend: str = Sdp.backend,
    solver: str = Sdp.solver,
    tol: float = Sdp.tol,
    sdp_rank: int = Sdp.max_rank,
) -> Geometry:
    """The constants of P. With backend="cvxpy", `solver` solves the SDP; above `sdp_rank`, none is solved."""
    matrix = matrix_of(P)
    warn_of_doubts(P)
    with threads_for(min(matrix.n, matrix.d) ** 2):
        return measure(matrix, Sdp(backend, solver, tol, sdp_rank))


def measure(matrix: Matrix, sdp: Sdp) -> Geometry:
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
        B, C = relaxation(matrix)
        proposed, X = sdp.solve(B, C)
        lower_by = "sdp"  # equal weights are one of its choices
        if (proven := lower_bound(matrix, proposed)) > lower:
            w, lower = proposed / proposed.sum(), proven
        v = witness(matrix, C, X)
        if (value := float(np.vdot(C, X))) > 0:
            # No w proves more than this, with S[-1] taken from above.
            smallest = S[-1] + svd_error(matrix, S)
            ceiling = float(quadratic_forms(B, X).max() * smallest**2 / (n * value))
            gap = max(1 - lower / ceiling, 0.0)
            if r == d:
                Y, upper["pi/2"] = B.T @ X @ B, np.pi / 2 * ceiling
        if gap is None or gap > max(1e-4, 10 * sdp.tol):
            note = "The SDP was not solved to its tolerance: mu1_lower is still proven, but looser."
    upper["witness"] = upper_bound(matrix, v)
    if r == d:
        length = np.linalg.norm(matrix.P.sum(axis=1)) + d * EPS * matrix.scales.sum()
        upper["spectral"] = float(length**2 / (n * d**2))
    upper_by = min(upper, key=upper.__getitem__)
    return Geometry(
        **asdict(estimates(matrix)),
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
