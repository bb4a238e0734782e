"""A reduced reproduction. .ci/run does the whole of it."""

import json

import numpy as np
import pandas as pd
import pytest

from mpexp.base.errors import UserError
from tests.stored import files, metadata, table

OUT = "outputs/paper"
REDUCED = "iters=25 data.d=30"


def test_all_nine_are_drawn(leukemia, mpexp, here):
    mpexp(f"reproduce strict=true {REDUCED}")
    page = (here / OUT / "index.html").read_text()
    for number in range(1, 10):
        assert len(pd.read_csv(f"{OUT}/figures/fig{number}.csv")) >= 6
        assert (here / OUT / f"figures/fig{number}.pdf").read_bytes().startswith(b"%PDF")
        assert f'href="figures/fig{number}.png"' in page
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
    assert "connected machine" in said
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


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fig10", "Choose from"),
        ("fig1 lambda=0,1", "no place"),
        ("fig3 sed=3", "key sed"),
        ("strict=1", "true or"),
    ],
)
def test_a_mistake_is_named(mpexp, words, cause):
    with pytest.raises(UserError, match=cause):
        mpexp(f"reproduce {words}")
