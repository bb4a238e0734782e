"""Test what signals, full disks and damaged files do to real processes."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from mpexp._internal.errors import UserError
from mpexp.store.parquet import FORMAT
from tests.stored import ROOT, files, finish, numbers, rewrite, spawn

SWEEP = "run -m algo=pg,rmp seed=range(30) data.d=200 iters=3000 record.every=50 jobs=2"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def living(group):
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, its_group = path.read_text().rpartition(")")[2].split()[:3]
        except OSError:
            continue
        found += [path] if int(its_group) == group and state != "Z" else []
    return found


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    finish(spawn(f"{SWEEP} out={out}"))
    return numbers(out)


@pytest.mark.parametrize(
    ("send", "number"), [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGKILL), (os.killpg, signal.SIGINT)]
)
def test_a_broken_sweep_leaves_whole_runs_and_no_worker_and_resumes(here, unbroken, send, number):
    for stored in 1, 20:
        process = spawn(f"{SWEEP} out=out", start_new_session=True)
        wait_for(lambda stored=stored: len(files("out")) >= stored)
        send(process.pid, number)
        finish(process, 130 if number == signal.SIGINT else -9)
        wait_for(lambda process=process: not living(process.pid))
        assert numbers("out").items() <= unbroken.items()
    assert len(files("out")) < 60
    finish(spawn(f"{SWEEP} out=out"))
    assert numbers("out") == unbroken
    assert len(list((here / "out/runs").iterdir())) == 60


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_a_long_run_and_leaves_nothing(here, jobs):
    process = spawn(f"run algo=pg data.d=5000 iters=1e8 lambda=0 out=out jobs={jobs}", start_new_session=True)
    lines = (line for line in process.stdout if "Now compiling" not in line)
    assert "Runs: " in next(lines)  # its progress
    os.killpg(process.pid, signal.SIGINT)
    assert "Interrupted" in finish(process, 130)
    assert not list((here / "out/runs").iterdir())


def test_ctrl_c_ends_joblibs_workers(here):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    process = spawn(f"{SWEEP} out=out hydra/launcher=joblib hydra.launcher.n_jobs=2", start_new_session=True)
    wait_for(lambda: files("out"))
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in finish(process, 130)
    wait_for(lambda: not living(process.pid))


def test_two_sweeps_share_a_folder(here, unbroken):
    for process in [spawn(f"{SWEEP} out=out") for _ in range(2)]:
        finish(process)
    assert numbers("out") == unbroken


def test_a_disk_that_fills_keeps_the_earlier_run(here, unbroken):
    finish(spawn("run record.every=100"))
    before = files()[0].read_bytes()
    process = spawn("run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)))
    assert "Cannot write to outputs/default/runs" in finish(process, 1)
    assert [path.read_bytes() for path in (here / "outputs/default/runs").iterdir()] == [before]


def test_an_unwritable_folder_is_refused_at_once(here, mpexp):
    (here / "file").touch()
    for out in "file/out", "/proc/out":  # not by permissions, which root ignores
        with pytest.raises(UserError, match=f"Cannot write to {out}"):
            mpexp(f"run out={out}")


def test_an_install_with_nowhere_to_cache_still_runs(here):
    for folder in "mpexp", "conf":
        shutil.copytree(ROOT / folder, here / "site" / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.rmtree(here / "site/mpexp/_machine_code", ignore_errors=True)
    (here / "site/mpexp/_machine_code").touch()  # in the way of the cache, even for root
    nowhere = {"PYTHONPATH": str(here / "site"), "HOME": "/proc/none", "XDG_CACHE_HOME": "/proc/none"}
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | nowhere
    assert "steps      5" in finish(spawn("run algo=cd iters=5", env=environment))
    assert (here / "site/mpexp/_machine_code").is_file()


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty"])
def test_a_damaged_run_is_computed_again(mpexp, damage):
    mpexp("run iters=500")
    sound, content = numbers("outputs/default"), bytearray(files()[0].read_bytes())
    content[2000] ^= 1
    files()[0].write_bytes({"cut": content[:-9], "flipped": content, "empty": b""}[damage])
    assert "damaged" in mpexp("run iters=500")
    assert numbers("outputs/default") == sound


def test_a_newer_format_is_refused_by_name_and_kept(mpexp):
    mpexp("run iters=5")
    (path,) = files()
    rewrite(path, lambda run: run.update(format=FORMAT + 1))
    before = path.read_bytes()
    with pytest.raises(UserError, match=f"{path.name} has format {FORMAT + 1}"):
        mpexp("run iters=5")
    assert path.read_bytes() == before


def test_a_mistake_is_one_line_and_help_loads_nothing_numerical(here):
    assert finish(spawn("run lambda=-1"), 1).count("\n") == 1
    command = [sys.executable, "-X", "importtime", "-m", "mpexp", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "reproduce" in result.stdout
    assert not any(name in result.stderr for name in ("numpy", "numba", "scipy", "pyarrow", "hydra"))
    command[-1:] = ["run", "iters=5", "jobs=1"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not any(f" {name}\n" in imported for name in ("pandas", "cvxpy", "sklearn", "matplotlib"))
