"""Test the ultimate method and its inner solvers."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpexp
from mpexp.algorithms.inner.lp import LinearStepSolver
from mpexp.algorithms.ultimate import Ultimate
from mpexp.data.gaussian import Gaussian
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum.solve import find_optimum
from mpexp.problem.problem import Problem
from mpexp.runner.steps.stepper import Stepper, StepSchedule
from tests import problems
from tests.problems import follow, seeds, shapes


def model(p, alpha, nu=None):
    """The least value of the model: over all ν, or at this one."""
    beta, nu = cp.Variable(p.d), cp.Variable(p.d) if nu is None else nu
    value = p.gradient(alpha) @ beta + p.L1 / 2 * cp.norm1(beta) ** 2 + p.lam * cp.norm1(nu)
    B = p.matrix.svd[2]
    return problems.minimum(value / p.L1, [B @ nu == B @ (alpha + beta)])


@settings(max_examples=50)
@given(seeds, shapes, st.sampled_from([0, 1e-3, 0.1, 0.6, 2]))
def test_an_lp_step_attains_the_conic_minimum(seed, shape, ratio):
    rng = np.random.default_rng(seed)
    p = problems.problem(shape, rng, ratio)
    alpha, program = problems.start(p, rng), LinearStepSolver(p.matrix.svd[2], p.lam, p.L1, {})
    for _ in range(2):  # cold, then warm
        new = program.step(alpha, p.gradient(alpha)) if ratio else next(Ultimate().iterates(p, alpha, rng))
        assert model(p, alpha, new) == pytest.approx(model(p, alpha), rel=1e-6, abs=1e-7)
        assert not ratio or np.count_nonzero(new) <= p.matrix.rank
        alpha = new


@pytest.mark.parametrize("inner", ["am", "arbcd"])
@pytest.mark.parametrize("shape", ["wide", "low_rank", "centred"])
@pytest.mark.parametrize("seed", range(2))
def test_inexact_steps_approach_the_exact_step_as_the_budget_grows(inner, shape, seed):
    rng = np.random.default_rng(seed)
    p = problems.problem(shape, rng, 0.2)
    alpha = seed * rng.standard_normal(p.d) / 2
    best = model(p, alpha)
    decrease = p.lam * np.abs(alpha).sum() / p.L1 - best
    short, long = (
        (model(p, alpha, next(Ultimate(inner, inner_iters=budget).iterates(p, alpha, rng))) - best) / decrease
        for budget in (20, 100_000)
    )
    assert long < 0.01
    assert long <= short + 1e-6


@pytest.mark.parametrize("inner", ["am", "arbcd"])
def test_the_compiled_inner_loop_equals_the_formulas(inner):
    rng = np.random.default_rng(0)
    p = problems.problem("low_rank", rng, 0.2)
    alpha = rng.standard_normal(p.d)
    P, g, lam, L1 = p.P, p.gradient(alpha), p.lam, p.L1
    nu, kappa, gamma = alpha, 0 * alpha, np.full(p.d, 1 / p.d)
    for epsilon, coin in zip(np.geomspace(0.1, 1e-4, 30), np.random.default_rng(5).random(30), strict=True):
        if inner == "am" or coin < 0.5:
            kappa = gamma * (P.T @ np.linalg.pinv((P * gamma) @ P.T, 1e-12) @ P @ (nu - alpha)) - (nu - alpha)
        if inner == "am":
            free = alpha - kappa - gamma * g / L1
            nu = np.sign(free) * np.maximum(np.abs(free) - lam * gamma / L1, 0)
        elif coin >= 0.5:
            theta = np.sqrt(nu**2 + epsilon)
            nu = theta * (L1 * (alpha - kappa) - gamma * g) / (L1 * theta + lam * gamma)
        gamma = np.sqrt((nu + kappa - alpha) ** 2 + epsilon)
        gamma /= gamma.sum()
    method = Ultimate(inner, inner_iters=30, epsilon=1e-4)
    assert next(method.iterates(p, alpha, np.random.default_rng(5))) == pytest.approx(nu, abs=1e-9)


def test_budgets_grow_and_are_capped():
    def budgets(kind):
        method = Ultimate(budget=kind, inner_iters=8, max_inner_iters=1000)
        return [method._inner_budget(k, 0.5) for k in (1, 3, 10**6)]

    assert budgets("constant") == [8, 8, 8]
    assert budgets("linear") == [8, 24, 1000]
    assert budgets("exponential") == pytest.approx([8 * 4, 8 * 64, 1000], abs=1)


@pytest.mark.parametrize("inner", ["lp", "cvxpy"])
@pytest.mark.parametrize(("d", "lam", "same"), [(5, 0.1, "rmp"), (20, 0, "gs")])
def test_ultimate_equals_the_simpler_methods_where_theory_says_so(inner, d, lam, same):
    P, y = Gaussian(n=9, d=d).load(0, False, 10**9)
    ours = mpexp.solve(P, y, lam, "ultimate", 8, inner=inner).objective
    assert ours == pytest.approx(
        mpexp.solve(P, y, lam, same, 8).objective, rel=1e-3 if inner == "cvxpy" else 1e-12
    )


def test_ultimate_converges_linearly_on_wide_data_and_starts_sparse():
    P, y = Gaussian().load(0, False, 10**9)
    p = Problem(Matrix(P), y, 0.2)
    gap = follow(Ultimate(), p, np.zeros(500), 500, find_optimum(p))[2]
    assert gap[-1] <= 1e-11 * gap[0]
    assert (gap <= (1 - mpexp.geometry(P).mu1_lower / p.L1) ** np.arange(501) * gap[0]).all()
    assert np.count_nonzero(mpexp.solve(P, y, 0.2, "ultimate", 12).coef) <= 12


def test_ultimate_runs_on_all_of_leukemia(leukemia):
    solution = mpexp.solve(*leukemia, 0.0793879756816, "ultimate", 120)
    assert solution.objective[-1] == pytest.approx(0.13375266300671, abs=1e-6)


@pytest.mark.parametrize("lasting", [False, True])
def test_a_failed_solve_is_retried_then_falls_back(monkeypatch, lasting):
    P, y = Gaussian(n=6, d=15).load(0, False, 10**9)
    sound = mpexp.solve(P, y, 0.1, "ultimate", 5).objective
    steps, failures, prepare = [], [], LinearStepSolver._prepare

    def sabotaged(self):
        prepare(self)
        steps.append(1)
        if len(steps) >= 3 and (lasting or not failures):
            failures.append(1)
            self.highs.changeRowBounds(0, 1e3, 1e3)  # so that Pν ≠ P(α + β)

    monkeypatch.setattr(LinearStepSolver, "_prepare", sabotaged)
    p = Problem(Matrix(P), y, 0.1)
    blocks = list(Stepper(Ultimate(), p, np.zeros(15), 0, StepSchedule(5)))
    assert np.concatenate([block.objective for block in blocks]) == pytest.approx(sound, rel=1e-5)
    assert blocks[-1].counts == ({"conic": 3} if lasting else {})
    assert failures


@settings(max_examples=12)
@given(seeds, st.sampled_from(["binary", "signs", "integers"]), st.sampled_from([0.01, 0.1]))
def test_no_run_on_a_discrete_design_fails(seed, shape, ratio):
    p = problems.problem(shape, np.random.default_rng(seed), ratio)
    objective = mpexp.solve(p.P, p.y, p.lam, "ultimate", 300).objective
    assert np.diff(objective).max() <= 1e-9 * objective[0]


def test_ultimate_works_after_other_code_has_set_the_threads_of_highs():
    code = (
        "import highspy, numpy as np, mpexp; h = highspy.Highs(); h.silent(); h.setOptionValue('threads', 3);"
        "h.minimize(h.addVariable(0, 1)); P = np.random.default_rng(0).standard_normal((5, 12));"
        "from mpexp.algorithms.inner.lp import LinearStepSolver as L; del L._conic;"
        "G = mpexp.solve(P, P[:, 0], 0.1, 'ultimate', 5).objective; assert G[-1] < G[0]"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
