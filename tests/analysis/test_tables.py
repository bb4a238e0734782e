"""Test the tables `epsilon` and `rates`."""

import shutil

import numpy as np
import pandas as pd
import pytest

from mpexp import load, load_runs
from mpexp._internal.errors import UserError
from mpexp.runner import recorder
from tests.stored import files, rewrite, table

SMALL = "data.n=12 data.d=6 iters=300"


def made(here):
    return load(here / "outputs/default")._tables()


def test_epsilon_and_rates_match_a_closed_form(mpexp, here, monkeypatch):
    # The gap of pg here is (3/4)^(2k)·δ_0, which is also its bound, exactly.
    monkeypatch.setattr(recorder, "GROUP_ROWS", 5)
    np.savez("d.npz", P=np.diag([1.0, 2.0]), y=[1, 0])
    mpexp("run -m algo=pg data=file data.path=d.npz lambda=0 iters=30,300 jobs=1")
    found = made(here)
    short, long = found["runs"].sort_values("iters").run_id
    steps = np.ceil(np.arange(1, 15) / (2 * np.log10(4 / 3)))
    epsilon = found["epsilon"].set_index("run_id").iterations
    assert epsilon[long].tolist() == steps.tolist()
    assert epsilon[short].fillna(-1).tolist() == np.where(steps <= 30, steps, -1).tolist()
    rates = found["rates"].query("bound == 'guarantee'")
    assert rates.observed_rate.tolist() == pytest.approx([9 / 16] * 2, rel=1e-3)
    assert rates.rate.tolist() == pytest.approx([9 / 16] * 2)
    assert rates.holds.tolist() == [True, True]


def test_epsilon_is_zero_at_the_optimum_and_missing_beyond_the_certificate(mpexp, here):
    mpexp(f"run -m {SMALL} lambda_ratio=0.3,1")
    rewrite(files()[0], lambda run: run["optimum"].update(duality_gap=5e-4 * run["first_gap"]))
    found = made(here)
    epsilon = found["epsilon"].merge(found["runs"])
    assert epsilon.query("lambda_ratio == 1").iterations.tolist() == [0] * 14
    assert epsilon.query("lambda_ratio < 1").iterations.notna().tolist() == [True] * 3 + [False] * 11


def test_each_bound_has_its_kind(mpexp, here):
    mpexp("run -m algo=pg,gs,rmp,cd,ultimate algo.inner=lp,am algo.inner_iters=5 data.n=6 data.d=9 iters=9")
    found = made(here)
    rates = found["rates"].merge(found["runs"]).query("bound == 'guarantee'")
    assert dict(zip(rates.label, rates.kind, strict=True)) == {
        "pg": "proven",
        "gs": "none",
        "rmp": "proven",
        "cd": "expectation",
        "ultimate (inner=lp, inner_iters=5)": "proven",
        "ultimate (inner=am, inner_iters=5)": "none",
    }
    assert (rates.holds.notna() == (rates.kind == "proven")).all()


def test_a_false_bound_is_caught_loudly(one_picture, mpexp, here):
    mpexp(f"run {SMALL}")
    rewrite(files()[0], lambda run: run["guarantee"].update(log_rate=-3.0))
    assert "PROVEN BOUND CROSSED" in mpexp("aggregate", status=1)
    assert table("rates").query("bound == 'guarantee'")[["holds", "first_crossing"]].values.tolist() == [
        [False, 1]
    ]
    assert "Proven bound crossed" in (here / "outputs/default/index.html").read_text()


def test_bad_files_are_named_and_skipped(one_picture, mpexp, here):
    mpexp(f"run -m {SMALL} seed=0,1,2,3")
    cut, newer, hollow, sound = files()
    cut.write_bytes(cut.read_bytes()[:-50])
    rewrite(newer, lambda run: run.update(format=99))
    rewrite(hollow, lambda run: run.pop("optimum"))
    pd.DataFrame({"a": [1]}).to_parquet(cut.with_name("foreign.parquet"))
    shutil.copy(sound, sound.with_name(f"copy of {sound.name}"))
    said = mpexp("aggregate outputs/default")
    assert all(
        name in said for name in (cut.name, f"{newer.name} has format 99", hollow.name, "foreign", "copy of")
    )
    assert table("runs").seed.tolist() == [3]
    with pytest.warns(UserWarning, match="left out"):
        assert load_runs("outputs/default").run_id.tolist() == [sound.stem]


@pytest.mark.parametrize("folder", ["", ".", "nowhere"])
def test_an_empty_folder_says_what_to_run(mpexp, folder):
    with pytest.raises(UserError, match="mpexp run sweep=dimension"):
        mpexp(f"aggregate {folder}")
