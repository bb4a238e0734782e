"""Test a reduced reproduction of the paper. .ci/run does the whole of it."""

import json
from math import inf

import numpy as np
import pandas as pd
import pytest

from mpexp import load
from mpexp._internal.errors import UserError
from mpexp.paper.claims import _model_error
from mpexp.paper.phases import detect_phases
from tests import problems
from tests.algorithms.test_ultimate import model
from tests.stored import files, metadata, table

OUT = "outputs/paper"
REDUCED = "iters=25 data.d=30"


def test_all_nine_figures_are_drawn(leukemia, mpexp, here):
    mpexp(f"reproduce fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9 strict=true {REDUCED}")
    page = (here / OUT / "index.html").read_text()
    for number in range(1, 10):
        assert len(pd.read_csv(f"{OUT}/figures/fig{number}.csv")) >= 6
        assert (here / OUT / f"figures/fig{number}.pdf").read_bytes().startswith(b"%PDF")
        assert f'href="figures/fig{number}.png"' in page
    assert table("claims", OUT).verdict[12] == "holds"  # the inexact steps, which few iterations can show
    claims = table("claims", OUT).set_index("claim").verdict
    assert (claims.index.tolist(), claims[1]) == (list(range(1, 14)), "holds")
    mpexp("reproduce fig1 iters=25 data.d=10,50,90")
    assert set(pd.read_csv(f"{OUT}/figures/fig1.csv").x) == {10, 50, 90}
    assert "fig2.png" not in (here / OUT / "index.html").read_text()  # it shows other settings
    assert pd.read_csv(f"{OUT}/figures/fig1.csv").panel.nunique() == 6


def test_without_leukemia_the_rest_is_drawn(mpexp, here, monkeypatch):
    monkeypatch.setenv("MPEXP_DATA_DIR", str(here / "empty"))
    with pytest.raises(UserError, match=r"strict=true.*fig2/leukemia"):
        mpexp(f"reproduce fig2 strict=true {REDUCED}")
    said = mpexp(f"reproduce fig2 fig8 {REDUCED}")
    assert "Skipped for lack of data: fig2/leukemia, fig8/tall, fig8/wide" in said
    assert "with a network" in said
    assert set(pd.read_csv(f"{OUT}/figures/fig2.csv").panel) == {"Gaussian, n = 20, d = 30"}
    assert (here / OUT / "figures/fig8.png").exists()
    assert table("claims", OUT).verdict.tolist() == ["holds"] + ["not checked"] * 12


def test_a_claim_follows_its_traces_and_a_seed_redraws(mpexp, here):
    mpexp("reproduce fig3")
    wide = {
        m["settings"]["algo.name"]: path
        for path in files(OUT)
        if (m := metadata(path))["problem"]["d"] == 500
    }
    rmp, gs = (pd.read_parquet(wide[name]).objective for name in ("rmp", "gs"))
    numbers = json.loads(table("claims", OUT).numbers[4])["d = 500, from zero"]
    assert numbers["part at step"] == np.argmax(abs(rmp / gs - 1) > 1e-9)
    assert numbers["largest relative difference"] == pytest.approx(abs(rmp / gs - 1).max())

    mpexp("reproduce claim10")
    assert table("claims", OUT).query("verdict != 'not checked'").claim.tolist() == [1, 5, 10]
    assert table("claims", OUT).verdict[9] == "does not hold"
    assert "fig3.png" in (here / OUT / "index.html").read_text()

    first = pd.read_csv(f"{OUT}/figures/fig3.csv")
    assert "0 computed, 9 skipped" in mpexp("reproduce fig3")
    assert "9 computed" in mpexp("reproduce fig3 seed=3")
    assert set(table("runs", OUT).seed) == {3}
    assert not first.y.equals(pd.read_csv(f"{OUT}/figures/fig3.csv").y)


def test_each_seed_gets_its_own_verdict_and_the_figures_show_the_first(mpexp):
    mpexp("reproduce fig3 repeats=3 seed=1")
    by_seed, claims = table("claims_by_seed", OUT), table("claims", OUT)
    assert list(by_seed) == [*claims, "seed"]
    fifth = by_seed.query("claim == 5")
    assert (fifth.seed.tolist(), fifth.details.nunique(), len(claims)) == ([1, 2, 3], 3, 13)
    assert claims.holds_in_part[4] == (fifth.verdict == "holds in part").sum()
    assert claims.not_checked[1] == 3
    drawn = pd.read_csv(f"{OUT}/figures/fig3.csv").query("series == 'pg' and x == 5").y
    gaps = load(OUT).where({"seed": 1, "algo": "pg"}).traces().groupby("run_id").gap
    assert sorted(drawn) == pytest.approx(sorted(gaps.apply(lambda gap: gap.iloc[5] / gap.iloc[0])))


@pytest.mark.parametrize(
    ("decades", "found"),
    [
        ([10, 10, 900, 500, 200] + [100] * 7, (True, True, True, 20, 1420)),
        ([10, 10, 900] + [100] * 8 + [900], (True, True, False)),
        ([10, 10, 900, inf] + [inf] * 8, (True, True, None)),
        ([20] * 12, (False, False, True)),
    ],
)
def test_the_three_phases_are_detected_in_synthetic_runs(decades, found):
    run, plain = ({"k": [0, *np.cumsum(each).tolist()], "steps": 5000} for each in (decades, [10] * 12))
    assert detect_phases(run, plain)[: len(found)] == found


def test_the_error_of_an_inexact_step_matches_a_conic_solver():
    p = problems.problem("wide", np.random.default_rng(0), 0.2)
    alpha, new = np.random.default_rng(1).standard_normal((2, p.d))
    expected = p.L1 * (model(p, alpha, new) - model(p, alpha))
    assert _model_error(p.P, p.y, p.lam, alpha, new) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fig10", "Choose from"),
        ("fig1 lambda=0,1", "no place"),
        ("fig3 sed=3", "key sed"),
        ("strict=1", "true or"),
    ],
)
def test_reproduce_refuses_bad_input_with_its_cause(mpexp, words, cause):
    with pytest.raises(UserError, match=cause):
        mpexp(f"reproduce {words}")
