"""Test the optimum and its certificate against independent solvers."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression, lars_path

from mpexp.algorithms.pg import ProximalGradient
from mpexp.data.gaussian import Gaussian
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum.certificate import certify
from mpexp.problem.optimum.solve import find_optimum
from mpexp.problem.problem import Problem
from tests import problems
from tests.problems import LOSSES, PENALTIES, follow, seeds, shapes


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
@given(seeds, shapes, st.sampled_from([0, 1e-7, 1e-3, 0.3, 1, 5]))
def test_the_optimum_is_certified_and_no_conic_solver_beats_it(loss, penalty, seed, shape, ratio):
    ratio = ratio or (1e-2 if loss == "logistic" else 0)
    p = problems.problem(shape, np.random.default_rng(seed), ratio, loss, penalty)
    best, a = find_optimum(p), cp.Variable(p.d)
    assert 0 <= best.duality_gap <= 1e-14 * p.objective(np.zeros(p.d))
    F = (
        cp.sum_squares(p.P @ a - p.y) / 2
        if loss == "squared"
        else cp.sum(cp.logistic(-cp.multiply(p.y, p.P @ a)))
    )
    H, constraints = problems.conic_penalty(p.H, a)
    problems.minimum(F / p.n + H, constraints)
    theirs = p.objective(np.maximum(a.value, 0) if p.H.nonnegative else a.value)
    if np.abs(a.value).max() < 1e6:  # beyond that it has wandered along the kernel, and is fitting rounding
        assert best.value <= theirs + 1e-10
        assert ratio == 1e-7 or theirs <= best.value + 1e-5  # at that λ, the conic solver can stop short


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
@settings(max_examples=30)
@given(seeds, shapes, st.sampled_from([0, 0.01, 0.3]))
def test_the_certificate_covers_any_point(loss, penalty, seed, shape, ratio):
    rng = np.random.default_rng(seed)
    p = problems.problem(shape, rng, ratio or (0.1 if loss == "logistic" else 0), loss, penalty)
    best = find_optimum(p)
    other = best.coef + 10 ** rng.uniform(-4, 0) * problems.start(p, rng)
    assert (
        certify(p, other).duality_gap >= p.objective(other) - best.value - 1e-11 * p.objective(other) - 1e-20
    )


@pytest.mark.parametrize("d", [30, 50, 500])
def test_a_tiny_lambda_agrees_with_lars(d):
    P, y = Gaussian(d=d).load(0, False, 10**9)
    theirs = 1e-7 * lars_path(P, y / 1e-7, alpha_min=1, method="lasso", max_iter=5000)[2][:, -1]
    assert find_optimum(Problem(Matrix(P), y, 1e-7)).coef == pytest.approx(theirs, abs=1e-8)


@pytest.mark.parametrize("lam", [1e-11, 1e-14, 1e-20])
def test_a_lambda_near_rounding_is_still_certified(lam):
    assert (
        find_optimum(
            Problem(Matrix((data := Gaussian(d=30).load(0, False, 10**9)).P), data.y, lam)
        ).duality_gap
        < 1e-14
    )


@pytest.mark.parametrize("lam", [0, 0.1])
def test_a_zero_target_has_the_optimum_zero(lam):
    best = find_optimum(Problem(Matrix(np.ones((3, 5))), np.zeros(3), lam))
    assert (best.value, best.duality_gap, best.coef.any()) == (0, 0, False)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("loss", "penalty", "theirs"),
    [
        ("squared", "elastic_net", ElasticNet(0.03, l1_ratio=0.5)),
        ("squared", "nonnegative", Lasso(0.03, positive=True)),
        ("logistic", "l1", LogisticRegression(C=1 / (40 * 0.03), l1_ratio=1, solver="saga", random_state=0)),
        (
            "logistic",
            "elastic_net",
            LogisticRegression(C=1 / (40 * 0.03), l1_ratio=0.5, solver="saga", random_state=0),
        ),
    ],
)
def test_the_optimum_agrees_with_scikit_learn(loss, penalty, theirs):
    P, y = Gaussian(n=40, d=60).load(0, loss == "logistic", 10**9)
    theirs.set_params(fit_intercept=False, tol=1e-12, max_iter=10**5).fit(P, y)
    ours = find_optimum(Problem(Matrix(P), y, 0.03, LOSSES[loss], PENALTIES[penalty])).coef
    assert ours == pytest.approx(theirs.coef_.ravel(), abs=1e-7)


def test_the_gap_is_accurate_far_below_the_objectives_rounding():
    # P is diagonal, so α* and G are known in exact arithmetic.
    scales, y, lam = [1, Fraction(1, 2)], [3, 5], Fraction(1, 4)

    def G(alpha):
        return sum((s * a - t) ** 2 / 4 + lam * abs(a) for s, a, t in zip(scales, alpha, y, strict=True))

    p = Problem(Matrix(np.diag([1, 0.5])), y, 0.25)
    trace, _, gap = follow(ProximalGradient(), p, np.zeros(2), 85, find_optimum(p))
    exact = G(map(Fraction, trace.alpha)) - G([Fraction(5, 2), 8])
    assert 0 < exact < 1e-19
    assert gap[-1] == pytest.approx(float(exact), rel=1e-3, abs=0)
