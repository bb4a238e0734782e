"""The field's LASSO solvers. Each one's own stopping test is turned off, so that the budget ends it."""

import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np

from mpexp.engine.method import Takes
from mpexp.engine.solver import Solver
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import Unsupported, UserError
from mpexp.inputs.pinned import pinned
from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.losses.loss import Loss
from mpexp.problem.losses.squared import Squared
from mpexp.problem.penalties.penalty import Regulariser
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import SparseMatrix

TINY = 1e-14  # a tolerance


class Rival(Solver):
    library: ClassVar[str]
    _fitted: Any = (None,)

    def _check(self, loss: Loss, penalty: Regulariser) -> None:
        super()._check(loss, penalty)
        if not find_spec(self.library):
            raise Unsupported(f"algo={self.library} is not installed. Install it: pip install {self.library}")

    def estimator(self, library: Any, problem: Problem, budget: int) -> Any:
        raise NotImplementedError

    def solve(self, problem: Problem, budget: int) -> Floats:
        if problem.lam == 0 and not problem.loss.quadratic:
            raise UserError(f"algo={self.library} needs a positive lambda for this loss.")
        if self._fitted[0] is not problem:  # in the warm-up
            self._fitted = problem, *_arrays(problem)
        _, X, y, intercept = self._fitted
        with warnings.catch_warnings(action="ignore"):  # that it has not converged
            estimator = self.estimator(import_module(self.library), problem, budget)
            return np.ravel(estimator.set_params(fit_intercept=intercept).fit(X, y).coef_)


def _arrays(problem: Problem) -> tuple[Any, Floats, bool]:
    """Copies that a library may write to, and whether it has to fit an intercept."""
    matrix, is_free = problem.matrix, problem.intercept and not problem.loss.quadratic
    if isinstance(matrix, SparseMatrix) and (is_free or problem.loss.quadratic or not matrix.atoms.centred):
        from scipy.sparse import csc_matrix

        S = matrix.stored
        X = csc_matrix((S.data.copy(), S.indices.astype(np.int32), S.indptr.astype(np.int32)), S.shape)
        return X, problem.y.copy(), is_free or matrix.atoms.centred
    return problem.P.copy(order="F"), problem.y.copy(), is_free


def _elastic_net(problem: Problem) -> dict[str, Any]:
    H, lam = problem.H, problem.H.weight + problem.H.ridge
    return {
        "alpha": lam,
        "l1_ratio": H.weight / lam if lam else 1.0,
        "positive": H.nonnegative,
    }


@pinned
class Sklearn(Rival):
    """Cyclic coordinate descent. For the logistic loss liblinear; or SAGA, to leave an intercept free."""

    library, unit = "sklearn", "epochs"
    _takes = (Takes(Squared), Takes(Logistic, ("l1",)))

    @property
    def default_iters(self) -> int:
        return 10_000

    def estimator(self, library: Any, problem: Problem, budget: int) -> Any:
        models = import_module("sklearn.linear_model")
        if problem.loss.quadratic:
            return models.ElasticNet(**_elastic_net(problem), max_iter=budget, tol=TINY, copy_X=False)
        return models.LogisticRegression(
            l1_ratio=1,
            C=1 / (problem.n * problem.lam),
            solver="saga" if problem.intercept else "liblinear",
            max_iter=budget,
            tol=TINY,
            random_state=0,
        )


@pinned
class Celer(Rival):
    """Working sets and dual extrapolation (Massias, Gramfort and Salmon, 2018)."""

    library, unit = "celer", "working sets"
    _takes = (Takes(Squared), Takes(Logistic, ("l1",)))

    @property
    def default_iters(self) -> int:
        return 100

    def estimator(self, library: Any, problem: Problem, budget: int) -> Any:
        if problem.lam == 0:
            raise UserError("algo=celer needs a positive lambda.")
        if problem.intercept and not problem.loss.quadratic:
            raise UserError("algo=celer cannot fit an intercept under the logistic loss.")
        if problem.loss.quadratic:
            return library.ElasticNet(**_elastic_net(problem), max_iter=budget, tol=TINY)
        return library.LogisticRegression(C=1 / (problem.n * problem.lam), max_iter=budget, tol=TINY)


@pinned
class Skglm(Rival):
    """Working sets and Anderson acceleration (Bertrand and others, 2022)."""

    library, unit = "skglm", "working sets"
    _takes = (Takes(Squared), Takes(Logistic, ("l1", "elastic_net")))

    @property
    def default_iters(self) -> int:
        return 100

    def estimator(self, library: Any, problem: Problem, budget: int) -> Any:
        terms = _elastic_net(problem)
        if problem.loss.quadratic:
            return library.ElasticNet(**terms, max_iter=budget, tol=TINY)
        del terms["positive"]
        return library.SparseLogisticRegression(**terms, max_iter=budget, tol=TINY)
