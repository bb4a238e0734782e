"""Test the working-set solver against the QR solver, and the intercept against scikit-learn."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from sklearn.linear_model import ElasticNet, LogisticRegression

import mpexp
from mpexp.data.gaussian import Gaussian
from mpexp.problem import spectrum
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum import solve as exact
from mpexp.problem.problem import Problem, lambda_max
from tests import problems
from tests.problems import LOSSES, PENALTIES, all_shapes, seeds
from tests.stored import files, metadata


def careful(p):
    return exact.refine_and_certify(p, exact.minimise_by_newton(p, p.P, np.zeros(p.d)))


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
@settings(max_examples=40)
@given(seeds, all_shapes, st.sampled_from([1e-3, 0.1, 0.7]), st.booleans(), st.booleans())
def test_the_working_set_certificate_is_true_on_awkward_problems(
    loss, penalty, seed, shape, ratio, intercept, sparse
):
    p = problems.problem(shape, np.random.default_rng(seed), ratio, loss, penalty, intercept, sparse)
    reference, size = careful(p), p.objective(np.zeros(p.d))
    assert reference.duality_gap <= 1e-14 * size
    if found := exact.solve_by_working_set(p):
        assert -1e-13 * size <= found.value - reference.value <= found.duality_gap + 1e-13 * size


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("design", ["wide", "tall", "twins", "scaled", "binary"])
def test_the_working_set_solver_matches_qr_on_large_problems(loss, penalty, design):
    n, d = (900, 60) if design == "tall" else (160, 400)
    P, y = Gaussian(n=n, d=d, correlation=0.6).load(1, loss == "logistic", 10**9)
    P = {"twins": np.hstack([P, -P, P]), "scaled": P * np.logspace(-3, 1, d), "binary": 1.0 * (P > 1)}.get(
        design, P
    )
    F, H = LOSSES[loss], PENALTIES[penalty]
    p = Problem(Matrix(P), y, 0.03 * lambda_max(Matrix(P), y, F, H), F, H)
    found = exact.solve_by_working_set(p)
    assert found.duality_gap < 1e-22
    assert found.coef == pytest.approx(careful(p).coef, abs=1e-8)


def test_a_poor_certificate_falls_back_on_qr(monkeypatch):
    P, y = Gaussian(n=100, d=400).load(0, False, 10**9)
    sound = mpexp.optimum(P, y, 0.1)
    monkeypatch.setattr(exact.WorkingSetSolver, "solve", lambda self, start: None)
    for matrix in P, csr_array(P):
        assert mpexp.optimum(matrix, y, 0.1).coef == pytest.approx(sound.coef, abs=1e-12)
    monkeypatch.setattr(exact, "solve_by_working_set", lambda p, *_: exact.certify(p, 0.9 * sound.coef))
    assert mpexp.optimum(P, y, 0.1).duality_gap < 1e-25


@pytest.mark.parametrize("loss", LOSSES)
def test_corrective_takes_the_same_steps_with_the_working_set_solver(monkeypatch, loss):
    P, y = Gaussian(n=70, d=500).load(0, loss == "logistic", 10**9)
    quick = mpexp.solve(P, y, 0.02, "corrective", 60, loss=loss)
    monkeypatch.setattr(exact, "SMALL", 10**9)
    assert quick.objective == pytest.approx(
        mpexp.solve(P, y, 0.02, "corrective", 60, loss=loss).objective, rel=1e-12
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize(
    ("terms", "theirs"),
    [
        ({}, ElasticNet(0.02, l1_ratio=1)),
        ({"penalty": "elastic_net"}, ElasticNet(0.02, l1_ratio=0.5)),
        ({"penalty": "nonnegative"}, ElasticNet(0.02, l1_ratio=1, positive=True)),
        (
            {"loss": "logistic"},
            LogisticRegression(C=1 / (60 * 0.02), l1_ratio=1, solver="saga", random_state=0),
        ),
    ],
)
def test_the_intercept_is_scikit_learns(form, terms, theirs):
    P, y = Gaussian(n=60, d=12).load(0, False, 10**9)
    P, y = (
        np.maximum(P, 0.3 * np.arange(12) % 1) * (P > -0.2) + (np.arange(12) == 3),
        np.sign(y + 1) if "loss" in terms else y + 7,
    )
    theirs.set_params(tol=1e-13, max_iter=10**5).fit(P, y)
    best = mpexp.optimum(form(P), y, 0.02, intercept=True, **terms)
    solved = mpexp.solve(P, y, 0.02, "fista", 3000, intercept=True, **terms)
    for ours in best, solved:
        assert [*ours.coef, ours.intercept] == pytest.approx(
            [*theirs.coef_.ravel(), *np.ravel(theirs.intercept_)], abs=1e-6
        )


@settings(max_examples=12)
@given(
    seeds,
    st.sampled_from([(210, 300), (400, 205), (230, 230)]),
    st.sampled_from(["plain", "centred", "twins", "scaled"]),
)
def test_the_spectrum_of_a_large_matrix_is_the_svds_and_its_bounds_are_on_the_safe_side(seed, shape, design):
    P = np.random.default_rng(seed).standard_normal(shape)
    P = {
        "centred": P - P.mean(axis=0),
        "twins": P[:, np.arange(shape[1]) % 150],
        "scaled": P * np.logspace(-6, 0, shape[1]),
    }.get(design, P)
    matrix, S, rank = Matrix(P), np.linalg.svd(P, compute_uv=False), np.linalg.matrix_rank(P)
    L2, mu2 = S[[0, rank - 1]] ** 2 / shape[0]
    assert (matrix.rank, matrix.L2, matrix.mu2) == pytest.approx((rank, L2, mu2), rel=1e-8, abs=0)
    assert 0.999 * mu2 < matrix.mu2_lower <= mu2
    assert L2 * (1 - 1e-14) <= spectrum.L2_by_lanczos(matrix) <= L2 * (1 + 1e-10)


def test_a_spectrum_is_computed_once_for_a_folder_and_basic_needs_none(mpexp, monkeypatch):
    line = "run -m data.n=210 data.d=260 iters=5"
    mpexp(f"{line} algo=rmp,gs jobs=2")
    monkeypatch.setattr(Matrix, "smaller_gram", None)
    mpexp(f"{line} algo=fista data.noise=2 jobs=1")
    mpexp(f"{line} algo=fista data.noise=2 jobs=1 bounds=basic out=basic")
    full, basic = metadata(files()[0]), metadata(files("basic")[0])
    assert basic["guarantee"]["constant"] == pytest.approx(full["guarantee"]["constant"], rel=1e-10)
    assert "mu2" not in basic["constants"]
