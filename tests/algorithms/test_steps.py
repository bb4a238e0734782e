"""Test single steps against a conic solver, brute force or scikit-learn."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import orthogonal_mp

import mpexp
from mpexp._internal.errors import UserError
from mpexp.algorithms.cd import CoordinateDescent
from mpexp.algorithms.generalized_step import generalized_step
from mpexp.algorithms.gs import gs_step
from mpexp.algorithms.guarantees import global_bound
from mpexp.algorithms.rmp import rmp_step
from mpexp.problem.optimum.solve import find_optimum
from tests import problems
from tests.problems import PENALTIES, seeds

lambdas = st.sampled_from([0, 0.01, 0.5, 1, 3])


def state(seed, ties, nonnegative=False):
    rng = np.random.default_rng(seed)
    d = rng.integers(1, 9)
    alpha = rng.standard_normal(d) * rng.choice([0.05, 1]) * (rng.random(d) < rng.choice([0.4, 1]))
    g = 2 * rng.standard_normal(d)
    if ties:
        alpha, g = np.round(2 * alpha) / 8, np.round(g)
    return np.abs(alpha) if nonnegative else alpha, g, rng.choice([0.3, 1, 4])


def assert_minimises_the_model(new, alpha, g, H, L1):
    a = cp.Variable(alpha.size)
    penalty, constraints = problems.conic_penalty(H, a)
    best = problems.minimum(g @ (a - alpha) + L1 / 2 * cp.norm1(a - alpha) ** 2 + penalty, constraints)
    ours = g @ (new - alpha) + L1 / 2 * np.abs(new - alpha).sum() ** 2 + H.values(new).sum()
    assert ours == pytest.approx(best, abs=1e-6, rel=1e-6)


@settings(max_examples=120)
@given(seeds, st.booleans(), lambdas)
def test_rmp_step_attains_the_conic_minimum(seed, ties, lam):
    alpha, g, L1 = state(seed, ties)
    assert_minimises_the_model(rmp_step(alpha, g, lam, L1), alpha, g, PENALTIES["l1"].term(lam), L1)


@pytest.mark.parametrize("penalty", PENALTIES)
@settings(max_examples=70)
@given(seeds, st.booleans(), lambdas)
def test_generalized_step_attains_the_conic_minimum(penalty, seed, ties, lam):
    H = PENALTIES[penalty].term(lam)
    alpha, g, L1 = state(seed, ties, H.nonnegative)
    assert_minimises_the_model(generalized_step(alpha, g, H, L1), alpha, g, H, L1)


def test_a_coefficient_can_change_sign_within_one_rmp_step():
    assert rmp_step(np.array([0.1]), np.array([3.0]), 1, 1) == pytest.approx([-1.9])
    assert mpexp.solve([[1.0]], [-2.9], 1, "rmp", 1, [0.1]).coef == pytest.approx([-1.9])


@pytest.mark.parametrize("penalty", PENALTIES)
@given(seeds, lambdas)
def test_gs_step_beats_every_single_move_on_a_grid(penalty, seed, lam):
    H = PENALTIES[penalty].term(lam)
    alpha, g, L = state(seed, False, H.nonnegative)
    new, u = gs_step(alpha, g, H, np.full(alpha.size, L)), np.linspace(-30, 30, 6001)[:, None] + 0 * alpha

    def change(u):
        return g * (u - alpha) + L / 2 * (u - alpha) ** 2 + H.values(u) - H.values(alpha)

    assert np.count_nonzero(new != alpha) <= 1
    assert change(new).sum() <= change(u).min() + 1e-12


@pytest.mark.parametrize("algo", ["gs", "rmp"])
def test_ties_go_to_the_lowest_index(algo):
    rng = np.random.default_rng(0)
    P, y = rng.standard_normal((7, 301)), rng.standard_normal(7)
    coef = mpexp.solve(np.hstack([P, -P, P]), y, 0.05, algo, 200).coef
    assert coef[:301] == pytest.approx(mpexp.solve(P, y, 0.05, algo, 200).coef)
    assert not coef[301:].any()


@settings(max_examples=20)
@given(seeds)
def test_corrective_is_orthogonal_matching_pursuit(seed):
    rng = np.random.default_rng(seed)
    P, y = rng.standard_normal((15, 40)), rng.standard_normal(15)
    P /= np.linalg.norm(P, axis=0)
    for k in 1, 5, 12:
        theirs, ours = orthogonal_mp(P, y, n_nonzero_coefs=k), mpexp.solve(P, y, 0, "corrective", k).coef
        assert np.flatnonzero(ours).tolist() == np.flatnonzero(theirs).tolist()
        assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_random_cd_meets_its_bound_on_average(shape):
    p = problems.problem(shape, np.random.default_rng(0), 0.1)
    best = find_optimum(p)
    bound = global_bound(CoordinateDescent(), p, np.zeros(p.d), best)
    mean = (
        np.mean([mpexp.solve(p.P, p.y, p.lam, "cd", 40, seed=s).objective for s in range(300)], axis=0)
        - best.value
    )
    assert bound.kind == "expectation"
    assert (mean[1:] <= bound.at(np.arange(1, 41), mean[0])).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"algo": "sgd"}, "Choose from armp, cd, "),
        ({"step": "l2"}, "option step"),
        ({"iters": -1}, "iters"),
        ({"init": [1, 2, 3]}, "3 entries"),
        ({"init": [1, -2], "penalty": "nonnegative"}, "infeasible"),
        ({"loss": "logistic"}, "two classes"),
    ],
)
def test_solve_refuses_bad_input_with_its_cause(arguments, cause):
    with pytest.raises(UserError, match=cause):
        mpexp.solve(np.eye(3, 2), [1, 2, 3], 0.1, **arguments)
