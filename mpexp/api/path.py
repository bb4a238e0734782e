"""Solve one problem for many values of λ."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats, real_array
from mpexp._internal.errors import UserError
from mpexp._internal.global_random import SeededGlobalGenerators
from mpexp._internal.threads import blas_threads_for_size
from mpexp.api.arrays import build_loss_and_penalty, build_problems
from mpexp.problem.losses.loss import Loss
from mpexp.problem.optimum.solve import find_path
from mpexp.problem.penalties.penalty import Constraint, Regulariser
from mpexp.problem.problem import lambda_max


@dataclass(frozen=True)
class OptimumPath:
    """The result of `mpexp.path`. Each array has one entry, or one row, for each λ.

    Attributes
    ----------
    lambdas : ndarray of shape (m,)
        The values of λ, in the order given.
    coefs : ndarray of shape (m, d)
        The minimisers.
    intercepts : ndarray of shape (m,)
        The fitted constants, or zeros.
    values : ndarray of shape (m,)
        The least values of the objective.
    duality_gaps : ndarray of shape (m,)
        Proven limits on the errors of `values`. They are infinite where nothing was proven.
    """

    lambdas: Floats
    coefs: Floats
    intercepts: Floats
    values: Floats
    duality_gaps: Floats


def _checked_values(name: str, given: Any) -> Floats:
    values = real_array(name, given, 1)
    if not (values.size and np.isfinite(values).all() and values.min() >= 0):
        raise UserError(f"{name} must hold at least one number, and each must be finite and not negative.")
    return values


def path(
    P: Any,
    y: Any,
    lambdas: Any = None,
    *,
    lambda_ratios: Any = None,
    loss: str | Loss = "squared",
    penalty: str | Regulariser = "l1",
    intercept: bool = False,
    **options: Any,
) -> OptimumPath:
    """Compute the minimiser for each of many values of λ, with the same proof of accuracy as `optimum`.

    With a built-in penalty each λ starts from its neighbour, which is much quicker than separate calls.

    Parameters
    ----------
    P : array-like or sparse matrix of shape (n, d)
        The data, with a row for each sample.
    y : array-like of shape (n,)
        The targets.
    lambdas : array-like, optional
        The weights λ of the penalty, in any order.
    lambda_ratios : array-like, optional
        The same as multiples of λ_max, the least λ whose minimiser is 0. If neither is given, they are 100
        values from 1 down to 0.001, evenly spaced on a logarithmic scale.
    loss : str or Loss, default "squared"
        "squared", "logistic", or your own.
    penalty : str or Penalty, default "l1"
        The name of a built-in penalty, or your own.
    intercept : bool, default False
        Whether to fit a constant term, which is not penalised.
    **options
        The keys of the penalty, such as `l1_ratio=0.3`.

    Returns
    -------
    OptimumPath

    Examples
    --------
    >>> import mpexp
    >>> mpexp.path([[1, 0], [0, 1]], [3, 1], lambdas=[1, 0.25]).coefs.round(6)
    array([[1. , 0. ],
           [2.5, 0.5]])
    """
    if lambdas is not None and lambda_ratios is not None:
        raise UserError("Give lambdas or lambda_ratios, and not both.")
    terms = build_loss_and_penalty(loss, penalty, options)
    if isinstance(terms[1], Constraint):
        raise UserError("A constraint has no λ, so it has no path. Call mpexp.optimum for each radius.")
    problem_at = build_problems(P, y, *terms, intercept)
    matrix, targets = problem_at.args
    with blas_threads_for_size(matrix.entries), SeededGlobalGenerators():
        if lambdas is None:
            ratios = np.geomspace(1, 1e-3, 100) if lambda_ratios is None else lambda_ratios
            if np.isnan(largest := lambda_max(matrix, targets, *terms, intercept)):
                raise UserError("This penalty has no dual_norm, so λ_max is unknown. Give lambdas instead.")
            lambdas = largest * _checked_values("lambda_ratios", ratios)
        values = _checked_values("lambdas", lambdas).copy()
        falling = np.unique(values)[::-1].tolist()
        found = dict(zip(falling, find_path(map(problem_at, falling)), strict=True))
    points = [
        (found[lam].coef, found[lam].intercept, found[lam].value, found[lam].duality_gap) for lam in values
    ]
    return OptimumPath(values, *map(np.array, zip(*points, strict=True)))
