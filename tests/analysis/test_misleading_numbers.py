"""Test ordinary uses that could give a plausible wrong number."""

import shutil
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpexp import load
from mpexp._internal.errors import UserError
from tests.stored import CASES, files, metadata, table, write

OUT = "outputs/default"
OWN = {
    "own/algo/mine.yaml": "_target_: mine.Mine\nscale: 1.0\n",
    "own/mine.py": """
        import mpexp

        class Mine(mpexp.Method):
            def __init__(self, scale):
                self.scale = scale

            def iterates(self, problem, alpha, rng):
                while True:
                    step = self.scale / problem.L2
                    alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
                    yield alpha
        """,
}


@pytest.mark.parametrize(
    "data", [f"data=file data.path={CASES}/factorial.csv", "data.n=100000 data.d=5 seed=2"]
)
def test_tall_least_squares_raises_no_alarm_and_has_no_false_rate(mpexp, data):
    mpexp(f"run {data} lambda=0 algo=pg")
    rates = load(OUT).rates.query("kind == 'proven'")
    assert rates.holds.tolist() == [True, True]
    assert not (rates.observed_rate > 1.05 * rates.rate + 1e-12).any()


def test_a_stall_far_below_the_objectives_rounding_is_still_caught(mpexp):
    mpexp("run data.n=2000 data.d=5 lambda=0 algo=pg iters=200")
    (path,) = files()
    trace = pq.read_table(path)
    gap = trace["gap"].to_numpy()
    pq.write_table(trace.set_column(2, "gap", pa.array(np.maximum(gap, 1e-21 * gap[0]))), path)
    assert not load(OUT).rates.holds[0]


def test_ultimate_solves_degenerate_problems(mpexp):
    assert "steps      500" in mpexp(f"run data=file data.path={CASES}/int6x30.npz algo=ultimate out=a")
    mpexp(f"run data=file data.path={CASES}/tiny.npz algo=ultimate lambda=0.1 init=random out=b")
    assert load("b").runs.nnz.tolist() == [0]


def test_a_loose_optimum_is_reported_everywhere_and_nothing_is_drawn_below_it(one_picture, mpexp, here):
    x = np.linspace(0, 1, 60)
    np.savez("v.npz", P=np.vander(x, 25, increasing=True), y=np.random.default_rng(0).standard_normal(60))
    assert "loosely certified" in mpexp(
        "run -m algo=pg,corrective data=file data.path=v.npz lambda=1e-15 iters=60"
    )
    assert "loosely certified" in mpexp("aggregate")
    page = (here / OUT / "index.html").read_text(encoding="utf-8")
    assert "The optimum is loosely certified" in page
    assert "An optimum is loosely certified" in page  # in the picture
    run = metadata(files()[0])
    assert not (
        pd.read_csv(f"{OUT}/figures/convergence.csv").y < run["optimum"]["duality_gap"] / run["first_gap"]
    ).any()


def test_a_truncated_rank_is_reported(mpexp):
    assert "cut to its numerical rank: 9" in mpexp("run data.n=10 data.d=20 data.standardize=true lambda=0")
    assert "numerical rank" not in mpexp("run data.n=10 data.d=20 lambda=0")


def test_a_renamed_run_file_is_still_recognised(mpexp, here):
    write(here, OWN)
    line = "run --config-dir own algo=mine data.d=9 iters=50"
    mpexp(f"{line} algo.scale=0.5")
    (here / "own/algo/mine.yaml").write_text("_target_: mine.Mine\nscale: 0.5\n")
    assert "skipped" in mpexp(line)
    mpexp(f"{line} out=other")
    shutil.copy(files("other")[0], f"{OUT}/runs")
    assert len(files()) == 2
    with pytest.warns(UserWarning, match="is a copy of"):
        assert len(load(OUT).runs) == 1
    mpexp(f"remove {OUT} algo=mine --yes")
    assert files() == []


def test_runs_of_older_code_are_kept_apart(mpexp, here):
    write(here, OWN)
    mpexp("run --config-dir own -m algo=mine data.d=8,9 iters=50")
    write(here, {"own/mine.py": OWN["own/mine.py"].replace("self.scale / ", "0.5 * self.scale / ")})
    del sys.modules["mine"]
    mpexp("run --config-dir own algo=mine data.d=10 iters=50")
    said = mpexp(f"list {OUT}")
    assert said.count("mine (older code)") == 2
    assert "up to date: mpexp run --config-dir own -m algo=mine data.d=8,9 iters=50" in said


def test_the_longest_run_represents_a_point_and_stopping_by_tol_is_no_failure(mpexp):
    mpexp("run -m data.d=20,45 lambda=0 algo=pg iters=100")
    mpexp("run data.d=45 lambda=0 algo=pg iters=1e5 tol=1e-8")
    study = load(OUT)
    assert len(study.runs) == 3
    assert study.table(1e-3).notna().values.tolist() == [[True], [True]]
    assert study.where({"iters": 1e5}).epsilon.missing.dropna().tolist() == ["stopped by tol"] * 6
    assert "not\nreached" not in [
        tick.get_text()
        for tick in study.where({"iters": 1e5}).plot("epsilon", x="data.d", epsilon=1e-12).get_yticklabels()
    ]


def test_a_mistyped_key_in_a_sweeps_file_is_an_error(mpexp, here):
    write(
        here,
        {"own/sweep/s.yaml": "# @package _global_\nhydra:\n  sweeper:\n    params:\n      data.nosie: 0,1\n"},
    )
    with pytest.raises(UserError, match=r"data.nosie.*Did you mean data.noise"):
        mpexp("run --config-dir own sweep=s")


def test_aggregate_removes_its_own_stale_pictures_and_redraws_only_what_changed(mpexp, here):
    mpexp("run -m data.d=5,9 iters=20")
    mpexp("aggregate")
    figures = here / OUT / "figures"
    (figures / "mine.png").write_text("mine")
    (figures / "rates_vs_d.csv").write_text("edited")
    mpexp(f"remove {OUT} data.d=9 --yes")
    mpexp("aggregate")
    assert {path.name for path in figures.glob("*_vs_d*")} == {"rates_vs_d.csv"}
    assert (figures / "mine.png").exists()
    assert len(table("runs")) == 1
    before = (figures / "convergence.png").stat().st_mtime_ns
    mpexp("aggregate")
    assert (figures / "convergence.png").stat().st_mtime_ns == before


def test_aggregate_keeps_a_reproductions_report(one_picture, mpexp, here):
    mpexp("reproduce fig3 iters=20")
    page = (here / "outputs/paper/index.html").read_bytes()
    assert "overview.html" in mpexp("aggregate outputs/paper")
    assert (here / "outputs/paper/index.html").read_bytes() == page
    assert (here / "outputs/paper/figures/fig3.png").exists()
    assert len(table("claims", "outputs/paper")) == 13
