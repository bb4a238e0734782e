"""Test the search for counterexamples."""

import re
import signal
from dataclasses import dataclass
from itertools import count

import cvxpy as cp
import numpy as np
import pytest

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.algorithms.gs import GaussSouthwell
from mpexp.algorithms.pg import ProximalGradient
from mpexp.theory.bound import Bound
from mpexp.theory.exact_mu1 import exact_mu1
from scripts.search_bounds import CLAIMS, share_reached
from tests.parts import Ball, Conjectured, Damped, FrankWolfe, Groups, HeavyBall, Huber
from tests.problems import minimum
from tests.stored import files, write

pytestmark = pytest.mark.usefixtures("here")


def test_a_bound_five_percent_too_strong_is_refuted_by_a_problem_to_check_by_hand(mpexp):
    found = api.refute({"algo": Conjectured(4.2)}, out="o")
    assert found.refuted
    assert found.P.size <= 6
    assert all(float(f"{x:.2g}") == x for x in [*found.P.ravel(), *found.y, *found.start, found.lam])
    P, y, lam, alpha = found.P, found.y, found.lam, found.start
    n, L2, a = y.size, np.linalg.norm(P, 2) ** 2 / y.size, cp.Variable(P.shape[1])
    least = minimum(cp.sum_squares(P @ a - y) / (2 * n) + lam * cp.norm1(a))
    for _ in range(found.step):
        v = alpha - P.T @ (P @ alpha - y) / n / L2
        alpha = np.sign(v) * np.maximum(abs(v) - lam / L2, 0)
    gap = np.mean((P @ alpha - y) ** 2) / 2 + lam * abs(alpha).sum() - least
    assert gap / (L2 * np.sum((found.start - a.value) ** 2) / (4.2 * found.step)) == pytest.approx(
        found.ratio, rel=1e-3
    )
    assert 1.01 <= found.ratio <= 1.05 + 1e-9
    assert api.load("o").rates.first_crossing.tolist() == [found.step]
    mpexp(str(found).rpartition("To draw it: mpexp ")[2])


def test_the_tight_bound_is_not_refuted():
    found = api.refute({"algo": Conjectured(4), "tries": 2000, "iters": 4, "data.n": 2, "data.d": 2}, out="o")
    assert found.refuted is False
    assert 0.98 < found.ratio < 1 + 1e-9
    assert "no proof" in str(found)


class ThePapersLine(GaussSouthwell):
    def bound(self, problem, start, optimum):
        return api.Bound.linear(max(1 - exact_mu1(problem.matrix) / problem.L1, 0) ** 2)


def test_the_line_that_the_paper_draws_for_gs_is_refuted_whatever_the_jobs():
    one, two = (
        api.refute({"algo": ThePapersLine(), "lambda": 0, "tries": 60, "iters": 2, "jobs": jobs})
        for jobs in (1, 2)
    )
    assert one.refuted
    assert (one.P.tolist(), one.y.tolist(), one.ratio) == (two.P.tolist(), two.y.tolist(), two.ratio)


class Exact(api.Method):
    def iterates(self, problem, alpha, rng):
        while True:
            yield np.linalg.lstsq(problem.P, problem.y)[0]

    def bound(self, problem, start, optimum):
        return api.Bound.sublinear(0)


def test_rounding_is_no_counterexample():
    assert api.refute({"algo": Exact(), "lambda": 0, "iters": 2, "tries": 1000}).refuted is False


@pytest.mark.parametrize(
    ("settings", "refuted"),
    [
        ({"algo": FrankWolfe(), "penalty": Ball()}, False),
        ({"algo": Conjectured(400), "penalty": Groups(2), "init": "zero", "data.n": 2, "data.d": 2}, True),
        ({"algo": Conjectured(2), "loss": Huber(), "intercept": True, "lambda_ratio": 0.1}, False),
        (
            {"algo": HeavyBall(3, 1), "loss": "logistic", "penalty": "nonnegative", "data.n": 3, "data.d": 1},
            True,
        ),
    ],
)
def test_refute_accepts_every_loss_and_penalty(settings, refuted):
    assert api.refute(settings | {"tries": 60, "iters": 5}).refuted is refuted


@dataclass
class Choosy(Conjectured):
    def bound(self, problem, start, optimum):
        return super().bound(problem, start, optimum) if not (problem.P % 1).any() else 1 / 0


def test_nothing_is_claimed_if_most_trials_are_skipped():
    found = api.refute({"algo": Choosy(2), "tries": 200, "iters": 1})
    assert re.search(r"skipped.*ZeroDivisionError", str(found))
    assert found.refuted is None


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"algo": Damped()}, "states no bound"),
        ({"algo": "sklearn"}, "states no bound"),
        ({"algo": "cd"}, "in expectation"),
        ({"algo": "fista", "algo.restart": True}, "gave None"),
        ({"data": "diabetes"}, "cannot take data"),
        ({"seed": [0, 1]}, "one value"),
        ({"init": "absent.npy"}, "absent.npy"),
    ],
)
def test_what_cannot_be_searched_is_refused(settings, cause):
    with pytest.raises(UserError, match=cause):
        api.refute(settings | {"tries": 20})


def test_a_crossed_proven_bound_is_an_error(monkeypatch):
    monkeypatch.setattr(ProximalGradient, "bound", lambda *_: Bound.linear(0.1))
    with pytest.raises(RuntimeError, match="PROVEN BOUND CROSSED"):
        api.refute({"algo": "pg", "tries": 100, "jobs": 1})


class Interrupting(Conjectured):
    def bound(self, problem, start, optimum):
        if next(CALLS) == 120:
            signal.raise_signal(signal.SIGINT)
        return super().bound(problem, start, optimum)


CALLS = count()


def test_ctrl_c_keeps_the_best_so_far(mpexp, here):
    write(here, {"own/algo/mine.yaml": f"_target_: {__name__}.Interrupting\ndivisor: 2"})
    assert "Interrupted after" in mpexp("refute --config-dir own algo=mine jobs=1 out=o", status=130)
    assert len(files("o")) == 1


@pytest.mark.parametrize("claim", CLAIMS, ids=str)
def test_a_short_search_crosses_no_proven_bound(claim):
    assert 0 <= share_reached(claim, tries=16, jobs=1) <= 1 + 1e-6
