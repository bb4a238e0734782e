"""Compute the gauge of the columns of P, and its dual norm."""

from typing import Any

import numpy as np
from scipy.optimize import linprog

from mpexp._internal.arrays import checked_vector
from mpexp._internal.dataframes import warn_about_pandas_input
from mpexp._internal.errors import SolverError
from mpexp.problem.matrix import Matrix


def gauge(P: Any, x: Any) -> float:
    """Find the least ℓ1 norm of any coefficients that give a vector.

    Parameters
    ----------
    P : array-like of shape (n, d)
        The matrix.
    x : array-like of shape (n,)
        The vector.

    Returns
    -------
    float
        The minimum of ‖α‖₁ subject to Pα = x. It is infinite if x is outside the range of P.

    Examples
    --------
    >>> import mpexp
    >>> round(mpexp.gauge([[1, 0, 1], [0, 1, 1]], [2, 2]), 6)
    2.0
    """
    matrix = Matrix(P)
    warn_about_pandas_input(P, x)
    x = checked_vector("x", x, matrix.n, "rows")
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
    """Compute the dual norm of `gauge`, which is the largest correlation of a vector with a column.

    Parameters
    ----------
    P : array-like of shape (n, d)
        The matrix.
    v : array-like of shape (n,)
        The vector.

    Returns
    -------
    float
        The norm ‖Pᵀv‖∞.

    Examples
    --------
    >>> import mpexp
    >>> mpexp.dual_gauge([[1, 0, 1], [0, 1, 1]], [2, 3])
    5.0
    """
    matrix = Matrix(P)
    warn_about_pandas_input(P, v)
    return float(np.abs(matrix.P.T @ checked_vector("v", v, matrix.n, "rows")).max())
