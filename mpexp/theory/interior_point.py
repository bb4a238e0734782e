"""Solve the SDP that bounds mu1, by a primal-dual interior-point method. The pair of programs is

    max ⟨C, X⟩  s.t. b_iᵀXb_i + s_i = 1, X ⪰ 0, s ≥ 0        min Σw  s.t. Z = B diag(w) Bᵀ − C ⪰ 0, w ≥ 0.

Each constraint has rank one, so the Schur complement is (BᵀXB) ∘ (BᵀZ⁻¹B) + diag(s/w).
Steps are predictor-corrector, and every iterate is feasible.
"""

import numpy as np
from scipy.linalg.blas import dsyrk, dtrsv
from scipy.linalg.lapack import dpotrf, dsyevx, dtrtri

from mpexp._internal.arrays import Floats


def quadratic_forms(B: Floats, X: Floats) -> Floats:
    """Return b_iᵀXb_i for each column b_i of B."""
    return np.asarray(np.einsum("ij,ij->j", B, X @ B))


def interior_point(B: Floats, C: Floats, tol: float) -> tuple[Floats, Floats]:
    """Solve the SDP for w and X, to a relative gap of `tol` if rounding allows. B has full row rank."""
    r, d = B.shape
    # In the basis where BBᵀ = I and ‖C‖ = 1, w = 2 is well inside.
    to_basis = np.linalg.inv(np.linalg.qr(B.T).R.T)
    B, C = to_basis @ B, to_basis @ C @ to_basis.T
    norm = np.linalg.eigvalsh(C)[-1]
    C = C / norm
    X = np.eye(r) / (2 * np.einsum("ij,ij->j", B, B).max())
    w, s = np.full(d, 2.0), 1 - quadratic_forms(B, X)
    room = (
        np.zeros((d, d), order="F"),
        np.zeros((d, d), order="F"),
    )  # fresh pages cost as much as the products
    for _ in range(60):
        if w.sum() - np.vdot(C, X) <= tol * w.sum():
            break
        try:
            X, s, w = _predictor_corrector_step(B, C, X, s, w, room)
        except np.linalg.LinAlgError:
            break
    return norm * w, to_basis.T @ X @ to_basis


def _predictor_corrector_step(
    B: Floats, C: Floats, X: Floats, s: Floats, w: Floats, room: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    Z = (B * w) @ B.T - C
    root_X = np.linalg.cholesky(X)
    whiten_X, whiten_Z = dtrtri(root_X, lower=1)[0], dtrtri(np.linalg.cholesky(Z), lower=1)[0]
    Z_inverse = whiten_Z.T @ whiten_Z
    schur = dsyrk(1.0, (root_X.T @ B).T, c=room[0], lower=1, overwrite_c=1)
    schur *= dsyrk(1.0, (whiten_Z @ B).T, c=room[1], lower=1, overwrite_c=1)
    schur[np.diag_indices(w.size)] += s / w
    factor, failed = dpotrf(schur, lower=1, clean=0, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError

    def direction(aim_X: Floats, aim_s: Floats) -> tuple[Floats, Floats, Floats, Floats, float, float]:
        dw = dtrsv(factor, dtrsv(factor, quadratic_forms(B, aim_X) + aim_s - 1, lower=1), lower=1, trans=1)
        dZ = (B * dw) @ B.T
        dX = aim_X - X - X @ dZ @ Z_inverse
        dX, ds = (dX + dX.T) / 2, aim_s - s - s * dw / w
        return (
            dX,
            ds,
            dZ,
            dw,
            _longest_feasible_step(whiten_X, dX, ds / s),
            _longest_feasible_step(whiten_Z, dZ, dw / w),
        )

    gap = np.vdot(X, Z) + s @ w
    dX, ds, dZ, dw, primal, dual = direction(0 * X, 0 * s)
    primal, dual = min(primal, 1.0), min(dual, 1.0)
    predicted = np.vdot(X + primal * dX, Z + dual * dZ) + (s + primal * ds) @ (w + dual * dw)
    mu = (predicted / gap) ** 2 * gap / (len(X) + w.size)
    margin = 0.9 + 0.095 * min(primal, dual)
    dX, ds, dZ, dw, primal, dual = direction(mu * Z_inverse - dX @ dZ @ Z_inverse, (mu - ds * dw) / w)
    primal, dual = min(margin * primal, 1.0), min(margin * dual, 1.0)
    return X + primal * dX, s + primal * ds, w + dual * dw


def _longest_feasible_step(whiten: Floats, change: Floats, relative_change: Floats) -> float:
    """Return the longest step that stays in the cone."""
    lowest = min(
        dsyevx(whiten @ change @ whiten.T, compute_v=0, range="I", iu=1)[0][0], relative_change.min()
    )
    return float(-1 / lowest) if lowest < 0 else np.inf
