"""Test that sparse data gives the same results as dense data."""

import numpy as np
import pytest
from scipy.sparse import coo_array, csc_array, issparse

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.data import standardize
from mpexp.problem.sparse import SparseMatrix
from tests.stored import files, metadata

SMALL = "data=sparse data.n=60 data.d=150 data.density=0.08"


@pytest.mark.parametrize("algo", ["pg", "fista", "cd", "gs", "rmp", "corrective", "ultimate"])
@pytest.mark.parametrize(("loss", "intercept"), [("squared", False), ("squared", True), ("logistic", True)])
def test_traces_equal_the_dense_ones(algo, loss, intercept):
    P, y = api.load_data(f"{SMALL} loss={loss}")
    P.data *= np.random.default_rng(0).uniform(0.5, 1.5, P.nnz)  # or rounding may break a tie either way
    sparse, dense = (
        api.solve(
            A,
            y,
            0.01,
            algo,
            25 if algo in ("corrective", "ultimate") else 300,
            loss=loss,
            intercept=intercept,
        )
        for A in (P, P.toarray())
    )
    assert sparse.objective == pytest.approx(dense.objective, rel=1e-8)
    assert sparse.intercept == pytest.approx(dense.intercept, abs=1e-6)


def test_the_generator_is_like_text():
    P, _ = api.load_data("data=sparse")
    counts = np.diff(P.indptr)
    assert (issparse(P), P.shape) == (True, (2000, 20000))
    assert P.nnz == pytest.approx(0.002 * 2000 * 20000, rel=0.02)
    assert np.median(counts) <= 2 < 1000 < counts.max()


def test_implicit_centring_is_standardizing_and_nothing_is_made_dense(mpexp, monkeypatch):
    line = f"run -m {SMALL} algo=pg,rmp,cd data.standardize=true iters=40 jobs=1"
    mpexp(f"{line} out=dense")
    monkeypatch.setattr(standardize, "CENTRED_OUTRIGHT", 0)
    monkeypatch.setattr("mpexp.problem.optimum.solve.SMALL", 0)
    monkeypatch.setattr(SparseMatrix, "P", None)
    assert mpexp(f"{line} out=sparse limits.entries=5000").count("bounds=basic is used") == 1
    for dense, sparse in zip(map(metadata, files("dense")), map(metadata, files("sparse")), strict=True):
        assert sparse["optimum"]["duality_gap"] < 1e-25
        assert sparse["last"]["gap"] == pytest.approx(dense["last"]["gap"], rel=1e-7)


@pytest.mark.parametrize("words", ["algo=ultimate", "lambda=0"])
def test_what_needs_a_dense_matrix_says_so(mpexp, words):
    with pytest.raises(UserError, match=r"factorisation.*limits.entries=9000"):
        mpexp(f"run {SMALL} {words} limits.entries=5000")


def test_a_users_method_finds_a_dense_matrix():
    class Looks(api.Method):
        def iterates(self, problem, alpha, rng):
            while True:
                yield np.linalg.solve(problem.P, problem.y)

    assert api.solve(csc_array(np.diag([1.0, 2.0])), [1, 1], 0, Looks(), 1).coef.tolist() == [1, 0.5]


def test_sparse_input_is_checked_and_left_alone():
    P = coo_array(([1.0, 1.0, 3.0], ([0, 0, 1], [0, 0, 1])))
    assert api.optimum(P, [2, 3], 0).coef == pytest.approx([1, 1])
    assert P.nnz == 3
    with pytest.raises(UserError, match="row 2, column 1"):
        api.optimum(csc_array([[1, 0], [np.nan, 1]]), [1, 2], 0.1)
