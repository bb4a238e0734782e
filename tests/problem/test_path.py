"""Test paths of optima against single solves and a conic solver, and the solvers' hand-overs."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.problem.optimum import solve
from tests.parts import Ball, Groups
from tests.problems import minimum


def data(kind, seed):
    rng = np.random.default_rng(seed)
    P = rng.standard_normal((400, 90) if kind == "tall" else (60, 600))
    if kind == "discrete":
        P = np.sign(P)
    if kind == "duplicated":
        P[:, 300:] = P[:, :300]
    if kind == "scaled":
        P *= 10.0 ** rng.uniform(-2, 2, P.shape[1])
    y = np.sign(P[:, :5] @ rng.standard_normal(5) + rng.standard_normal(len(P)))
    return sp.csc_array(P * (abs(P) > 1)) if kind == "sparse" else P, y


@settings(max_examples=30)
@given(
    st.sampled_from(["wide", "tall", "discrete", "duplicated", "scaled", "sparse"]),
    st.integers(0, 10**6),
    st.sampled_from(["squared", "logistic"]),
    st.sampled_from(["l1", "elastic_net", "nonnegative"]),
    st.booleans(),
)
def test_every_point_is_the_optimum_with_its_certificate(kind, seed, loss, penalty, intercept):
    (P, y), terms = data(kind, seed), {"loss": loss, "penalty": penalty, "intercept": intercept}
    path = api.path(P, y, lambda_ratios=[0.3, 1.5, 0.02, 0.25, 0.3, 0.1], **terms)
    single = [api.optimum(P, y, lam, **terms) for lam in path.lambdas]
    assert path.values == pytest.approx([each.value for each in single], rel=1e-12)
    assert path.intercepts == pytest.approx([each.intercept for each in single], abs=1e-6)
    assert path.duality_gaps.max() <= 1e-15
    assert not path.coefs[1].any()


def test_the_default_path_agrees_with_a_conic_solver():
    P, y = data("wide", 0)
    path, coef = api.path(P, y), cp.Variable(600)
    assert path.lambdas == pytest.approx(np.abs(P.T @ y).max() / 60 * np.geomspace(1, 1e-3, 100))
    least = minimum(cp.sum_squares(P @ coef - y) / 120 + path.lambdas[60] * cp.norm1(coef))
    assert path.values[60] == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("terms", [{}, {"penalty": Groups()}])
def test_a_path_may_end_at_zero_and_take_a_users_penalty(terms):
    P, y = data("tall", 1)
    expected = [api.optimum(P, y, lam, **terms).value for lam in (0.1, 0)]
    assert api.path(P, y, [0.1, 0], **terms).values == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"lambdas": [1], "lambda_ratios": [1]}, "not both"),
        ({"lambdas": []}, "lambdas"),
        ({"lambda_ratios": [1, -1]}, "negative"),
        ({"penalty": Ball()}, "constraint"),
    ],
)
def test_a_bad_path_is_refused(keys, words):
    with pytest.raises(UserError, match=words):
        api.path(np.eye(2), np.ones(2), **keys)


def test_a_converged_sparse_answer_never_starts_the_cubic_method(monkeypatch):
    P, y = api.load_data("data=sparse")
    monkeypatch.delattr(solve, "solve_by_working_set")
    assert api.path(P, y, lambda_ratios=np.geomspace(0.1, 5e-4, 30)).duality_gaps.max() <= 1e-14 * np.mean(
        y**2
    )
