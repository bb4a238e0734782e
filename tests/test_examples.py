"""Run each script of the gallery at a small size, and check the finding that it describes."""

import re
import runpy
from pathlib import Path

import pytest

from tests.stored import ROOT

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]


def run(name, **size):
    script = ROOT / "examples" / f"{name}.py"
    assert not re.search(r"mpexp\._|from mpexp|import mpexp\.", script.read_text(encoding="utf-8"))
    result = runpy.run_path(str(script))["main"](**size)
    assert [path.name for path in Path("outputs/gallery").glob("*.png")] == [f"{name}.png"]
    return result


def last_gaps(study):
    return study.traces(settings=True).groupby("algo").gap.last()


def test_donoho_tanner():
    traces = run("donoho_tanner", grid=2, repeats=1).traces(settings=True)
    errors = traces.groupby(["data.n", "data.sparsity", "algo"]).recovery_error.last()
    assert errors[90, 2].max() < 1e-3 < errors[20, 30].min()


def test_backtracking():
    gaps = last_gaps(run("backtracking", passes=60))
    assert gaps["Backtracking"] < gaps["pg"]


def test_saga():
    runs = run("saga", passes=3, repeats=1).runs
    assert sorted(runs.steps) == [3, 900]


def test_frank_wolfe():
    plain, away = run("frank_wolfe", iters=300).runs.sort_values("algo.away").gap
    assert away < plain / 100


def test_heavy_ball():
    assert len(run("heavy_ball", grid=2, repeats=1).best(["algo.step", "algo.momentum"]).runs) == 3


def test_silver_steps():
    proofs = run("silver_steps", iters=3)
    assert proofs["silver"].upper[2] < proofs["pg"].lower[2] / 1.5
