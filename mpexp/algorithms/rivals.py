"""Wrap the LASSO solvers of scikit-learn, celer and skglm, each with the settings at which it is fastest.

They get the problem in units in which P and y are near 1, since some of their thresholds are absolute. Where
a library's outer steps are fine enough, its own stopping test is off and the budget counts those. Where they
are not, or where the tolerance steers the work, the budget is the tolerance.
"""

import warnings
from abc import abstractmethod
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from itertools import chain
from math import log2, sqrt
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp._internal.errors import Unsupported, UserError
from mpexp.algorithms.method import SupportedProblems
from mpexp.algorithms.solver import Solver
from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.losses.loss import Loss
from mpexp.problem.losses.squared import Squared
from mpexp.problem.penalties.penalty import Regulariser
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import SparseMatrix

TINY = 1e-14  # a tolerance that leaves it to the budget
BY_TOLERANCE = "tolerance levels"
FINEST = 42  # of those, which is TINY
EACH_UP_TO = 30  # working sets or Newton steps


class RescaledProblem(NamedTuple):
    """Copies of a problem's data in units near 1, which another library may write to."""

    X: Any
    y: Floats
    weight: float
    ridge: float
    positive: bool
    intercept: bool  # whether the library has to fit one
    scale: float  # of α, from these units to the problem's

    @property
    def elastic_net(self) -> dict[str, float]:
        lam = self.weight + self.ridge
        return {"alpha": lam, "l1_ratio": self.weight / lam if lam else 1.0}

    @property
    def C(self) -> float:
        return 1 / (self.y.size * self.weight)


def _root_as_power_of_two(square: float) -> float:
    """Return a power of two near the square root. Dividing by it changes no digit."""
    return 2.0 ** round(log2(sqrt(square))) if square else 1.0


def rescale_problem(problem: Problem) -> RescaledProblem:
    matrix, H, is_quadratic = problem.matrix, problem.H, problem.loss.quadratic
    across = _root_as_power_of_two(matrix.L1)
    up = _root_as_power_of_two(float(np.mean(problem.y**2))) if is_quadratic else 1.0
    intercept = problem._has_free_intercept
    X: Any
    if isinstance(matrix, SparseMatrix) and (intercept or is_quadratic or not matrix.atoms.centred):
        from scipy.sparse import csc_matrix

        S = matrix.stored
        X = csc_matrix((S.data / across, S.indices.astype(np.int32), S.indptr.astype(np.int32)), S.shape)
        intercept = intercept or matrix.atoms.centred
    else:
        X = problem.P / across
    weight, ridge = H.weight / (across * up), H.ridge / across**2
    return RescaledProblem(X, problem.y / up, weight, ridge, H.nonnegative, intercept, up / across)


def budget_to_tolerance(budget: int) -> float:
    return 10 ** (-min(budget, FINEST) / 3)


class LibrarySolver(Solver):
    """A solver from another library, which mpexp's methods are compared with."""

    library: ClassVar[str]
    _supports = (SupportedProblems(Squared), SupportedProblems(Logistic, ("l1",)))
    _repeats_short_calls = True
    _posed: tuple[Problem, RescaledProblem] | None = None

    @property
    def _revision(self) -> int:
        return 2

    @property
    def default_iters(self) -> int:
        return 100

    @abstractmethod
    def _algorithm_and_unit(self, problem: Problem) -> tuple[str, str]:
        """Return the name of the library's algorithm, and what its budget counts."""

    @abstractmethod
    def _estimator(self, problem: Problem, data: RescaledProblem, budget: int) -> Any: ...

    def _check_supports(self, loss: Loss, penalty: Regulariser) -> None:
        super()._check_supports(loss, penalty)
        if not find_spec(self.library):
            raise Unsupported(f"algo={self.library} is not installed. Install it: pip install {self.library}")

    def _unit(self, problem: Problem) -> str:
        return self._algorithm_and_unit(problem)[1]

    def _description(self, problem: Problem) -> str:
        return f"version {self._versions()[self.library]}, {self._algorithm_and_unit(problem)[0]}"

    def _versions(self) -> dict[str, str]:
        from importlib.metadata import version

        return {self.library: version({"sklearn": "scikit-learn"}.get(self.library, self.library))}

    def _budgets(self, problem: Problem, most: int) -> Iterator[int]:
        """Yield the budgets to try. One working set may cost as much as all before it, so none is skipped."""
        if self._unit(problem) == "epochs":
            return super()._budgets(problem, most)
        if self._unit(problem) == BY_TOLERANCE:
            return iter(range(1, min(most, FINEST) + 1))
        later = (budget for budget in super()._budgets(problem, most) if budget > EACH_UP_TO)
        return chain(range(1, min(most, EACH_UP_TO) + 1), later)

    def solve(self, problem: Problem, budget: int) -> Floats:
        if problem.lam == 0 and not problem.loss.quadratic:
            raise UserError(f"algo={self.library} needs a positive lambda for this loss.")
        if self._posed is None or self._posed[0] is not problem:  # in the warm-up
            self._posed = problem, rescale_problem(problem)
        data = self._posed[1]
        with warnings.catch_warnings(action="ignore"):  # that it has not converged
            estimator = self._estimator(problem, data, budget)
            estimator.fit_intercept = data.intercept
            return data.scale * np.ravel(estimator.fit(data.X, data.y).coef_)


@builtin
class Sklearn(LibrarySolver):
    """The solvers of scikit-learn (`algo=sklearn`): coordinate descent, liblinear or SAGA.

    No bound is claimed. Source: Pedregosa and others (2011).
    """

    library = "sklearn"

    @property
    def default_iters(self) -> int:
        return 10_000

    def _algorithm_and_unit(self, problem: Problem) -> tuple[str, str]:
        if problem.loss.quadratic:
            return "cyclic coordinate descent", "epochs"
        if not problem.intercept:
            return "liblinear", "Newton steps"
        is_sparse = isinstance(problem.matrix, SparseMatrix)
        return "SAGA" + ", which is slow here, as it damps the intercept on sparse data" * is_sparse, "epochs"

    def _estimator(self, problem: Problem, data: RescaledProblem, budget: int) -> Any:
        models = import_module("sklearn.linear_model")
        if problem.loss.quadratic:
            return models.ElasticNet(
                **data.elastic_net, positive=data.positive, max_iter=budget, tol=TINY, copy_X=False
            )
        solver = "saga" if problem.intercept else "liblinear"  # which would penalise an intercept
        return models.LogisticRegression(
            l1_ratio=1, C=data.C, solver=solver, max_iter=budget, tol=TINY, random_state=0
        )


@builtin
class Celer(LibrarySolver):
    """The solver celer (`algo=celer`), which uses working sets and dual extrapolation.

    A working set is solved to 0.3 of the gap, whatever `tol` is. Under the logistic loss its stopping test
    makes passes of its own, which a stop by count would lose.

    No bound is claimed. Source: Massias, Gramfort and Salmon (2018).
    """

    library = "celer"

    def _algorithm_and_unit(self, problem: Problem) -> tuple[str, str]:
        if problem.loss.quadratic:
            return "dual extrapolation", "working sets"
        return "proximal Newton", BY_TOLERANCE

    def _estimator(self, problem: Problem, data: RescaledProblem, budget: int) -> Any:
        celer = import_module("celer")
        if problem.lam == 0:
            raise UserError("algo=celer needs a positive lambda.")
        if problem._has_free_intercept:
            raise UserError("algo=celer cannot fit an intercept under the logistic loss.")
        if problem.loss.quadratic:
            return celer.ElasticNet(**data.elastic_net, positive=data.positive, max_iter=budget, tol=TINY)
        return celer.LogisticRegression(C=data.C, max_iter=100, tol=budget_to_tolerance(budget))


@builtin
class Skglm(LibrarySolver):
    """The solver skglm (`algo=skglm`), which uses working sets and Anderson acceleration.

    Its LASSO solves a working set of all the columns to `tol` at once, so its budget is that tolerance.

    No bound is claimed. Source: Bertrand and others (2022).
    """

    library = "skglm"
    _supports = (SupportedProblems(Squared), SupportedProblems(Logistic, ("l1", "elastic_net")))

    def _algorithm_and_unit(self, problem: Problem) -> tuple[str, str]:
        if problem.loss.quadratic:
            return "coordinate descent with Anderson acceleration", BY_TOLERANCE
        return "proximal Newton", "working sets"

    def _estimator(self, problem: Problem, data: RescaledProblem, budget: int) -> Any:
        skglm = import_module("skglm")
        if problem.loss.quadratic:
            return skglm.ElasticNet(
                **data.elastic_net, positive=data.positive, max_iter=1000, tol=budget_to_tolerance(budget)
            )
        return skglm.SparseLogisticRegression(**data.elastic_net, max_iter=budget, tol=TINY)
