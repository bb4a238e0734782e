"""Test a user's conjecture, data, loss and solver, the other libraries' solvers, and timeouts."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import mpexp as api
from mpexp._internal.errors import UserError
from tests import problems
from tests.parts import Damped
from tests.stored import files, metadata, write

PARTS = """
    import time
    from dataclasses import dataclass
    import numpy as np
    import mpexp

    @dataclass
    class Claimed(mpexp.Method):
        power: int
        fault: str = "none"

        def iterates(self, problem, alpha, rng):
            for k in range(10**9):
                if k == 3 and self.fault != "none":
                    time.sleep({"hangs": 1000}[self.fault])
                yield (alpha := alpha - problem.gradient(alpha) / problem.L2)

        def bound(self, problem, start, optimum):
            return mpexp.Bound.linear((1 - problem.mu2 / problem.L2) ** self.power)
"""
CLAIMED = "run --config-dir own -m algo=claimed lambda=0"


@pytest.fixture
def own(here):
    write(
        here,
        {"own/parts.py": PARTS, "own/algo/claimed.yaml": "_target_: parts.Claimed\npower: 2\nfault: none\n"},
    )


class Huber(api.Loss):
    smoothness = 1.0

    def value(self, x, y):
        r = np.abs(x - y)
        return np.mean(np.where(r < 1, r**2 / 2, r - 0.5))

    def slope(self, x, y):
        return np.clip(x - y, -1, 1)


def test_a_true_conjecture_holds_through_the_noise_and_a_false_one_is_a_finding(one_picture, own, mpexp):
    mpexp(f"{CLAIMED} algo.power=2,3 data.d=3,8 seed=0,1 iters=600")
    said = mpexp("aggregate")
    assert "claimed (power=2) held on 4 of 4 runs" in said
    assert "claimed (power=3) held on 0 of 4 runs. The smallest counterexample is 50×3" in said
    rates = api.load("outputs/default").rates
    assert set(rates.kind) == {"conjecture"}
    step, command = said.split("fails at step ")[1].splitlines()[0].split(". To repeat it: mpexp ")
    assert f"fails at step {step.partition('.')[0]}." in mpexp(f"{command} out=again")


def test_a_step_that_never_returns_is_ended_and_its_trace_kept(own, mpexp):
    line = f"{CLAIMED} algo.fault=hangs"
    assert "3 (timed out)" in mpexp(f"{line} timeout=0.2")
    assert metadata(files()[0])["rows"] == 4
    assert "skipped" in mpexp(f"{line} timeout=0.1")
    assert "now has a longer" in mpexp(f"{line} timeout=0.3")


def test_a_compiled_run_times_out_too(mpexp):
    assert "(timed out)" in mpexp("run algo=pg iters=1e8 record.every=1000 timeout=0.05")


def test_equal_failures_are_reported_once_or_stop_the_sweep(own, mpexp):
    line = f"{CLAIMED} algo.fault=raises seed=0,1,2 jobs=1"
    said = mpexp(line, status=1)
    assert (said.count("to repeat it"), "3 runs, such as" in said) == (1, True)
    assert "1 failed, 2 not run" in mpexp(f"{line} fail_fast=true out=fast", status=1)


def test_an_unknown_method_hints_at_the_flag(mpexp):
    with pytest.raises(UserError, match="--config-dir"):
        mpexp("run algo=mine")


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("n", "d", "lam"), [(30, 8, 0), (30, 60, 0.01), (120, 300, 0.05)])
def test_the_huber_optimum_is_cvxpys(n, d, lam, intercept):
    rng = np.random.default_rng(0)
    P = rng.standard_normal((n, d))
    y = 3 + 5 * P[:, 0] + 4 * rng.standard_t(2, n)
    best, a = api.optimum(P, y, lam, loss=Huber(), intercept=intercept), cp.Variable(d)
    residual = P @ a - y + (cp.Variable() if intercept else 0)
    assert best.value == pytest.approx(
        problems.minimum(cp.sum(cp.huber(residual)) / (2 * n) + lam * cp.norm1(a)), rel=1e-7
    )
    assert best.duality_gap < 1e-13


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"smoothness": 0.5}, "`smoothness` is 0.5"),
        ({"slope": lambda self, x, y: np.clip(x - y, -2, 2)}, "not the derivative"),
        ({"value": lambda self, x, y: x.size * Huber.value(self, x, y)}, "not their sum"),
    ],
)
def test_an_inconsistent_loss_is_refused_by_name(here, change, cause):
    with pytest.raises(UserError, match=f"Odd is refused.*{cause}"):
        api.run({"loss": type("Odd", (Huber,), change)()})
    assert files() == []


def test_a_loss_with_no_minimiser_is_never_called_certified():
    class Soft(api.Loss):
        smoothness = 0.25

        def value(self, x, y):
            return np.mean(np.logaddexp(0, -x) - x)

        def slope(self, x, y):
            return -1 / (1 + np.exp(np.minimum(x, 500))) - 1

    assert api.optimum(np.ones((3, 1)), np.ones(3), 0.1, loss=Soft()).duality_gap == np.inf


class Signs(api.Dataset):
    def __init__(self, flaw=0.0):
        self.flaw = flaw

    def draw(self, rng):
        return rng.choice([-1.0, 1.0], (8, 5)) + self.flaw, rng.standard_normal(8)


def test_a_dataset_gets_seeds_limits_and_checks(here):
    assert api.run({"data": Signs(), "seed": range(2), "iters": 5, "jobs": 1}).runs.optimum.nunique() == 2
    assert api.load_data({"data": Signs(), "data.standardize": True})[1].std() == pytest.approx(1)
    for settings, cause in (
        ({"data": Signs(np.inf)}, "row 1, column 1"),
        ({"data": Signs(), "limits.entries": 9}, "limits.entries=40"),
    ):
        with pytest.raises(UserError, match=cause):
            api.run(settings)


def test_a_solver_gets_fresh_calls_after_a_warm_up_and_its_own_unit(here):
    class Slow(api.Solver):
        unit = "sweeps"

        def solve(self, problem, budget):
            with Path("calls").open("a") as log:
                log.write(f"{budget} ")
            return api.solve(problem.P, problem.y, problem.lam, "pg", budget).coef

    study = api.run({"algo": [Slow(), "pg"], "iters": 10, "jobs": 1})
    assert Path("calls").read_text().split() == ["1", "1", "2", "3", "4", "5", "7", "9", "10"]
    ours, plain = (study.where({"algo": name}).traces().set_index("iteration") for name in ("Slow", "pg"))
    assert ours.gap.tolist() == pytest.approx(plain.gap[ours.index].tolist())
    assert "Slow, in sweeps" in study.table(0.5)
    assert "Slow, in sweeps" in [
        text.get_text() for text in study.plot("convergence").figure.legends[0].texts
    ]


@pytest.mark.parametrize("rival", ["sklearn", "celer", "skglm"])
@pytest.mark.parametrize(
    "terms", ["penalty=l1 intercept=true", "penalty=elastic_net", "penalty=nonnegative", "loss=logistic"]
)
def test_each_rival_solves_our_problem(mpexp, rival, terms):
    pytest.importorskip(rival)
    mpexp(f"run algo={rival} {terms} data.n=40 data.d=15 tol=1e-9 jobs=1")
    assert api.load("outputs/default").runs.relative_gap[0] <= 1e-9


def test_a_missing_rival_gives_its_install_command(mpexp, monkeypatch):
    monkeypatch.setattr("mpexp.algorithms.rivals.find_spec", lambda name: name == "sklearn")
    with pytest.raises(UserError, match="pip install celer"):
        mpexp("run algo=celer")
    assert "4 computed" in mpexp("run sweep=rivals data.d=20")


class WithEveryHook(Damped):
    def local_bound(self, problem, restricted):
        return api.Bound.linear((1 - restricted.mu2 / problem.L2) ** 2)

    def random_matrix_estimate(self, problem):
        return api.Bound.linear(0.5)


def test_a_users_method_can_state_a_local_rate_and_an_estimate(here):
    study = api.run({"algo": [WithEveryHook(), "pg"], "data.d": 20, "iters": 200, "jobs": 1}, out="hooks")
    ours, users = (study.where({"algo": name}).rates.set_index("bound") for name in ("pg", "WithEveryHook"))
    assert users.kind.to_dict() == {"guarantee": "none", "local": "conjecture", "random_matrix": "estimate"}
    assert users.holds["local"]
    assert users.rate["local"] == pytest.approx(ours.rate["local"])
