import os

# Before NumPy loads, as the command line does it.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MPEXP_OFFLINE="1")

import gc
import shlex
import sys
from itertools import islice

import pytest
from hypothesis import HealthCheck, settings

from mpexp.cli import dispatch
from mpexp.cli.commands import aggregate
from mpexp.data.leukemia import FILE, Leukemia, data_folder
from mpexp.figures.overview import overview_pictures
from mpexp.figures.style import SAVING

gc.set_threshold(100_000)  # as the command line does

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache_folder(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    os.environ.setdefault("MPEXP_DATA_DIR", str(data_folder()))
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def quick_files(monkeypatch):
    """Save the time of fine pictures and of waiting for the disk, on which no test depends."""
    monkeypatch.setitem(SAVING, "savefig.dpi", 50)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(scope="session")
def leukemia():
    if not (data_folder() / FILE).exists():
        pytest.skip(f"needs the Leukemia data: put {FILE} in the folder that MPEXP_DATA_DIR names")
    return Leukemia(standardize=True).load(0, False, 10**9)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(sys.modules)
    yield tmp_path
    for name in sys.modules.keys() - before:
        if str(getattr(sys.modules[name], "__file__", "")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def mpexp(here, capsys):
    """Run a command in this process, and give what it said."""

    def call(line, status=0):
        capsys.readouterr()
        returned = dispatch(shlex.split(line))
        said = "".join(capsys.readouterr())
        assert returned == status, said
        return said

    return call


@pytest.fixture
def one_picture(monkeypatch):
    """For a test of `aggregate` that is not about its pictures, which take most of its time."""
    monkeypatch.setattr(aggregate, "overview_pictures", lambda records: islice(overview_pictures(records), 1))
