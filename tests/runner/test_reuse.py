"""Test that after any edit, a folder gives the same results as an empty one would."""

import importlib
import shutil
import subprocess
import sys
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpexp as api
from mpexp._internal import atomic
from mpexp._internal.fingerprint import Fingerprint
from mpexp._internal.libraries import import_user_module
from mpexp.runner.compute import PointRunner
from mpexp.store.records import user_defined_parts
from tests.parts import Damped, Scheduled, damped_steps
from tests.stored import ROOT, files, metadata, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {"data.n": 12, "data.d": 6, "iters": 3000, "tol": 1e-7, "jobs": 1}
METHOD = """
import functools, mpexp
{top}

class Mine(mpexp.Method):
    def iterates(self, problem, alpha, rng):
        for k in range(10**9):
            step = ({share}) / problem.L2
            alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
            yield alpha
"""
LOSS = """
import numpy as np, mpexp

class Scaled(mpexp.Loss):
    smoothness = {smoothness}

    def value(self, x, y):
        return np.mean((x - y) ** 2) / 2

    def slope(self, x, y):
        return x - y
"""
fresh_folders = (f"empty{i}" for i in count())


def k(settings, out="day"):
    return api.run(SMALL | settings, out=out).table().to_numpy().ravel().tolist()


def as_if_empty(settings):
    found = k(settings)
    assert found == k(settings, next(fresh_folders))
    return found


def written(out="day"):
    return {path.name: metadata(path)["written"] for path in files(out)}


def restart(*modules):
    """As a new Python process would find them."""
    for name in modules:
        sys.modules.pop(name, None)
    importlib.invalidate_caches()


@pytest.fixture(autouse=True)
def importable(here, monkeypatch):
    monkeypatch.syspath_prepend(here)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


def save_table(path, scale):
    rng = np.random.default_rng(0)
    np.savetxt(path, rng.standard_normal((12, 5)) * [1, scale, 1, 1, 1], delimiter=",")


def test_editing_a_scripts_helper_module_reruns_the_method(here):
    script = METHOD.format(top="import helper", share="helper.share()")
    script += f"print(mpexp.run({SMALL} | {{'algo': Mine()}}, out='day').table().iloc[0, 0])"
    found = []
    for share in 1, 0.1:
        write(here, {"script.py": script, "helper.py": f"def share(): return {share}"})
        found.append(float(subprocess.check_output([sys.executable, "-B", "script.py"], text=True)))
    assert found == k({"algo": Damped(1)}, "whole") + k({"algo": Damped(0.1)}, "tenth")


# The edits bite only after the replayed steps, so it is the fingerprint that must see them.
LATE = "1 if k < 110 else "


@pytest.mark.parametrize("how", ["reload", "attribute", "cached", "file", "edit, run, reload"])
def test_edits_in_a_notebook_rerun_the_method(here, how):
    helper = "import functools\nSCALE = {0}\ncached = functools.cache(lambda: {0})"
    share = {"cached": "helper.cached()", "file": "float(open('share.txt').read())"}.get(how, "helper.SCALE")
    source = METHOD.format(top="import helper", share=f"0.05 * ({LATE}{share})")
    write(here, {"mine.py": source, "helper.py": helper.format(1), "share.txt": "1"})
    mine = {"algo": import_user_module("mine").Mine()}
    before, stamps = k(mine), written()
    assert k(mine) == before
    assert written() == stamps

    write(here, {"helper.py": helper.format(9.0), "share.txt": "9.0"})
    if how == "edit, run, reload":
        assert k(mine) == before
    if how == "attribute":
        import_user_module("helper").SCALE = 9
    elif how != "file":
        importlib.reload(import_user_module("helper"))
    assert as_if_empty(mine)[0] < before[0]


def test_the_replay_finds_what_no_fingerprint_can(here, monkeypatch, capsys):
    write(here, {"mine.py": METHOD.format(top="from os import getenv", share="float(getenv('SHARE'))")})
    mine = {"algo": import_user_module("mine").Mine()}
    monkeypatch.setenv("SHARE", "1")
    before = k(mine)
    monkeypatch.setenv("SHARE", "0.5")
    assert as_if_empty(mine) != before
    assert "no longer come out the same" in capsys.readouterr().err


def test_rerun_picks_up_an_edit_that_nothing_else_sees(here, monkeypatch):
    share = f"0.05 * ({LATE}float(getenv('SHARE')))"
    write(here, {"mine.py": METHOD.format(top="from os import getenv", share=share)})
    mine = {"algo": import_user_module("mine").Mine()}
    monkeypatch.setenv("SHARE", "1")
    before = k(mine)
    monkeypatch.setenv("SHARE", "9")
    assert as_if_empty(mine | {"rerun": True})[0] < before[0]


class FromFile(api.Dataset):
    def draw(self, rng):
        table = np.loadtxt("my.csv", delimiter=",")
        return table[:, :-1], table[:, -1] + rng.standard_normal(len(table))


def test_a_dataset_is_identified_by_the_data_that_it_draws():
    sweep = {"data": FromFile(), "algo": "pg", "iters": 3000, "jobs": 1}
    save_table("my.csv", 1)
    api.run(sweep, out="day")
    save_table("my.csv", 4)
    assert len(api.run(sweep | {"seed": 1}, out="day").table()) == 2
    both = [api.run(sweep | {"seed": [0, 1]}, out=out).table() for out in ("day", "empty")]
    pd.testing.assert_frame_equal(*both)


def closing_over(share):
    class Closed(api.Method):
        def iterates(self, problem, alpha, rng):
            return damped_steps(problem, alpha, share)

    return Closed()


class WithOwnInit(Damped):
    def __init__(self, share):
        self.share = share

    def iterates(self, problem, alpha, rng):
        return damped_steps(problem, alpha, self.share)


@pytest.mark.parametrize("make", [closing_over, WithOwnInit])
def test_two_parts_that_differ_are_two_runs(make):
    table = api.run(SMALL | {"algo": [make(0.3), make(1.0), make(0.3)]}, out="day").table()
    assert ["share=0.3" in label for label in table.columns] == [True, False]
    assert table.iloc[0].tolist() == k({"algo": [Damped(0.3), Damped(1.0)]}, "plain")


@dataclass
class ByMu1(api.Method):
    def iterates(self, problem, alpha, rng):
        return damped_steps(problem, alpha, 1.0 if problem.mu1 else 0.5)


def test_a_method_that_reads_mu1_follows_bounds():
    spectral = k({"algo": ByMu1()})
    assert as_if_empty({"algo": ByMu1(), "bounds": "basic"}) != spectral


def test_two_versions_of_a_file_are_two_problems(mpexp, here):
    save_table("my.csv", 1)
    mpexp("run -m data=file data.path=my.csv algo=pg lambda=0.01,0.02 out=day jobs=1")
    save_table("my.csv", 6)
    mpexp("run -m data=file data.path=my.csv algo=pg lambda=0.03,0.04 out=day jobs=1")
    said = mpexp("table day")
    assert said.count("| older version |") == said.count("| current |") == 2
    mpexp("plot day epsilon --epsilon 1e-6 -o k.png")
    assert pd.read_csv("k.csv").groupby("panel").x.apply(list).sort_values().tolist() == [
        [0.01, 0.02],
        [0.03, 0.04],
    ]
    shutil.copytree("day", "copy")
    mpexp(said.partition("To bring them up to date: mpexp ")[2].splitlines()[0])
    assert mpexp("table day").count("| current |") == 4
    shutil.rmtree("day")
    shutil.copytree("copy", "day")
    mpexp(said.partition("To remove them: mpexp ")[2].splitlines()[0])
    assert api.load("day").runs["lambda"].tolist() == [0.03, 0.04]


def test_two_versions_of_a_loss_are_two_problems(mpexp, here):
    write(
        here, {"own/scaled.py": LOSS.format(smoothness=1), "own/loss/scaled.yaml": "_target_: scaled.Scaled"}
    )
    line = "run --config-dir own -m loss=scaled data.n=12 data.d=6 iters=900 out=day jobs=1"
    mpexp(f"{line} algo=pg,fista")
    write(here, {"own/scaled.py": LOSS.format(smoothness=9)})
    restart("scaled")
    mpexp(f"{line} algo=fista")
    assert api.load("day").table().notna().sum(axis=1).tolist() == [1, 1]
    assert "loss=scaled has several versions" in mpexp("table day")


def test_versions_of_a_method_have_their_own_labels_and_an_undone_edit_is_current(mpexp, here):
    def edit(share):
        write(
            here,
            {"own/mine.py": METHOD.format(top="", share=share), "own/algo/mine.yaml": "_target_: mine.Mine"},
        )
        restart("mine")

    line = "run --config-dir own algo=mine data.n=12 iters=50 out=day jobs=1"
    edit(1)
    mpexp(f"{line} data.d=4")
    edit(0.5)
    mpexp(f"{line} data=diabetes")
    assert api.load("day").runs.set_index("data").label.to_dict() == {
        "gaussian": "mine (older code)",
        "diabetes": "mine",
    }
    edit(1)
    assert api.load("day").runs.set_index("data").label.to_dict() == {
        "gaussian": "mine",
        "diabetes": "mine (older code)",
    }


def test_a_complete_run_is_never_replaced_by_a_shorter_one():
    api.run(SMALL | {"algo": Damped(), "tol": None}, out="day")
    before = [path.read_bytes() for path in files("day")]
    study = api.run(
        SMALL | {"algo": Damped(), "tol": None, "record.iterates": True, "timeout": 1e-6}, out="day"
    )
    assert study.runs.steps.tolist() == [3000]
    assert [path.read_bytes() for path in files("day")] == before


def test_runs_of_the_second_release_open_whole_and_only_a_users_parts_are_redone(mpexp, here, one_picture):
    sample = ROOT / "tests/store/samples/second"
    shutil.copytree(sample, here, dirs_exist_ok=True)
    for line in (here / "commands.txt").read_text().splitlines():
        mpexp(f"{line} out=stored jobs=1")
        mpexp(f"{line} out=fresh jobs=1")
    for kind in "runs", "geometry":
        for now, then in zip(files("stored", kind), files(sample / "stored", kind), strict=True):
            assert now.name == then.name
            assert now.read_bytes() == then.read_bytes() or user_defined_parts(metadata(then)["settings"])
    assert "warning" not in mpexp("aggregate stored")
    old, new = (api.load(out).runs.set_index("run_id").objective for out in ("stored", "fresh"))
    assert len(old) == len(new) + 1 == 10  # one was made from Python
    assert old[new.index].tolist() == pytest.approx(new.tolist())


EDITS = st.tuples(st.just("edit"), st.sampled_from(["method", "helper", "loss", "file"]), st.integers(0, 1))
SWEEPS = st.tuples(
    st.just("run"),
    st.sampled_from(["algo=mine", "algo=mine,pg", "algo=pg loss=scaled", "algo=mine seed=0,1 init=random"]),
    st.sampled_from(["lambda=0.1", "lambda=0.1,0.02"]),
)
REMOVALS = st.tuples(st.just("remove"), st.sampled_from(["algo=mine", "lambda=0.1", "algo=pg"]))


class Day:
    """Each of four files has two versions, so that a second edit undoes the first."""

    def __init__(self, mpexp, here):
        self.mpexp, self.here, self.out = mpexp, here, next(fresh_folders)
        for name in "method", "helper", "loss", "file":
            self.edit(name, 0)
        write(
            here,
            {"own/algo/mine.yaml": "_target_: mine.Mine", "own/loss/scaled.yaml": "_target_: scaled.Scaled"},
        )

    def edit(self, name, version):
        texts = {
            "method": {
                "own/mine.py": METHOD.format(top="import helper", share=f"helper.SHARE / {1 + version}")
            },
            "helper": {"own/helper.py": f"SHARE = {(1, 0.7)[version]}"},
            "loss": {"own/scaled.py": LOSS.format(smoothness=1 + version)},
        }
        if name == "file":
            save_table("my.csv", 1 + version)
        else:
            write(self.here, texts[name])
        restart("mine", "helper", "scaled")
        self.empty, self.commands = next(fresh_folders), []  # which get only what is run after this edit

    def sweep(self, words, out):
        self.mpexp(f"run --config-dir own -m data=file data.path=my.csv iters=60 jobs=1 {words} out={out}")

    def run(self, *words):
        self.commands.append(" ".join(words))
        for out in self.out, self.empty:
            self.sweep(self.commands[-1], out)

    def remove(self, selection):
        key, value = selection.split("=")
        if files(self.out) and value in api.load(self.out).runs[key].astype(str).tolist():
            self.mpexp(f"remove {self.out} {selection} --yes")
            for words in dict.fromkeys(self.commands):
                self.sweep(words, self.out)

    def check(self):
        theirs = api.load(self.empty)
        ours = api.load(self.out).where({"run_id": theirs.runs.run_id.tolist()})
        assert not ours.runs.older_code.any()
        for name in "epsilon", "rates":
            pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name))
        assert np.array_equal(ours.table(0.01).to_numpy(), theirs.table(0.01).to_numpy(), equal_nan=True)


@settings(max_examples=3)
@given(actions=st.lists(st.one_of(SWEEPS, EDITS, REMOVALS), min_size=14, max_size=18))
def test_after_any_edits_the_current_runs_equal_those_of_an_empty_folder(mpexp, here, actions):
    day = Day(mpexp, here)
    for action, *details in dict.fromkeys(actions) if len(set(actions)) == 1 else actions:
        getattr(day, action)(*details)
        if day.commands:
            day.check()


def test_a_run_that_the_second_release_made_from_python_is_replaced_once(here):
    shutil.copytree(ROOT / "tests/store/samples/second", here, dirs_exist_ok=True)
    sys.path.append(str(here / "own"))
    before, make = written("stored"), import_user_module("sampled").closing_over
    settings = {"data.n": 6, "data.d": 4, "iters": 12, "jobs": 1}
    api.run(settings | {"algo": make(0.3)}, out="stored")
    after = written("stored")
    assert len(after) == len(before)
    api.run(settings | {"algo": make(0.3)}, out="stored")
    assert written("stored") == after
    assert len(api.run(settings | {"algo": make(1.0)}, out="stored").runs) == len(before) + 1


def test_an_earlier_releases_run_of_an_array_or_a_function_is_replaced_and_not_doubled(here):
    shutil.copytree(ROOT / "tests/store/samples/second_named", here / "stored")
    entries = [Scheduled(np.array([0.5, 1])), Scheduled(lambda k: 0.3)]
    study = api.run({"algo": entries, "data.n": 6, "data.d": 4, "iters": 12, "jobs": 1}, out="stored")
    assert len(study.runs) == 3  # the third was made with another array, and stays
    assert sorted(metadata(path)["format"] for path in files("stored")) == [2, 3, 3]
    assert study.runs.objective.nunique() == 3


def test_moving_one_of_our_functions_does_not_change_a_users_fingerprint(monkeypatch):
    dual_gauge = api.dual_gauge

    def users_function():
        return dual_gauge

    before = Fingerprint(users_function).digest
    monkeypatch.setattr(dual_gauge, "__module__", "mpexp.elsewhere")
    assert Fingerprint(users_function).digest == before


def test_classes_made_by_calling_type_are_told_apart_and_equal_ones_are_not_merged_in_silence(capsys):
    def made(share):
        return type(
            "Mine",
            (api.Method,),
            {"iterates": lambda _, problem, alpha, rng: damped_steps(problem, alpha, share)},
        )()

    assert k({"algo": [made(0.3), made(1.0), made(0.3)]}) == k({"algo": [Damped(0.3), Damped(1.0)]}, "plain")
    assert "Two entries of algo called Mine" in capsys.readouterr().err


@pytest.mark.parametrize(
    "read",
    [
        "np.memmap(name('bin'), float)",
        "np.frombuffer(open(name('bin'), 'rb+').read())",
        "np.fromfile(open(name('bin').encode(), 'rb'))",
        "pd.read_parquet('steps.parquet').share",
        "pd.read_parquet(Path(__file__).parent / 'steps.parquet').share",
    ],
)
def test_a_late_edit_to_a_file_of_step_sizes_reruns_the_method(here, read):
    def save(late):
        shares = np.where(np.arange(3001) < 110, 0.05, late)
        shares.tofile("steps.bin")
        pd.DataFrame({"share": shares}).to_parquet("steps.parquet")

    top = "import numpy as np, pandas as pd\nfrom pathlib import Path\n"
    top += "def name(suffix): return f'steps.{suffix}'"
    write(here, {"mine.py": METHOD.format(top=top, share=f"(shares := shares if k else {read})[k]")})
    mine = {"algo": import_user_module("mine").Mine()}
    save(0.05)
    before, stamps = k(mine), written()
    assert k(mine) == before
    assert written() == stamps
    save(1.0)
    assert as_if_empty(mine)[0] < before[0]


def test_two_commands_at_once_keep_each_others_measures(monkeypatch):
    settings = SMALL | {"algo": "pg"}
    write_run = PointRunner._write

    def write_while_another_finishes(*arguments):
        monkeypatch.setattr(PointRunner, "_write", write_run)
        failure = write_run(*arguments)
        api.run(settings | {"measures": ["stationarity"]}, out="day")
        return failure

    # The other command is another process, whose temporary files have other names.
    numbers = count()
    temporary_path = atomic.temporary_path
    monkeypatch.setattr(
        atomic, "temporary_path", lambda path: temporary_path(path.with_stem(f"{next(numbers)}"))
    )
    monkeypatch.setattr(PointRunner, "_write", write_while_another_finishes)
    traces = api.run(settings | {"measures": ["distance"]}, out="day").traces()
    assert traces[["distance", "stationarity"]].notna().all(axis=None)
