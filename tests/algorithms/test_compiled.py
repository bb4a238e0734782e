"""Test the compiled loops at sizes where they work differently from the NumPy forms."""

import platform
import re
from itertools import islice

import numba
import numpy as np
import pytest

from mpexp._internal.kernels import vectors
from mpexp._internal.kernels.atoms import correlate
from mpexp.algorithms.gs import GaussSouthwell
from mpexp.algorithms.method import compiled_form
from mpexp.algorithms.pg import ProximalGradient
from mpexp.algorithms.rmp import RegularizedMatchingPursuit
from mpexp.data.gaussian import Gaussian
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem
from tests.problems import LOSSES, PENALTIES, follow

GREEDY = [RegularizedMatchingPursuit(), *map(GaussSouthwell, ("l1", "l2", "coordinate"))]


def wide(ratio, spread=0.0):
    P, y = Gaussian(n=25, d=2500, correlation=0.7).load(0, False, 10**9)
    P = P * np.exp(spread * np.random.default_rng(0).standard_normal(2500))
    return Problem(Matrix(P), y, ratio * np.abs(P.T @ y).max() / 25)


@pytest.mark.parametrize("method", GREEDY, ids=["rmp", "gs_l1", "gs_l2", "gs_coordinate"])
@pytest.mark.parametrize(
    ("ratio", "spread", "dense"), [(0.2, 0, 0), (0.02, 0, 0), (0.1, 0.5, 0), (0.1, 0, 1)]
)
def test_the_candidate_set_changes_no_iterate(method, ratio, spread, dense):
    p = wide(ratio, spread)
    alpha = dense * np.random.default_rng(1).standard_normal(p.d) * (np.arange(p.d) % 20 == 0)
    plain = list(islice(method.iterates(p, alpha, None), 1200))
    trace, objective, _ = follow(method, p, alpha, 1200)
    assert objective[1:] == pytest.approx([p.objective(a) for a in plain], rel=1e-11)
    assert trace.alpha == pytest.approx(plain[-1], abs=1e-7)


@pytest.mark.parametrize("method", [GREEDY[0], GREEDY[3]], ids=["rmp", "gs_coordinate"])
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    ("penalty", "intercept"), [("l1", True), ("elastic_net", False), ("nonnegative", False)]
)
def test_the_candidate_set_changes_no_iterate_for_any_loss_and_penalty(method, loss, penalty, intercept):
    base = wide(0.05, 0.3)
    p = Problem(base.matrix, np.sign(base.y), base.lam / 8, LOSSES[loss], PENALTIES[penalty], intercept)
    assert compiled_form(method, p)
    # Step by step, as `rmp` under a ridge magnifies any rounding over a long run.
    alpha, loop = np.zeros(p.d), compiled_form(method, p)(np.zeros(p.d), None, 1 << 28)
    for _ in range(500):
        plain = next(method.iterates(p, alpha.copy(), None))
        loop.moves.apply(alpha, 0, loop.advance(1))
        assert np.abs(alpha - plain).max() < 1e-11


@pytest.mark.parametrize("n", [7, 210])
def test_cached_columns_are_the_matrix_product_after_the_kept_set_has_changed(n):
    P, y = Gaussian(n=n, d=1501).load(0, False, 10**9)
    loop = compiled_form(GREEDY[0], Problem(Matrix(P), y, 0.2))(np.zeros(1501), None, 1 << 28)
    loop.advance(600)
    kept, columns = loop.candidates.kept[: loop.candidates.scalars["kept"][0]], loop.columns
    owners = kept[columns.owner[: columns.used[0]]]
    assert 0 < owners.size <= kept.size < 1501
    assert columns.entries[: owners.size * kept.size] == pytest.approx(
        (P[:, owners].T @ P[:, kept] / n).ravel()
    )


def test_the_candidate_set_stays_small():
    p = wide(0.2)
    loop = compiled_form(GREEDY[0], p)(np.zeros(p.d), None, 1 << 28)
    loop.advance(5000)
    assert loop.candidates.scalars["kept"][0] < p.d / 5


def test_iterates_do_not_depend_on_cache_size_or_block_length():
    p, method = wide(0.02), GREEDY[0]
    whole = follow(method, p, np.zeros(p.d), 2000)[0].alpha
    loop = compiled_form(method, p)(np.zeros(p.d), None, 0)
    assert loop.columns.entries.size == p.d
    for _ in range(2000):
        loop.advance(1)
    assert loop.candidates.alpha.tolist() == whole.tolist()


def test_both_forms_of_pg_agree():
    P, y = Gaussian(n=400, d=30).load(0, False, 10**9)
    p = Problem(Matrix(P), y, 0.05)
    from_gram, from_P = (
        follow(ProximalGradient(), p, np.zeros(30), 50, cache_bytes=size) for size in (10**6, 0)
    )
    assert from_gram[1] == pytest.approx(from_P[1], rel=1e-12)
    assert from_gram[1][-1] == pytest.approx(p.objective(from_P[0].alpha), rel=1e-12)


def test_a_subclass_keeps_its_own_steps():
    class Standing(ProximalGradient):
        def iterates(self, problem, alpha, rng):
            while True:
                yield alpha

    p = wide(0.1)
    assert not follow(Standing(), p, np.zeros(p.d), 3)[0].alpha.any()


def test_correlate_is_the_matrix_product():
    rng = np.random.default_rng(0)
    atoms, v, out = rng.standard_normal((11, 37)), rng.standard_normal(37), np.empty(7)
    correlate(atoms, np.arange(2, 9), v, 0.5, out)
    assert out == pytest.approx(atoms[2:9] @ v / 2)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [
        (vectors.dot, (np.ones(9), np.ones(9))),
        (vectors.add_scaled, (np.ones(9), 1.0, np.ones(9))),
        (vectors.best_score_bits, (np.ones(9), np.ones(9), vectors.PenaltyWeights(1.0, 0.0, 1.0))),
    ],
)
def test_the_inner_loops_use_vector_instructions(kernel, arguments):
    options = {key: kernel.targetoptions[key] for key in ("fastmath", "_nrt", "error_model")}
    fresh = numba.njit(**options)(kernel.py_func)  # cached code cannot be inspected
    fresh(*arguments)
    assert re.search(r"(mul|fmadd\d+)pd", fresh.inspect_asm(fresh.signatures[0]))


def test_a_gradient_of_exactly_zero_does_not_stall_the_non_negative_step():
    P, y = np.array([[1.0, 0, 1], [-1, 0, -1], [1, 0, 0], [-1, 1, 1]]), [-1, 0, 1, -1]
    p = Problem(Matrix(P), y, 0, penalty=PENALTIES["nonnegative"])
    assert follow(GREEDY[0], p, np.array([0.0, 0, 1]), 1)[0].alpha.tolist() == [0, 0, 0]


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("method", GREEDY[:2], ids=["rmp", "gs"])
def test_on_ties_and_zeros_a_compiled_step_is_as_good_as_the_plain_one(method, penalty):
    rng = np.random.default_rng(0)
    for _ in range(400):
        P, y, alpha = rng.integers(-1, 2, (4, 3)) + 0.0, rng.integers(-1, 2, 4), rng.integers(0, 2, 3) + 0.0
        P[0, 0] = 1
        p = Problem(Matrix(P), y, rng.choice([0, 0.25]), penalty=PENALTIES[penalty])
        steps = follow(method, p, alpha, 1)[0].alpha, next(method.iterates(p, alpha.copy(), None))
        ours, plain = (
            p.gradient(alpha) @ (new - alpha) + p.L1 / 2 * abs(new - alpha).sum() ** 2 + p.H.value(new)
            for new in steps
        )
        assert ours == pytest.approx(plain, abs=1e-12)
