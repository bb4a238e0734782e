"""The gauge of the atoms ±p_i, and its dual norm."""

from typing import Any

import numpy as np
from scipy.optimize import linprog

from mpexp.inputs.arrays import vector
from mpexp.inputs.errors import SolverError
from mpexp.inputs.frames import warn_of_doubts
from mpexp.problem.matrix import Matrix


def gauge(P: Any, x: Any) -> float:
    """γ_P(x) = min { ‖α‖₁ : Pα = x }; infinite if x is outside the range of P."""
    matrix = Matrix(P)
    warn_of_doubts(P, x)
    x = vector("x", x, matrix.n, "rows")
    U, S, B = matrix.svd
    if not x.any():
        return 0.0
    if np.linalg.norm(x - U @ (U.T @ x)) > 1e-9 * np.linalg.norm(x):
        return np.inf
    target = U.T @ x / S
    size = np.linalg.norm(target)
    result = linprog(np.ones(2 * matrix.d), A_eq=np.hstack([B, -B]), b_eq=target / size)
    if not result.success or result.fun is None:
        raise SolverError(f"The gauge's linear program failed: {result.message}")
    return float(size * result.fun)


def dual_gauge(P: Any, v: Any) -> float:
    """max { ⟨v, x⟩ : γ_P(x) ≤ 1 } = ‖Pᵀv‖∞."""
    matrix = Matrix(P)
    warn_of_doubts(P, v)
    return float(np.abs(matrix.P.T @ vector("v", v, matrix.n, "rows")).max())
