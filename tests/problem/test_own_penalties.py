"""Test a user's penalties and constraints, and bounds of any shape."""

from dataclasses import dataclass
from itertools import count
from math import log2, sqrt

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse import random_array

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.analysis.bound_messages import conjecture_messages
from mpexp.theory.expectation import ExpectationTest
from tests.parts import Ball, Damped, FrankWolfe, Groups, Huber
from tests.problems import minimum
from tests.stored import finish, spawn

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SMALL = {"data.n": 12, "data.d": 10, "iters": 30, "jobs": 1}


def case(is_hard):
    """The settings, and the loss as a conic solver takes it."""
    if not is_hard:
        P, y = api.load_data("data.d=200")
        a = cp.Variable(200)
        return {"data": (P, y)}, a, cp.sum_squares(P @ a - y) / 100
    rng = np.random.default_rng(0)
    P, y = random_array((60, 40), density=0.2, rng=rng, format="csc"), rng.choice([-1.0, 1, 1], 60)
    a = cp.Variable(40)
    loss = cp.sum(cp.logistic(-cp.multiply(y, P @ a + cp.Variable()))) / 60
    return {"data": (P, y), "loss": "logistic", "intercept": True}, a, loss


@pytest.mark.parametrize("is_hard", [False, True])
def test_the_group_lasso_is_solved_and_certified(is_hard):
    settings, a, loss = case(is_hard)
    study = api.run(
        settings | {"penalty": Groups(), "algo": ["pg", "fista"], "iters": 200, "jobs": 1}, out="o"
    )
    run = study.runs.iloc[0]
    norms = cp.sum(cp.norm(cp.reshape(a, (a.size // 5, 5), order="C"), axis=1))
    assert run.optimum == pytest.approx(minimum(loss + run["lambda"] * norms), rel=1e-6)
    assert run.duality_gap <= 1e-13 * study.traces().objective[0]
    assert study.rates[["kind", "holds"]].values.tolist() == [["proven", True]] * 2


def test_a_large_group_lasso_meets_its_optimality_conditions():
    P, y = api.load_data("data.n=500 data.d=5000")
    groups = Groups()
    lam = 0.1 * groups.dual_norm(P.T @ y / 500)
    best = api.optimum(P, y, lam, penalty=groups)
    assert best.duality_gap <= 1e-13 * np.mean(y**2) / 2
    s, sizes = P.T @ (y - P @ best.coef) / 500, np.repeat(groups.norms(best.coef), 5)
    assert s[sizes > 0] == pytest.approx(lam * best.coef[sizes > 0] / sizes[sizes > 0], abs=1e-11)
    assert groups.dual_norm(s) <= lam + 1e-11


@pytest.mark.parametrize("is_hard", [False, True])
def test_frank_wolfe_keeps_its_bound_on_the_l1_ball(is_hard):
    settings, a, loss = case(is_hard)
    sweep = {"penalty": Ball(2.0), "algo": [FrankWolfe(), "fista"], "iters": 300, "init": "random", "jobs": 1}
    study = api.run(settings | sweep, out="o")
    assert study.runs.optimum[0] == pytest.approx(minimum(loss, [cp.norm1(a) <= 2]), rel=1e-6)
    assert study.runs.duality_gap[0] <= 1e-13 * study.traces().objective[0]
    assert study.rates.set_index("kind").holds.to_dict() == {"conjecture": True, "proven": True}


@dataclass
class OneAtATime(api.Method):
    rate: float

    def iterates(self, problem, alpha, rng):
        while True:
            j = rng.integers(problem.d)
            alpha[j] = problem.y[j]
            yield alpha

    def bound(self, problem, start, optimum):
        return api.Bound.linear(self.rate, expectation=True)


def test_the_exact_rate_in_expectation_stands_and_one_five_percent_smaller_is_refuted():
    sweep = {"data": (np.eye(10), np.ones(10)), "lambda": 0, "iters": 60, "seed": range(50), "jobs": 1}
    study = api.run(sweep | {"algo": [OneAtATime(0.9), OneAtATime(0.855), "cd"]}, out="o")
    verdicts = study.runs.merge(study.rates).groupby("label").holds.agg(set).to_dict()
    assert verdicts == {"OneAtATime (rate=0.855)": {False}, "OneAtATime (rate=0.9)": {True}, "cd": {True}}
    assert all("over 50 seeds" in line for line in conjecture_messages(study._runs))


def test_the_test_in_expectation_matches_the_worked_example():
    evidence = ExpectationTest()
    evidence.add(np.array([[2, 0.5], [3, 1], [0, 4]]))
    assert np.exp(evidence.log_E) == pytest.approx(1.3103027)


RHO = 1 + sqrt(2)


class Silver(api.Method):
    """Altschuler and Parrilo (2023)."""

    def iterates(self, problem, alpha, rng):
        for k in count(1):
            alpha = alpha - (1 + RHO ** (log2(k & -k) - 1)) / problem.L2 * problem.gradient(alpha)
            yield alpha

    def bound(self, problem, start, optimum):
        size = problem.L2 * np.sum((start - optimum.coef) ** 2)
        return api.Bound.of(
            lambda k: np.where(k & (k + 1), np.nan, size / (1 + np.sqrt(4 * RHO ** (2 * np.log2(k + 1)) - 3)))
        )


def test_silver_steps_are_checked_only_where_they_claim_and_need_no_code_to_be_drawn(here):
    P, y = np.diag([1.0, 0.1]), np.array([1.0, 0.1])
    study = api.run({"data": (P, y), "algo": Silver(), "lambda": 0, "iters": 63, "jobs": 1}, out="o")
    trace, steps = study.traces(), 1 + RHO ** (np.log2([k & -k for k in range(1, 64)]) - 1)
    errors = np.cumprod(1 - np.outer(steps, [1, 0.01]), axis=0)
    assert trace.gap[1:].tolist() == pytest.approx(errors**2 @ [1, 0.01] / 4)
    assert trace.iteration[trace.bound.notna()].tolist() == [1, 3, 7, 15, 31, 63]
    assert trace.gap[32] > trace.bound[31]
    assert study.rates.holds.tolist() == [True]
    finish(spawn("plot o bounds -o silver.png"))  # where this file cannot be imported
    assert (here / "silver.csv").read_text(encoding="utf-8").count("conjecture") == 6


class WrongProx(Groups):
    def prox(self, v, step):
        return super().prox(v, 1.1 * step)


class WrongDual(Groups):
    def dual_norm(self, s):
        return np.abs(s).max()


class Counting(api.Penalty):
    def value(self, alpha):
        return np.count_nonzero(alpha)

    def prox(self, v, step):
        return v * (v**2 > 2 * step)


class WrongVertex(Ball):
    def vertex(self, s):
        return super().vertex(s) / 2


class WithUnit(Damped):
    unit = "rounds"


class OwnAt(Damped):
    def bound(self, problem, start, optimum):
        class Mine(api.Bound):
            def at(self, k, first_gap):
                return 1 / k

        return Mine("1/k")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"penalty": WrongProx()}, "prox"),
        ({"penalty": WrongDual()}, "dual_norm"),
        ({"penalty": Counting(), "lambda": 0.1}, "convex"),
        ({"penalty": WrongVertex()}, "vertex"),
        ({"penalty": Ball(), "lambda": 0.1}, "lambda"),
        ({"penalty": Groups(), "algo": "rmp"}, "algo=rmp needs"),
        ({"algo": WithUnit()}, "unit"),
        ({"algo": OwnAt()}, r"Bound\.at"),
    ],
)
def test_what_is_wrong_or_would_not_be_obeyed_is_refused_by_name(settings, cause):
    with pytest.raises((UserError, RuntimeError), match=cause):
        api.run(SMALL | {"algo": "pg"} | settings, out="o")


def test_an_iterate_outside_the_set_fails_the_run():
    class Outside(api.Method):
        def iterates(self, problem, alpha, rng):
            yield alpha + 1

    assert "outside" in api.run(SMALL | {"algo": Outside(), "penalty": Ball()}, out="o").runs.failure[0]


class Ridge(api.Penalty):
    def value(self, alpha):
        return alpha @ alpha / 2

    def prox(self, v, step):
        return v / (1 + step)


def test_without_a_dual_norm_the_optimum_is_called_an_estimate():
    with pytest.raises(UserError, match="lambda"):
        api.run(SMALL | {"algo": "pg", "penalty": Ridge()}, out="o")
    study = api.run(SMALL | {"algo": "pg", "penalty": Ridge(), "lambda": 0.5}, out="o")
    P, y = api.load_data(SMALL)
    exact = np.linalg.solve(P.T @ P + 6 * np.eye(10), P.T @ y)
    assert study.runs.optimum[0] == pytest.approx(np.mean((P @ exact - y) ** 2) / 2 + exact @ exact / 4)
    assert study.runs.estimate[0]
    assert "proven" not in study.rates.kind.tolist()
    assert "estimate" in study.table(format="latex")
    assert "estimate" in study.plot("convergence").figure.legends[0].get_title().get_text()


@pytest.mark.parametrize("size", ["data.n=50 data.d=20", "data.n=200 data.d=10", "data.n=300 data.d=200"])
@pytest.mark.parametrize("intercept", [False, True])
def test_a_huber_loss_with_a_huge_outlier_is_certified(size, intercept):
    P, y = api.load_data(size)
    y[0] = 1e8
    best = api.optimum(P, y, 0.03, loss=Huber(), intercept=intercept)
    a = cp.Variable(P.shape[1])
    x = P @ a + intercept * cp.Variable()
    rest = cp.sum(cp.huber(x[1:] - y[1:])) / 2 - x[0]  # the outlier's own loss is linear
    minimum(rest / y.size + 0.03 * cp.norm1(a))
    assert best.coef == pytest.approx(a.value, abs=1e-4)
    assert best.duality_gap < 1e-14
