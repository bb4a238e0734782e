"""Bound the constant mu1 from below by a semidefinite program (SDP).

Solvers only propose the weights w and the matrix X. The bounds are recomputed from those.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.errors import SolverError
from mpexp.problem.matrix import Matrix
from mpexp.problem.spectrum import mu2_lower_bound
from mpexp.theory.interior_point import interior_point, quadratic_forms

ALL_AT_ONCE = 700  # columns


@dataclass(frozen=True)
class SdpSolver:
    """The settings with which the SDP for mu1 is solved."""

    backend: str = "interior_point"
    solver: str = "CLARABEL"
    tol: float = 1e-7
    max_rank: int = 500
    max_columns: int = 5000  # held at once: the Schur complement is their square

    def __post_init__(self) -> None:
        checks.one_of("sdp.backend", self.backend, ("interior_point", "cvxpy"))
        checks.between("sdp.tol", self.tol, 0, 1)
        if self.backend == "cvxpy":
            checks.installed_solver("sdp.solver", self.solver)

    def solve(self, B: Floats, C: Floats) -> tuple[Floats, Floats]:
        """Return the SDP's weights w, and its positive semidefinite matrix X."""
        w, X = self._by_cvxpy(B, C) if self.backend == "cvxpy" else self._in_rounds(B, C)
        values, vectors = np.linalg.eigh(X)
        return np.maximum(w, 0), (vectors * np.maximum(values, 0)) @ vectors.T

    def _in_rounds(self, B: Floats, C: Floats) -> tuple[Floats, Floats]:
        """Solve on some columns, add those whose constraint X breaks, and repeat."""
        r, d = B.shape
        if d <= min(max(ALL_AT_ONCE, 4 * r), self.max_columns):
            return interior_point(B, C, self.tol)
        spanning = np.zeros(d, bool)
        spanning[qr(B, mode="r", pivoting=True)[1][:r]] = True
        load, held, gap = quadratic_forms(B, C), np.zeros(d, bool), 1.0
        wanted = np.ones(d, bool)
        for turn in range(50):
            room = min(max(300, held.sum() // 2), self.max_columns - (held | spanning).sum())
            entering = np.flatnonzero(wanted & ~held)
            held[entering[np.argsort(-load[entering])[: max(room, 0)]]] = True
            held |= spanning
            # While many columns are missing, a rough X shows which as well as a fine one.
            tol = self.tol if gap < 0.05 or room <= 0 else max(self.tol, 1e-2)
            w = np.zeros(d)
            w[held], X = interior_point(B[:, held], C, tol)
            load = quadratic_forms(B, X)
            gap = load.max() - 1
            if tol == self.tol and (room <= 0 or not (load[~held] > 1 + self.tol).any()):
                break
            wanted = load > 0.97
            if turn < 12:  # after that the set only grows, so the rounds must end
                held &= load > 0.9
        return w, X

    def _by_cvxpy(self, B: Floats, C: Floats) -> tuple[Floats, Floats]:
        import cvxpy as cp

        r, d = B.shape
        w = cp.Variable(d, nonneg=True)
        outer_products = np.einsum("ik,jk->ijk", B, B).reshape(r * r, d)
        cone = cp.reshape(outer_products @ w, (r, r), order="C") >> C
        program = cp.Problem(cp.Minimize(cp.sum(w)), [cone])
        try:
            with warnings.catch_warnings(action="ignore"):
                program.solve(solver=self.solver.upper())
        except cp.SolverError as error:
            raise SolverError(f"{error} The default sdp.backend=interior_point needs no solver.") from None
        if w.value is None:
            raise SolverError(f"{self.solver} ended the SDP as {program.status}. Try another sdp.solver.")
        return w.value, cone.dual_value


def sdp_matrices(matrix: Matrix) -> tuple[Floats, Floats]:
    """Return the data of the SDP for P = U·S·B: the matrix B, and C = S⁻² scaled to norm 1."""
    _, S, B = matrix.svd
    S = np.maximum(S, 1e-100 * S[0])
    return B, np.diag((S[-1] / S) ** 2)


def mu1_lower_bound(matrix: Matrix, w: Floats) -> float:
    """Return λ_r(P diag(w) Pᵀ) / (n Σw), which is below mu1 for any w ≥ 0. Equal weights give mu2/d."""
    used = w > 0
    if np.count_nonzero(used) < matrix.rank:
        return 0.0
    weighted = matrix.P[:, used] * np.sqrt(w[used] / w.sum())
    return mu2_lower_bound(matrix, np.linalg.svd(weighted, compute_uv=False), matrix.rank)
