"""Simulate clusters, Windows, macOS and other processors."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from mpexp._internal import atomic
from mpexp.runner import launcher
from tests.stored import ROOT, files, finish, numbers, spawn, write

# Every Python process that finds this on its path lacks what Windows lacks, and has a plain `longdouble`.
NOT_POSIX = """
    import os, signal, multiprocessing.popen_spawn_posix, multiprocessing.resource_tracker, numpy, psutil
    from mpexp._internal import workers
    workers.START = "spawn"
    numpy.longdouble = numpy.float64
    class Without:
        def __init__(self, module, *names):
            self.module, self.names = module, names
        def __getattr__(self, name):
            if name in self.names:
                raise AttributeError(name)
            return getattr(self.module, name)
    from mpexp._internal import atomic
    from mpexp import cli
    for module in workers, atomic, cli:
        module.os = Without(os, "fork", "kill", "killpg", "getppid", "sched_getaffinity", "getuid")
        module.signal = Without(signal, "SIGKILL", "SIGHUP", "SIGALRM", "SIGUSR1", "alarm")
"""
FRAIL = """
    import os, pathlib, signal, time, mpexp

    class Frail(mpexp.Method):
        def __init__(self, fate):
            self.fate = fate

        def iterates(self, problem, alpha, rng):
            mark = pathlib.Path("pre-empted")
            if self.fate == "killed":
                os.kill(os.getpid(), signal.SIGKILL)
            if self.fate == "pre-empted" and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGUSR2)
                time.sleep(30)
            while True:
                yield alpha
"""


def test_commands_work_without_posix_with_spawn_and_on_a_cp1252_console(here, mpexp):
    write(here, {"site/sitecustomize.py": NOT_POSIX})
    environment = os.environ | {
        "PYTHONPATH": str(here / "site"),
        "PYTHONIOENCODING": "cp1252",
        "PYTHONWARNDEFAULTENCODING": "1",
        "PYTHONWARNINGS": "always::EncodingWarning",
    }
    options = {"env": environment, "encoding": "cp1252"}
    line = "run -m algo=pg,corrective data.d=9 iters=30 timeout=100"
    said = finish(spawn(f"{line} jobs=2 out=there", **options)) + finish(spawn("aggregate there", **options))
    said += finish(spawn("run iters=1 lambda=0", **options))
    assert "\\u03b4_k" in said
    assert "sitecustomize" not in said
    assert not [
        line for line in said.splitlines() if "EncodingWarning" in line and f"{os.sep}mpexp{os.sep}" in line
    ]
    mpexp(f"{line} out=here")
    assert numbers("there") == numbers("here")


def test_no_source_file_uses_longdouble():
    assert not [
        path for path in (ROOT / "mpexp").rglob("*.py") if "np.longdouble" in path.read_text(encoding="utf-8")
    ]


def test_a_file_that_a_reader_holds_open_is_replaced_once_it_lets_go(here, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, Path.replace

    def as_on_windows(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    atomic.write_file(here / "f", b"new")
    assert [(path.name, path.read_bytes()) for path in here.iterdir()] == [("f", b"new")]


def test_processors_that_share_a_cache_each_compile_once(here):
    code = (
        "from mpexp._internal.kernels.vectors import dot; import numpy; dot(numpy.ones(3), numpy.ones(3)); "
        "print(len(dot.stats.cache_hits))"
    )

    processors = [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "-avx"}]

    def hits(processor):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(here)} | processor
        return subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
        ).stdout

    assert [hits(each).strip() for each in 2 * processors] == ["0", "0", "1", "1"]


@pytest.fixture
def frail(here):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    write(here, {"own/frail.py": FRAIL, "own/algo/frail.yaml": "_target_: frail.Frail\nfate: none\n"})
    return "run --config-dir own -m algo=frail iters=3 data.d=5 hydra/launcher=submitit_local"


def test_each_launcher_job_is_reported_with_its_own_outcome(frail, mpexp, monkeypatch):
    monkeypatch.setattr(launcher, "LAG", 0.5)
    said = mpexp(f"{frail} algo.fate=killed,a,b,c batches=2", status=1)
    assert len(files()) >= 2
    assert f"{len(files())} computed, 0 skipped as already stored, {4 - len(files())} failed" in said


def test_a_pre_empted_batch_goes_on_where_it_stopped(frail, here):
    assert "3 computed" in finish(spawn(f"{frail} algo.fate=a,pre-empted,b batches=1"))
    assert (here / "pre-empted").exists()


def test_a_run_whose_file_appears_late_is_not_reported_as_lost(mpexp, here, monkeypatch):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    mpexp("run -m seed=0,1 iters=3 out=node")

    def lagging(self, folder, count):
        threading.Timer(
            0.5, lambda: [path.rename(here / "outputs/default/runs" / path.name) for path in files("node")]
        ).start()
        return ["its job ended early"] * count

    monkeypatch.setattr(launcher.HydraLauncher, "_launch", lagging)
    assert "2 computed" in mpexp("run -m seed=0,1 iters=3 hydra/launcher=joblib")


def test_make_refuses_an_old_python_before_it_makes_a_venv(here):
    write(here, {"old": "#!/bin/sh\nexit 1\n", "pyproject.toml": "", "constraints.txt": ""})
    (here / "old").chmod(0o755)
    result = subprocess.run(
        ["make", "-f", ROOT / "Makefile", "PYTHON=./old"], capture_output=True, text=True, check=False
    )
    assert (result.returncode, "PYTHON=" in result.stderr, (here / ".venv").exists()) == (2, True, False)
