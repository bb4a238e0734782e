"""Provide `mpexp.solve` and `mpexp.optimum`, which work on arrays and store nothing."""

import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats, real_array
from mpexp._internal.dataframes import warn_about_pandas_input
from mpexp._internal.errors import UserError
from mpexp._internal.global_random import SeededGlobalGenerators
from mpexp._internal.threads import blas_threads_for_size
from mpexp.algorithms.method import Algorithm, Method
from mpexp.algorithms.solver import Solver
from mpexp.algorithms.unused_settings import refuse_unused_attributes
from mpexp.config import catalog
from mpexp.config.checking import check_budget
from mpexp.data.table import as_labels
from mpexp.problem.losses.consistency import check_loss
from mpexp.problem.losses.loss import Loss
from mpexp.problem.optimum import solve as exact
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.penalties.consistency import check_penalty
from mpexp.problem.penalties.penalty import Constraint, Regulariser
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import as_matrix
from mpexp.runner.steps.stepper import Stepper, StepSchedule


@dataclass(frozen=True)
class Solution:
    """The result of `mpexp.solve`.

    Attributes
    ----------
    coef : ndarray of shape (d,)
        The last iterate.
    objective : ndarray
        The objective at the start and after each step. For a Solver it has one value for each budget.
    intercept : float
        The fitted constant, or 0.
    """

    coef: Floats
    objective: Floats
    intercept: float = 0.0


def _build_part(group: str, given: Any, kind: Any, options: catalog.Config) -> Any:
    """Return the given object, or build the named built-in part with its keys taken out of `options`."""
    if isinstance(given, kind):
        refuse_unused_attributes(given)
        return given
    node = {key: options.pop(key, value) for key, value in catalog.builtin_config(group, given).items()}
    return catalog.instantiate(group, node, kind)


def build_loss_and_penalty(
    loss: str | Loss, penalty: str | Regulariser, options: catalog.Config
) -> tuple[Loss, Regulariser]:
    terms = _build_part("loss", loss, Loss, options), _build_part("penalty", penalty, Regulariser, options)
    if options:
        raise UserError(f"Neither the method nor the penalty has the option {', '.join(options)}.")
    return terms


def build_problems(P: Any, y: Any, loss: Loss, penalty: Regulariser, intercept: bool) -> partial[Problem]:
    """Check the data and the terms once, and return a function that builds their problem for any λ."""
    matrix, targets = as_matrix(P), real_array("y", y, 1)
    warn_about_pandas_input(P, y, stacklevel=4)
    if loss.needs_labels and np.isfinite(targets).all() and np.unique(targets).size == 2:
        targets = as_labels(targets, targets)
    problem_at = partial(Problem, matrix, targets, loss=loss, penalty=penalty, intercept=intercept)
    check_loss(loss, problem_at(0.0 if isinstance(penalty, Constraint) else 1.0).y)
    check_penalty(penalty, matrix.d)
    return problem_at


def solve(
    P: Any,
    y: Any,
    lam: float,
    algo: str | Method | Solver = "rmp",
    iters: int | None = None,
    init: Any = "zero",
    *,
    loss: str | Loss = "squared",
    penalty: str | Regulariser = "l1",
    intercept: bool = False,
    seed: int = 0,
    max_passes: float | None = None,
    **options: Any,
) -> Solution:
    """Run a method on arrays, without computing the optimum or storing anything.

    Parameters
    ----------
    P : array-like or sparse matrix of shape (n, d)
        The data, with a row for each sample.
    y : array-like of shape (n,)
        The targets.
    lam : float
        The weight λ of the penalty.
    algo : str, Method or Solver, default "rmp"
        The name of a built-in method, or your own.
    iters : int, optional
        The number of steps. The default is 10,000, or fewer for `ultimate` and for a Solver.
    init : {"zero", "random"}, array-like or path, default "zero"
        The starting point. A path names a .npy file.
    loss : str or Loss, default "squared"
        "squared", "logistic", or your own.
    penalty : str, Penalty or Constraint, default "l1"
        The name of a built-in penalty, or your own.
    intercept : bool, default False
        Whether to fit a constant term, which is not penalised.
    seed : int, default 0
        The seed of a random start and of a random method.
    max_passes : float, optional
        Stop once this many passes over P are spent. If `iters` is not given, only this limits the run.
    **options
        The keys of the method and the penalty, such as `step="l2"` or `l1_ratio=0.3`.

    Returns
    -------
    Solution

    Raises
    ------
    RuntimeError
        If a step fails or diverges.

    Examples
    --------
    >>> import mpexp
    >>> mpexp.solve([[1, 0], [0, 1]], [3, 1], lam=1, algo="pg", iters=2).objective.round(6)
    array([2.5 , 2.25, 2.25])
    """
    method = _build_part("algo", algo, Algorithm, options)
    F, H = build_loss_and_penalty(loss, penalty, options)
    method._check_supports(F, H)
    iters, max_passes = check_budget(method, iters, max_passes)
    if isinstance(method, Solver) and max_passes:
        raise UserError("A Solver has no passes. Limit it with iters.")
    schedule = StepSchedule(sys.maxsize if iters is None else iters, max_passes=max_passes)
    seed = checks.whole_number("seed", seed, least=0)
    problem = build_problems(P, y, F, H, intercept)(lam)
    trace = Stepper(method, problem, "zero" if init is None else init, seed, schedule)
    if isinstance(method, Solver) and (
        init not in (None, "zero") if isinstance(init, str | None) else np.any(init)
    ):
        raise UserError("A Solver starts from 0: it cannot take `init`.")
    with blas_threads_for_size(problem.matrix.entries), SeededGlobalGenerators():
        objective = [block.objective for block in trace]
    return Solution(trace.alpha, np.concatenate(objective), problem.intercept_at(trace.alpha))


def optimum(
    P: Any,
    y: Any,
    lam: float,
    *,
    loss: str | Loss = "squared",
    penalty: str | Regulariser = "l1",
    intercept: bool = False,
    **options: Any,
) -> Optimum:
    """Compute the minimiser of a problem, with a proof of its accuracy.

    Parameters
    ----------
    P : array-like or sparse matrix of shape (n, d)
        The data, with a row for each sample.
    y : array-like of shape (n,)
        The targets.
    lam : float
        The weight λ of the penalty. Under a constraint it must be 0.
    loss : str or Loss, default "squared"
        "squared", "logistic", or your own.
    penalty : str, Penalty or Constraint, default "l1"
        The name of a built-in penalty, or your own.
    intercept : bool, default False
        Whether to fit a constant term, which is not penalised.
    **options
        The keys of the penalty, such as `l1_ratio=0.3`.

    Returns
    -------
    Optimum

    Examples
    --------
    >>> import mpexp
    >>> best = mpexp.optimum([[1, 0], [0, 1]], [3, 1], lam=1)
    >>> best.coef.round(6), best.duality_gap < 1e-20
    (array([1., 0.]), True)
    """
    problem = build_problems(P, y, *build_loss_and_penalty(loss, penalty, options), intercept)(lam)
    with blas_threads_for_size(problem.matrix.entries), SeededGlobalGenerators():
        return exact.find_optimum(problem)
