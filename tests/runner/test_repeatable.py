"""Test that runs repeat and finish, whatever state the user's code or the machine keeps."""

import errno
import os
import random
import subprocess
import sys

import numpy as np
import pytest

import mpexp as api
from mpexp._internal import atomic
from mpexp._internal.errors import UserError
from tests.parts import Conjectured, damped_steps
from tests.stored import numbers

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SMALL = {"data.n": 12, "data.d": 10, "iters": 20, "jobs": 1}


class Noisy(api.Method):
    def iterates(self, problem, alpha, rng):
        for point in damped_steps(problem, alpha, 1):
            yield point * (1 + np.random.rand() / 9 + random.random() / 9)  # noqa: NPY002


def test_the_global_generators_follow_the_seed_and_are_left_as_they_were():
    before = np.random.get_state()[1].tolist(), random.getstate()  # noqa: NPY002
    api.run(SMALL | {"algo": Noisy(), "repeats": 2}, out="a")
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before  # noqa: NPY002
    np.random.rand(), random.random()  # noqa: NPY002
    api.run(SMALL | {"algo": Noisy(), "repeats": 2, "jobs": 2}, out="b")
    assert numbers("a") == numbers("b")


OPENMP = """
import numpy as np, mpexp
from sklearn.cluster import KMeans

def cluster():
    KMeans(2, n_init=1).fit(np.arange(4000.0).reshape(-1, 2))

class Clustering(mpexp.Method):
    def iterates(self, problem, alpha, rng):
        cluster()
        yield alpha

cluster()
print(*mpexp.run({"algo": Clustering(), "data.d": 5, "timeout": 20, "repeats": 2, "jobs": 2}).runs.status)
"""


def test_a_worker_can_use_openmp_after_its_parent_has():
    threads = os.environ | {"OMP_NUM_THREADS": "2"}
    said = subprocess.check_output([sys.executable, "-c", OPENMP], text=True, env=threads, timeout=100)
    assert said.splitlines()[-1] == "complete complete"


def test_a_file_system_without_locks_makes_nobody_wait(here, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    with atomic.locked(here / "spectrum"), atomic.locked(here / "spectrum"):
        assert api.run(SMALL).runs.status.tolist() == ["complete"]


def test_a_repeated_flag_is_refused(mpexp):
    mpexp("run data.d=5 iters=3")
    with pytest.raises((UserError, SystemExit)):
        mpexp("plot outputs/default convergence -o p.png --x passes --x seconds")


def test_divergence_is_a_finding(mpexp):
    said = mpexp("run -m algo=pg algo.step=1,9 data.d=5 iters=2000 jobs=1")
    assert "diverged" in said
    assert "failed" not in said
    assert "error" not in said


def test_a_title_names_the_loss():
    assert "logistic" in api.run(SMALL | {"algo": "pg", "loss": "logistic"}).plot("convergence").get_title()


def test_the_axis_includes_a_distant_bound():
    ax = api.run(SMALL | {"algo": Conjectured(1e-6)}).plot("bounds")
    highest = max(np.nanmax(line.get_ydata()) for line in ax.lines if len(line.get_ydata()))
    assert 1e5 < highest <= ax.get_ylim()[1]
