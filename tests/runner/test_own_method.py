"""Test a user's method from the command line, with its failures and with launchers."""

import pandas as pd
import pytest

from mpexp._internal.errors import UserError
from tests.stored import files, finish, metadata, numbers, spawn

FAULTY = """
import os, numpy as np, mpexp
from helper import STEP

class Faulty(mpexp.Method):
    def __init__(self, fault):
        self.fault = fault

    def iterates(self, problem, alpha, rng):
        for k in range(1, 10**9):
            alpha -= STEP * problem.gradient(alpha)
            if k < 4 or self.fault == "none":
                yield alpha
            elif self.fault == "stops":
                return
            elif self.fault == "dies":
                os._exit(3)
            else:
                yield {"shape": alpha[1:], "huge": 1e30 + alpha, "holes": np.nan * alpha}[self.fault]
"""
RUN = "run --config-dir own -m algo=faulty,rmp data.n=5 data.d=8 iters=20"


@pytest.fixture
def own(here):
    (here / "own/algo").mkdir(parents=True)
    (here / "own/algo/faulty.yaml").write_text("_target_: faulty.Faulty\nfault: none\n")
    (here / "own/faulty.py").write_text(FAULTY)
    (here / "helper.py").write_text("STEP = 0.01\n")
    return here


def test_each_fault_is_marked_with_its_step_and_the_others_go_on(one_picture, own, mpexp):
    said = mpexp(f"{RUN} algo.fault=raises,stops,shape,huge,holes,dies,none jobs=2", status=1)
    runs = {metadata(path)["settings"].get("algo.fault"): path for path in files()}
    statuses = {fault: metadata(path)["status"] for fault, path in runs.items()}
    assert statuses == {
        None: "complete",
        "none": "complete",
        "stops": "complete",
        "huge": "diverged",
        "holes": "diverged",
    } | dict.fromkeys(["raises", "shape"], "failed")
    sound = pd.read_parquet(runs["none"]).objective[:4].tolist()
    for fault in "raises", "shape", "huge", "holes":
        trace = pd.read_parquet(runs[fault])
        assert metadata(runs[fault])["failure"]["step"] == 4
        assert trace.objective.tolist() == sound
        assert abs(trace.coef[3]).max() < 1
    assert "KeyError: 'raises' (faulty.py, line 19)" in said
    assert "exited with status 3" in said
    assert said.count("to repeat it: mpexp run --config-dir own algo=faulty") == 5
    assert not list((own / "outputs/default/runs").glob(".*"))
    assert "diverged at step 4" in mpexp("aggregate")


def test_a_single_failed_run_has_a_summary_only_if_it_has_a_trace(own, mpexp):
    assert "3 (diverged)" in mpexp(f"{RUN} algo=faulty algo.fault=huge")
    assert "objective" not in mpexp(f"{RUN} algo=faulty algo.fault=dies", status=1)


def test_editing_a_method_reruns_only_its_own_runs(own):
    finish(spawn(RUN))
    before = numbers("outputs/default")
    (own / "helper.py").write_text("STEP = 0.02\n")
    said = finish(spawn(RUN))
    assert "the code has changed" in said
    assert "1 computed, 1 skipped" in said
    assert [before[name] == now for name, now in numbers("outputs/default").items()] == [False, True]


@pytest.mark.parametrize(
    ("code", "cause"),
    [("def", "SyntaxError"), ("class Faulty: pass", "subclass"), ("", "no attribute 'Faulty'")],
)
def test_a_broken_module_is_named(own, mpexp, code, cause):
    (own / "own/faulty.py").write_text(code)
    with pytest.raises(UserError, match=cause):
        mpexp(RUN)


def test_a_sweep_file_can_name_the_launcher(own):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    (own / "own/sweep").mkdir()
    (own / "own/sweep/far.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /hydra/launcher: joblib\n"
    )
    assert "2 computed" in finish(spawn(f"{RUN} sweep=far"))
    assert list(own.glob("outputs/far/launcher/*/outcomes-0.jsonl"))


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_launchers_give_the_same_runs_and_resume(own, mpexp, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.removesuffix('_local')}_launcher")
    sweep = f"{RUN} seed=0,1,2 " + ("bounds=sdp batches=2" if launcher == "joblib" else "batches=1")
    mpexp(f"{sweep} out=here")
    assert "6 computed" in finish(spawn(f"{sweep} out=there hydra/launcher={launcher}"))
    files("there")[0].unlink()
    said = finish(spawn(f"{sweep} algo.fault=none,huge out=there hydra/launcher={launcher}"))
    assert "1 computed, 5 skipped as already stored, 3 diverged" in said
    assert numbers("here").items() <= numbers("there").items()
    assert sorted(path.name for path in own.iterdir()) == ["helper.py", "here", "own", "there"]
