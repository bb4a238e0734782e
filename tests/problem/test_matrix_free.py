"""Test the optimum without a Gram matrix, against the active-set method."""

import numpy as np
import pytest
from scipy.sparse import hstack

import mpexp as api
from mpexp.data.sample import DataSample, MatrixAndTarget
from mpexp.data.standardize import standardized_sample
from mpexp.problem.optimum import solve as exact
from mpexp.problem.optimum.matrix_free import MatrixFreeSolver, certify_matrix_free
from mpexp.problem.problem import Problem, lambda_max
from mpexp.problem.sparse import as_matrix
from tests.problems import LOSSES, PENALTIES


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("centring", ["none", "intercept", "standardize"])
def test_the_matrix_free_solver_finds_and_certifies_the_same_optimum(loss, penalty, centring):
    P, y = api.load_data(f"data=sparse data.n=150 data.d=200 data.density=0.05 loss={loss}")
    P = hstack([P, P[:, :20], -P[:, 20:30]], format="csc")
    if centring == "standardize":
        P = standardized_sample(DataSample(MatrixAndTarget(P, y)), True, limit=0).train.P
    terms = LOSSES[loss], PENALTIES[penalty], centring == "intercept"
    matrix = as_matrix(P)
    problem = Problem(matrix, y, 0.1 * lambda_max(matrix, y, *terms), *terms)
    found, at_zero = (
        certify_matrix_free(problem, MatrixFreeSolver(problem).solve(np.zeros(problem.d))),
        problem.objective(np.zeros(problem.d)),
    )
    careful = exact.minimise_by_newton(problem, problem.P, np.zeros(problem.d))
    assert found.value == pytest.approx(problem.objective(careful), abs=1e-14 * at_zero)
    assert found.duality_gap <= 1e-15 * at_zero


@pytest.mark.parametrize("loss", LOSSES)
def test_a_support_of_thousands_needs_no_gram_matrix(loss, monkeypatch):
    monkeypatch.setattr(exact, "solve_by_working_set", None)
    P, y = api.load_data(f"data=sparse data.n=4000 data.d=8000 data.density=0.003 data.noise=3 loss={loss}")
    lam = 0.005 * np.abs(P.T @ y).max() / y.size
    best = api.optimum(P, y, lam, loss=loss)
    pull, support = -P.T @ LOSSES[loss].slope(P @ best.coef, y) / y.size / lam, best.coef != 0
    assert support.sum() > 1000
    assert pull[support] == pytest.approx(np.sign(best.coef[support]), abs=1e-8)
    assert np.abs(pull).max() <= 1 + 1e-8
