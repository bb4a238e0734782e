"""Test the optimum of a user's penalty, and what is said about it, on data in raw units."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpexp as api
from tests.parts import Damped
from tests.problems import minimum
from tests.stored import files, rewrite

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]


class Ridge(api.Penalty):
    def value(self, alpha):
        return alpha @ alpha / 2

    def prox(self, v, step):
        return v / (1 + step)


class Absolute(api.Penalty):
    def value(self, alpha):
        return np.abs(alpha).sum()

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step, 0)


class Halving(Damped):
    def bound(self, problem, start, optimum):
        return api.Bound.linear(0.5)


def ridge_value(P, y, lam):
    n, d = P.shape
    coef = np.linalg.lstsq(np.vstack([P, np.sqrt(n * lam) * np.eye(d)]), np.r_[y, np.zeros(d)])[0]
    return np.sum((P @ coef - y) ** 2) / (2 * n) + lam * coef @ coef / 2


def raw_units(seed, shape):
    rng = np.random.default_rng(seed)
    P = (rng.standard_normal(shape) + rng.integers(0, 3)) * 10.0 ** rng.uniform(-3, 3, shape[1])
    return P, rng.standard_normal(shape[0])


cases = given(st.integers(0, 10**6), st.sampled_from([(30, 6), (8, 20)]), st.sampled_from([1e-3, 0.1]))


@settings(max_examples=12)
@cases
def test_the_estimate_is_never_far_below_the_error_of_a_ridge(seed, shape, lam):
    P, y = raw_units(seed, shape)
    found, least = api.optimum(P, y, lam=lam, penalty=Ridge()), ridge_value(P, y, lam)
    assert found.value == pytest.approx(least, rel=1e-6)
    assert found.value - least <= 10 * found.estimated_error + 1e-12 * (y @ y)


@settings(max_examples=6)
@cases
def test_the_estimate_is_never_far_below_the_error_of_a_lasso(seed, shape, lam):
    P, y = raw_units(seed, shape)
    found, coef = api.optimum(P, y, lam=lam, penalty=Absolute()), cp.Variable(shape[1])
    least = minimum(cp.sum_squares(P @ coef - y) / (2 * len(y)) + lam * cp.norm1(coef))
    assert found.value - least <= 10 * found.estimated_error + 1e-7 * (y @ y)


def test_a_false_conjecture_fails_on_breast_cancer(mpexp):
    data = {"data": "breast_cancer", "data.standardize": False}
    study = api.run(data | {"algo": Halving(), "penalty": Ridge(), "lambda": 0.01, "iters": 50}, out="o")
    assert study.runs.optimum[0] == pytest.approx(ridge_value(*api.load_data(data), 0.01), rel=1e-9)
    assert study.rates.holds.tolist() == [False]


def test_a_run_below_the_optimum_is_reported_and_never_converged(mpexp, monkeypatch):
    from dataclasses import replace

    from mpexp.runner import problem_cache

    find = problem_cache.find_optimum

    def too_high(*arguments, **keywords):
        found = find(*arguments, **keywords)
        return replace(found, value=1.5 * found.value)

    monkeypatch.setattr(problem_cache, "find_optimum", too_high)
    said = mpexp("run -m algo=pg,fista data.d=10 iters=300 jobs=1")
    assert "below the optimum" in said
    assert "below the optimum" in mpexp("table outputs/default")
    assert "below the optimum" in mpexp("plot outputs/default convergence -o p.png")
    study = api.load("outputs/default")
    assert (study.runs.below_optimum > 0).all()
    assert study.epsilon.iterations.isna().all()


def test_a_bound_holds_only_if_a_step_was_tested(mpexp, one_picture):
    api.run({"algo": Halving(), "penalty": Ridge(), "lambda": 0.1, "data.d": 5, "iters": 9}, out="o")
    rewrite(files("o")[0], lambda stored: stored["floor"].update(optimum=1e9))
    said = mpexp("aggregate o")
    assert "could not be checked" in said
    assert "eld on 1" not in said
