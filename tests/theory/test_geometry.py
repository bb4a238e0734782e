"""Test the constants of a matrix, and the bounds on mu1."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import orth

import mpexp
from mpexp.problem.matrix import Matrix
from mpexp.theory import sdp
from mpexp.theory.bound import Bound
from mpexp.theory.exact_mu1 import exact_mu1
from mpexp.theory.rounding import crosses_bound
from tests import problems
from tests.problems import SHAPES, seeds, shapes


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=25)
@given(seeds)
def test_the_bracket_holds_the_exact_value_and_the_witness_is_close(shape, seed):
    g = mpexp.geometry(problems.matrix(shape, np.random.default_rng(seed)))
    assert g.mu2 / g.d * (1 - 1e-8) <= g.mu1_lower <= g.mu1_exact * (1 + 1e-12)
    assert g.mu1_exact * (1 - 1e-12) <= g.mu1_upper <= min(1.05 * g.mu1_exact, g.mu2 * (1 + 1e-8))
    assert g.rank < g.d or g.mu1_upper <= np.pi / 2 * g.mu1_lower * (1 + 1e-5)


@given(seeds, shapes)
def test_the_exact_value_is_the_best_of_all_vertices(seed, shape):
    P = problems.matrix(shape, np.random.default_rng(seed), most=3)
    A = orth(P).T @ P
    longest = 0
    for atoms, signs in product(combinations(A.T, len(A)), product([-1, 1], repeat=len(A))):
        v = np.linalg.lstsq(np.array(atoms), signs)[0]
        longest = max(longest, v @ v / np.abs(v @ A).max() ** 2 if v.any() else 0)
    assert exact_mu1(Matrix(P)) == pytest.approx(1 / (len(P) * longest), rel=1e-8)


def test_the_constants_match_closed_forms():
    diagonal = mpexp.geometry(np.diag(np.arange(1.0, 21)))
    exact = 1 / (20 * np.sum(1 / np.arange(1.0, 21) ** 2))
    assert [diagonal.mu1_lower, diagonal.mu1_exact, diagonal.mu1_upper] == pytest.approx(
        [exact] * 3, rel=1e-6
    )
    angles = np.pi * np.arange(50) / 50
    polygon = mpexp.geometry([np.cos(angles), np.sin(angles)])
    assert polygon.mu1_exact == pytest.approx(np.cos(np.pi / 100) ** 2 / 2)
    assert polygon.mu1_exact > polygon.L1 / 2  # against the paper's lemma


@given(seeds, shapes)
def test_the_certificates_prove_the_bounds_by_themselves(seed, shape):
    P = problems.matrix(shape, np.random.default_rng(seed))
    g, n, U = mpexp.geometry(P), len(P), orth(P)
    w, v = g.certificate_w, g.certificate_v
    assert w.min() >= 0
    assert np.linalg.eigvalsh((U.T @ P * w) @ P.T @ U)[0] / (n * w.sum()) == pytest.approx(
        g.mu1_lower, rel=1e-5
    )
    assert U @ (U.T @ v) == pytest.approx(v, abs=1e-9)
    assert np.abs(P.T @ v).max() ** 2 / n >= g.mu1_upper * (1 - 1e-8)
    if g.rank == g.d:
        X = g.certificate_X
        ceiling = X.diagonal().max() / (n * np.vdot(np.linalg.inv(P.T @ P), X))
        assert ceiling == pytest.approx(g.mu1_lower, rel=1e-4)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "scaled"])
@pytest.mark.parametrize("seed", range(3))
def test_the_sdp_back_ends_agree(shape, seed):
    P = problems.matrix(shape, np.random.default_rng(seed), most=10)
    ours, reference = mpexp.geometry(P), mpexp.geometry(P, backend="cvxpy")
    assert ours.sdp_gap < 1e-6
    if reference.sdp_gap < 1e-5:  # it has converged, by its own certificate
        assert ours.mu1_lower == pytest.approx(reference.mu1_lower, rel=1e-5)
    else:
        assert ours.mu1_lower > reference.mu1_lower


def test_adding_columns_in_rounds_gives_the_same_sdp_bound(monkeypatch):
    P = np.random.default_rng(0).standard_normal((12, 680))
    whole = mpexp.geometry(P)
    monkeypatch.setattr(sdp, "ALL_AT_ONCE", 100)
    in_rounds = mpexp.geometry(P)
    assert np.count_nonzero(in_rounds.certificate_w) < 680
    assert in_rounds.mu1_lower == pytest.approx(whole.mu1_lower, rel=1e-6)


def test_a_poor_solver_gives_a_looser_bound_and_says_so(monkeypatch):
    rng = np.random.default_rng(0)
    P = rng.standard_normal((9, 6))
    sound = mpexp.geometry(P)
    monkeypatch.setattr(sdp, "interior_point", lambda *_: (1e-9 * rng.standard_normal(6), 1e9 * np.eye(6)))
    poor = mpexp.geometry(P)
    assert poor.mu1_lower < sound.mu1_lower <= sound.mu1_exact <= poor.mu1_upper
    assert "looser" in poor.note


def test_above_the_limit_the_bound_is_spectral():
    g = mpexp.geometry(np.random.default_rng(0).standard_normal((9, 30)), sdp_rank=5)
    assert (g.mu1_lower_by, g.mu1_lower) == ("spectral", pytest.approx(g.mu2 / 30))
    assert "limits.sdp_rank" in g.note


def test_estimates_describe_a_large_gaussian_matrix():
    g = mpexp.geometry(3 * np.random.default_rng(0).standard_normal((2000, 200)), sdp_rank=1)
    assert (g.L2_mp_estimate, g.mu2_mp_estimate) == pytest.approx((g.L2, g.mu2), rel=0.05)
    assert g.L1_high_probability_estimate > g.L1
    assert 0 < g.mu1_high_probability_estimate < g.mu1_lower


@pytest.mark.parametrize(
    ("d", "rank", "L2", "mu2", "mu1", "lambda_max"),
    [
        (50, 50, 8.391664203, 4.736974654e-3, 1.780521e-4, 0.359937348983),
        (72, 71, 11.47341618, 2.774655017e-6, 7.25334e-8, 0.414658957699),
        (200, 71, 27.96606639, 0.1904888521, 1.422183e-3, 0.575009892993),
        (7129, 71, 1063.759889, 24.07028314, 9.495152e-3, 0.793879756816),
    ],
)
def test_the_constants_of_leukemia_match_the_reference_values(leukemia, d, rank, L2, mu2, mu1, lambda_max):
    P, y = leukemia.P[:, :d], leukemia.y
    g = mpexp.geometry(P)
    assert (g.rank, g.L1, g.L2, g.mu2) == pytest.approx((rank, 1, L2, mu2), rel=1e-9)
    assert g.mu1_lower == pytest.approx(mu1, rel=1e-6, abs=0)
    assert g.sdp_gap < 1e-6
    assert mpexp.dual_gauge(P, y) / 72 == pytest.approx(lambda_max, rel=1e-11)


def test_the_gauge_and_its_dual_match_their_definitions():
    P = np.array([[1.0, 0, 1], [0, 1, 1], [0, 0, 0]])
    assert mpexp.gauge(P, [3, 1, 0]) == pytest.approx(3)
    assert mpexp.gauge(1e-9 * P, [1, -1, 0]) == pytest.approx(2e9)
    assert mpexp.gauge(P, [0, 0, 0]) == 0
    assert mpexp.gauge(P, [1, 1, 1]) == np.inf
    assert mpexp.dual_gauge(P, [1, 2, 7]) == 3


def test_only_a_gap_beyond_rounding_crosses():
    bound = Bound.linear(0.5).at(np.array([1, 1, 1, 200]), 2.0)
    assert crosses_bound(np.array([1, 1 + 1e-10, 1 + 1e-8, 1e-31]), bound, 1e-30).tolist() == [0, 0, 1, 0]
