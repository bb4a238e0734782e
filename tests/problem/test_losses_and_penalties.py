"""Test the built-in losses and penalties against their definitions."""

from decimal import Decimal, getcontext

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from mpexp._internal.errors import UserError
from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum.solve import find_optimum
from mpexp.problem.problem import Problem
from tests import problems
from tests.problems import LOSSES, PENALTIES, seeds


@pytest.mark.parametrize("loss", LOSSES)
def test_gradient_is_the_objectives_slope(loss):
    rng = np.random.default_rng(0)
    p = problems.problem("wide", rng, 1e-30, loss)
    alpha = rng.standard_normal(p.d)
    assert p.gradient(alpha) == pytest.approx(approx_fprime(alpha, p.objective), abs=1e-6)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_prox_attains_the_conic_minimum(penalty):
    H, v, u = PENALTIES[penalty].term(0.7), np.linspace(-2, 2, 9), cp.Variable(9)
    value, constraints = problems.conic_penalty(H, u)
    ours = H.prox(v, 0.9)
    best = problems.minimum(0.9 * value + cp.sum_squares(u - v) / 2, constraints)
    assert 0.9 * H.values(ours).sum() + np.sum((ours - v) ** 2) / 2 == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
def test_lambda_max_is_the_least_that_gives_zero(loss, penalty):
    above, below = (problems.problem("wide", np.random.default_rng(3), r, loss, penalty) for r in (1, 0.999))
    assert not find_optimum(above).coef.any()
    assert find_optimum(below).coef.any()


@given(st.floats(-200, 200), st.floats(-12, 2), st.sampled_from([-1, 1]))
def test_logistic_divergence_does_not_cancel(base, power, sign):
    getcontext().prec = 160
    x = base + sign * 10**power
    a, b = Decimal(x), Decimal(base)
    exact = (1 + (-a).exp()).ln() - (1 + (-b).exp()).ln() + (a - b) / (1 + b.exp())
    ours = Logistic().divergence(np.array([x]), np.array([base]), np.ones(1))
    assert ours == pytest.approx(float(exact), rel=1e-9, abs=0)


def test_logistic_is_stable_at_large_margins():
    p = Problem(Matrix([[1.0], [1.0]]), [1, -1], 0.1, Logistic())
    assert p.objective(np.array([1e4])) == pytest.approx(1e4 / 2 + 1e3)
    assert p.gradient(np.array([1e4])) == pytest.approx([0.5])


def test_separable_classes_are_refused_only_without_a_penalty():
    P = Matrix([[1.0, 0], [-1, 0], [0, 1], [0, 1]])  # only the first two are separated
    with pytest.raises(UserError, match="separable"):
        Problem(P, [1, -1, 1, -1], 0, Logistic())
    assert Problem(P, [1, -1, 1, -1], 0.1, Logistic()).lam == 0.1
    assert find_optimum(Problem(P, [1, 1, 1, -1], 0, Logistic())).value == pytest.approx(np.log(2))


@given(seeds)
def test_rank_does_not_depend_on_the_columns_units(seed):
    rng = np.random.default_rng(seed)
    assert Matrix(rng.standard_normal((9, 4)) * [1, 1e-17, 1e3, 1]).rank == 4


@pytest.mark.parametrize(
    ("P", "y", "lam", "cause"),
    [
        ([[1, np.nan]], [1], 0, "row 1, column 2"),
        ([[1, 2]], [np.inf], 0, "non-finite"),
        ([[1, 2]], [1, 2], 0, "2 entries"),
        ([[0, 0]], [1], 0, "zero"),
        ([[1j, 2]], [1], 0, "real numbers"),
        ([[1, 2]], [1], -1, "lambda"),
        ([1, 2], [1], 0, "matrix"),
    ],
)
def test_bad_input_names_its_cause(P, y, lam, cause):
    with pytest.raises(UserError, match=cause):
        Problem(Matrix(P), y, lam)
