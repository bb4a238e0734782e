"""Test accelerated matching pursuit, and the double descent sweep."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest

import mpexp as api
from mpexp.algorithms.armp import AcceleratedMatchingPursuit, mirror_exponents, mirror_map
from mpexp.algorithms.method import compiled_form
from mpexp.problem.sparse import as_matrix
from tests import problems


def test_armp_matches_the_worked_example():
    assert mirror_exponents(10)[::2] == pytest.approx([1.46788280, 0.10780619], abs=1e-8)
    P = np.array([np.cos(np.arange(1, 11)), np.sin(np.arange(1, 11))])
    expected = [0.453332569953, 0.378847008182, 0.333540441098, 0.342077163906, 0.339476736854]
    assert api.solve(P, [3, 1], 0.1, "armp", 5).objective[1:] == pytest.approx(expected, abs=1e-11)


def test_the_mirror_maps_are_inverse_at_any_scale():
    p, q, _ = mirror_exponents(7129)
    v = 1e-200 * np.random.default_rng(0).standard_normal(7129)
    assert mirror_map(mirror_map(v, p), q) == pytest.approx(v, rel=1e-11, abs=0)


@pytest.mark.parametrize("loss", problems.LOSSES)
@pytest.mark.parametrize("penalty", problems.PENALTIES)
def test_armp_takes_the_same_steps_on_sparse_and_dense_data(loss, penalty):
    P, y = api.load_data(f"data=sparse data.n=30 data.d=60 data.density=0.2 loss={loss}")
    terms = 0.002, problems.LOSSES[loss], problems.PENALTIES[penalty], True
    dense = problems.Problem(as_matrix(P.toarray()), y, *terms)
    steps = AcceleratedMatchingPursuit().iterates(dense, np.zeros(60), None)
    found = api.solve(P, y, 0.002, "armp", 30, loss=loss, penalty=penalty, intercept=True).objective[1:]
    assert found == pytest.approx([dense.objective(next(steps)) for _ in found], rel=1e-9)
    assert found[-1] < found[0]


def test_armp_needs_fewer_steps_than_fista_and_rmp_on_leukemia(leukemia, here):
    sweep = {"data": "leukemia", "algo": ["armp", "fista", "rmp"], "tol": 1e-6, "jobs": 1}
    assert api.run(sweep, out="o").table().iloc[0].tolist() == pytest.approx([252, 1694, 1081], rel=0.05)


@pytest.mark.parametrize(("d", "expected"), [(20, 0.25 + 0.25 * 20 / 19), (80, 0.25 + 4 + 0.25 * 40 / 39)])
def test_the_mean_error_of_pg_is_the_closed_form(here, d, expected):
    """Belkin, Hsu and Xu (2020), at n = 40, a noise of 0.5 and a squared norm of 8."""
    words = f"sweep=double_descent algo=pg level=0.1 data.ratio={d / 40} seed=range(100) tol=1e-7 jobs=1"
    errors = api.run(words, out="o").runs.test_error
    assert errors.sem() < 0.04 * expected
    assert abs(errors.mean() - expected) < 4 * errors.sem()


@pytest.mark.parametrize("data", ["", "data=random_features data.source=gaussian data.source.d=20"])
def test_double_descent_is_drawn_by_the_ordinary_commands(mpexp, data):
    assert "15 computed" in mpexp(
        f"run sweep=double_descent {data} data.ratio=0.5,1,3 seed=0 iters=9000 out=o"
    )
    mpexp("plot o final --x data.ratio --y iterations,test_error --by algo,lambda_ratio -o both.png")
    drawn = pd.read_csv("both.csv").fillna(np.inf)
    assert drawn.panel.nunique() == 2
    for _, panel in drawn[drawn.series.str.startswith("pg")].groupby("panel"):
        assert panel.x[panel.y.idxmax()] == 1


@pytest.mark.parametrize("penalty", problems.PENALTIES)
def test_skipping_inactive_atoms_does_not_change_armps_steps(penalty):
    P, y = api.load_data("data.n=20 data.d=600 data.correlation=0.7")
    problem, method = (
        problems.Problem(as_matrix(P), y, 0.3, penalty=problems.PENALTIES[penalty]),
        AcceleratedMatchingPursuit(),
    )
    loop, alpha = compiled_form(method, problem)(np.zeros(600), None, 0), np.zeros(600)
    for plain in islice(method.iterates(problem, np.zeros(600), None), 250):
        loop.moves.apply(alpha, 0, loop.advance(1))
        assert alpha == pytest.approx(plain, abs=1e-7)
    assert (loop.state.wakes_at > loop.state.scalars["travelled"]).sum() > 300
