"""Test proofs against known worst cases, against ordinary runs, and on methods that must be refused."""

import copy
import json
import math
import random
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, cycle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.figures import worst_case
from mpexp.proofs import check_certificate, sdp
from mpexp.proofs.check_certificate import InvalidCertificate, check_file, is_positive_semidefinite
from tests.parts import Conjectured, HeavyBall
from tests.stored import ROOT

pytestmark = pytest.mark.usefixtures("here", "no_picture")
SAMPLE = Path(__file__).with_name("certificate_format_1.json")


@pytest.fixture
def no_picture(monkeypatch, request):
    if "command" not in request.node.name:
        monkeypatch.setattr(worst_case, "worst_case_files", lambda *_: {"png": b""})


def prove(algo, iters=3, **keys):
    return api.prove({"algo": algo, "iters": iters, "jobs": 1} | keys)


def method_of(iterates):
    return type("Mine", (api.Method,), {"iterates": staticmethod(iterates)})()


def silver(problem, alpha, rng):
    for k in count(1):
        step = (1 + (1 + 2**0.5) ** (math.log2(k & -k) - 1)) / problem.L2
        alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
        yield alpha


@pytest.mark.parametrize(
    ("algo", "keys", "expected"),
    [
        ("pg", {}, {k: 4 * k for k in range(1, 11)}),
        ("pg", {"lambda": 0}, {k: 4 * k + 2 for k in range(1, 11)}),
        ("fista", {}, {3: 13.127, 10: 79.069}),
        ("fista", {"lambda": 0}, {3: 15.127, 10: 81.069}),
        (HeavyBall(0.3, 1), {}, {3: 14.310, 10: 54.694}),
        (method_of(silver), {}, {3: 19.314, 7: 52.284}),
        ("pg", {"condition": 10}, {10: 144.50}),
    ],
)
def test_known_worst_cases_are_found_and_our_own_bounds_are_proved(algo, keys, expected):
    proof = prove(algo, max(expected), **keys)
    assert {k: 1 / proof.upper[k - 1] for k in expected} == pytest.approx(expected, rel=2e-4)
    assert (proof.lower <= proof.upper).all()
    assert (proof.upper <= 1.001 * proof.lower).all()
    assert proof.verdict == ("proved" if isinstance(algo, str) else None)
    assert [float(tau) for tau in check_file(proof.certificate)[1].values()] == proof.upper.tolist()


@pytest.mark.parametrize(("divisor", "verdict"), [(3.9, "proved"), (4, "tight"), (4.02, "false")])
def test_the_verdicts(divisor, verdict):
    assert prove(Conjectured(divisor)).verdict == verdict


def test_what_depends_on_mu2_is_proved_for_that_mu2_alone():
    class Claiming(Conjectured):
        def bound(self, problem, start, optimum):
            return api.Bound.sublinear((problem.L2 - problem.mu2) * np.sum((start - optimum.coef) ** 2))

    class Tuned(Claiming):
        def iterates(self, problem, alpha, rng):
            step = 2 / (problem.L2 + problem.mu2)
            yield problem.prox(alpha - step * problem.gradient(alpha), step)

    loose, exact = (prove(method(1), condition=10) for method in (Claiming, Tuned))
    assert (loose.verdict, "L2/mu2 ≤ 10" in str(loose)) == (None, True)
    assert (exact.verdict, "L2/mu2 = 10" in str(exact)) == ("proved", True)


def test_a_huge_worst_case_is_never_called_infinite():
    proof = prove("pg", 6, **{"algo.step": 101, "lambda": 0})
    exact = 100.0 ** (2 * proof.steps) / 2  # on F = ‖α‖²/2
    assert not (np.isinf(proof.upper) | (proof.upper < exact) | (proof.lower > 1.001 * exact)).any()


def in_place(problem, alpha, rng):
    move = np.zeros_like(alpha)
    while True:
        old, gradient = alpha.copy(), problem.gradient(alpha)
        gradient /= np.float64(1) * problem.L2
        move *= 0.3
        move -= gradient
        np.add(alpha, move, out=alpha)
        alpha[:] = problem.prox(alpha, (np.ones(2) / problem.L2)[0])
        move = sum([alpha, -copy.deepcopy(old)])
        yield alpha, {"step": 1 / problem.L2}


def test_updates_in_place_are_the_same_method():
    assert 1 / prove(method_of(in_place)).upper[2] == pytest.approx(14.310, rel=1e-4)


def test_averages_and_several_gradients_have_bounds_but_a_point_off_the_prox_has_none():
    def extragradient(problem, alpha, rng):
        mean, step = np.zeros_like(alpha), 0.5 / problem.L2
        for k in count(1):
            ahead = problem.prox(alpha - step * problem.gradient(alpha), step)
            alpha = problem.prox(alpha - step * problem.gradient(ahead), step)
            mean += (ahead - mean) / k
            yield mean

    def descent(problem, alpha, rng):
        yield alpha - problem.gradient(alpha) / problem.L2

    def wrong_prox(problem, alpha, rng):
        yield problem.prox(alpha - problem.gradient(alpha) / problem.L2, 0.5 / problem.L2)

    assert (prove(method_of(extragradient)).upper < 1 / np.arange(1, 4)).all()
    assert prove(method_of(descent)).upper.tolist() == [np.inf]
    assert prove(method_of(descent), **{"lambda": 0}).upper == pytest.approx([1 / 6], rel=1e-4)
    assert not np.isfinite(prove(method_of(wrong_prox)).upper).any()


def catching(problem, alpha, rng):
    try:
        return problem.P
    except Exception:
        return 1


@pytest.mark.parametrize(
    "factor",
    [
        lambda problem, alpha, rng: 1 if problem.gradient(alpha) @ alpha > 1e99 else 1.0,
        lambda problem, alpha, rng: 1 + 0 * np.argmax(problem.gradient(alpha)),
        lambda problem, alpha, rng: 1 + 0 * problem.objective(alpha),
        lambda problem, alpha, rng: 1 + 0 * np.linalg.norm(alpha),
        lambda problem, alpha, rng: 1 + 0 * problem.P.sum(),
        lambda problem, alpha, rng: 1 + 0 * problem.mu2,
        lambda problem, alpha, rng: 1 + 0 * alpha[0],
        lambda problem, alpha, rng: rng.random(),
        lambda problem, alpha, rng: 1 + (random.random() > 1 - 1e-9),
        lambda problem, alpha, rng: 1 + (np.random.rand() > 1 - 1e-9),  # noqa: NPY002
        lambda problem, alpha, rng: np.random.default_rng().random(),
        lambda problem, alpha, rng: 1 + isinstance(alpha, np.ndarray),
        lambda problem, alpha, rng: 3 if problem.L2 > 1e9 else 1,
        lambda problem, alpha, rng: 1 + (float(problem.L2) > 1e9),
        lambda problem, alpha, rng: problem.L2,
        lambda problem, alpha, rng: alpha.__imul__(0.9).__class__ and 1,
        lambda problem, alpha, rng: np.ravel(catching(problem, alpha, rng))[0] * 0 + 1,
    ],
)
def test_a_method_that_looks_at_its_data_is_refused_with_its_line(factor):
    def iterates(problem, alpha, rng):
        while True:
            step = factor(problem, alpha, rng) / problem.L2
            alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
            yield alpha

    with pytest.raises(UserError, match=r"(?s)test_prove\.py, line \d+.*mpexp refute"):
        prove(method_of(iterates))
    assert not Path("outputs/prove/certificate.json").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("algo=fista algo.restart=true", "product of vectors"),
        ("algo=rmp", "refute"),
        ("algo=pg iters=31", "from 1 to 30"),
        ("algo=pg data.n=5", "data.n"),
        ("algo=pg lambda=0.1", "every λ"),
        ("algo=pg condition=1", "condition"),
        ("algo=pg,fista", "one value"),
    ],
)
def test_what_cannot_be_proved_is_refused(line, words):
    with pytest.raises(UserError, match=words):
        api.prove(line)


@pytest.mark.parametrize("status", ["Solved", "NumericalError"])
def test_a_solver_that_fails_or_is_inaccurate_gives_no_number(monkeypatch, status):
    solve = sdp.WorstCaseProgram.solve

    def spoiled(self, margin):
        found = solve(self, margin)
        x = [0.9 * found.x[0], *found.x[1:]]
        return SimpleNamespace(status=status, x=x, r_dual=1, r_prim=1)

    monkeypatch.setattr(sdp.WorstCaseProgram, "solve", spoiled)
    proof = prove("pg", 2)
    assert np.isnan([proof.upper, proof.lower]).all()
    assert (proof.verdict, str(proof).count("no proof found")) == (None, 2)


@dataclass
class Scheduled(api.Method):
    schedule: tuple
    constants: tuple = ()

    def iterates(self, problem, alpha, rng):
        previous = alpha
        for share, momentum in cycle(self.schedule):
            z, step = alpha + momentum * (alpha - previous), share / problem.L2
            previous, alpha = alpha, problem.prox(z - step * problem.gradient(z), step)
            yield alpha

    def bound(self, problem, start, optimum):
        scale = problem.L2 * np.sum((start - optimum.coef) ** 2)
        return api.Bound.of(lambda k: scale * np.array([np.nan, *self.constants, *[np.nan] * 3])[k])


@settings(max_examples=5)
@given(st.tuples(*[st.tuples(st.floats(0.2, 2.5), st.floats(-0.3, 0.9))] * 3))
def test_no_run_and_no_search_exceeds_a_proved_bound(schedule):
    upper = prove(Scheduled(schedule)).upper
    assert np.isfinite(upper).all()
    claiming = {"algo": Scheduled(schedule, tuple(upper)), "iters": 3}
    assert api.refute(claiming | {"tries": 150}).refuted is False
    runs = {"data.d": [2, 30], "init": "random", "loss": ["squared", "logistic"], "jobs": 1}
    assert api.run(claiming | runs).rates.holds.all()


def test_the_command_draws_the_picture_and_its_certificate_can_be_checked(mpexp):
    said = mpexp(f"prove algo={ROOT}/examples/hopeful.py:Hopeful iters=2")
    assert "The claim is false" in said
    assert "says nothing about the steps after k = 2" in said
    assert len(Path("outputs/prove/worst_case.csv").read_text(encoding="utf-8").splitlines()) == 5
    assert "is valid" in mpexp("prove --check outputs/prove/certificate.json")
    Path("outputs/prove/certificate.json").write_text("mine")
    assert "certificate-mpexp.json" in mpexp("prove algo=pg iters=1")
    with pytest.raises(UserError, match="not a valid certificate"):
        mpexp("prove --check outputs/prove/certificate.json")


def test_the_checker_runs_alone_on_a_stored_certificate():
    command = [sys.executable, "-I", "-S", check_certificate.__file__, SAMPLE]
    assert subprocess.check_output(command, text=True).count("proved") == 3


def changed(holder, key, factor):
    holder[key] = str(Fraction(holder[key]) * Fraction(factor))


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (lambda c: changed(c["steps"][2], "tau", "0.9999"), "semidefinite"),
        (lambda c: changed(c["steps"][2]["multipliers"]["F"], "*,k", -1), "negative"),
        (lambda c: changed(c["steps"][2]["multipliers"]["F"], "*,k", "1.000001"), "cancel"),
        (lambda c: changed(c["calls"][3]["coefficients"], 1, "1.000000001"), "semidefinite"),
        (lambda c: changed(c["calls"][3]["coefficients"], 0, "0.9"), "origin"),
        (lambda c: changed(c["calls"][1], "step", -1), "positive step"),
        (lambda c: changed(c["steps"][0]["weights"], "1", 2), "convex"),
        (lambda c: c["calls"][0]["coefficients"].append("1"), "comes after"),
        (lambda c: c.update(condition="1"), "condition"),
        (lambda c: c.update(calls=c["calls"] * 20), "too many"),
        (lambda c: c.update(steps=[]), "no proof"),
        (lambda c: c.update(method="x" * 2**24), "too large"),
        (lambda c: c["steps"][0].update(tau="1e999999999"), "short fraction"),
        (lambda c: c["steps"][0].update(tau=0.5), "malformed"),
        (lambda c: c["steps"].reverse(), "order"),
    ],
)
def test_a_tampered_certificate_is_rejected(tamper, words):
    tamper(certificate := json.loads(SAMPLE.read_text(encoding="utf-8")))
    Path("c.json").write_text(json.dumps(certificate))
    with pytest.raises(InvalidCertificate, match=words):
        check_file("c.json")


@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_the_exact_test_of_semidefiniteness_agrees_with_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    factor = rng.integers(-1, 2, (4, rng.integers(1, 5)))
    noise = rng.integers(-1, 2, (4, 4)) * (rng.random((4, 4)) < 0.1)
    matrix = factor @ factor.T + noise + noise.T
    assert is_positive_semidefinite(matrix.tolist()) == (np.linalg.eigvalsh(matrix)[0] > -1e-9)
