"""Test compilation and its cache, and the timing of other libraries' solvers."""

import multiprocessing
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.sparse import diags_array

import mpexp as api
from mpexp._internal.kernels import cache
from mpexp.problem import spectrum
from mpexp.problem.sparse import as_matrix
from tests.stored import files, finish, metadata, spawn


def test_compiling_is_announced_once_and_only_when_it_happens(here):
    empty = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache"), "NUMBA_CPU_NAME": "generic"}
    line = "geometry -m data.n=4 data.d=2,3"
    assert finish(spawn(f"{line} out=first", env=empty)).count("Now compiling") == 1
    assert "compiling" not in finish(spawn(f"{line} out=later", env=empty))


@pytest.mark.parametrize("data", ["data.d=900", "data=sparse data.n=1100 data.d=1200"])
def test_what_is_compiled_ahead_of_time_covers_ordinary_runs(here, data):
    if not (cache.SHIPPED / cache.build_name()).is_dir():
        pytest.skip("needs the kernels that `make test` compiles")
    line = f"run -m algo=rmp,gs,cd,pg,fista {data} loss=squared,logistic intercept=false,true iters=50"
    said = finish(spawn(f"{line} bounds=basic", env=os.environ | {"NUMBA_CACHE_DIR": str(here / "cache")}))
    assert "compiling" not in said
    assert not (here / "cache").exists()


def test_it_runs_if_numba_renames_its_private_parts(here):
    script = """
from numba.core.compiler import CompileResult
del CompileResult._rebuild, CompileResult._reduce
import numpy
from mpexp._internal.kernels import vectors
print(vectors.dot(numpy.ones(3), numpy.ones(3)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split()[-1] == "3.0"


def test_without_the_compiler_the_numbers_are_the_same(here, mpexp):
    line = "run -m algo=rmp,cd,fista,armp data=gaussian,sparse data.n=9 data.d=50"
    line += " data.density=0.3 intercept=true iters=40"
    finish(spawn(f"{line} out=plain", env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    mpexp(f"{line} out=compiled")
    assert api.load("plain").runs.objective.tolist() == pytest.approx(
        api.load("compiled").runs.objective.tolist()
    )


def count_runs(seed):
    return len(
        api.run({"seed": [seed, seed + 1], "data.d": 5, "iters": 3, "timeout": 9}, out=f"o{seed}").runs
    )


def test_a_run_works_inside_a_multiprocessing_pool(here):
    with multiprocessing.Pool(1) as pool:
        assert pool.map(count_runs, [0]) == [2]


def test_lanczos_bounds_L2_of_a_blur_in_a_fixed_number_of_products(monkeypatch):
    n, products = 16_000, []
    matrix = as_matrix(diags_array([0.25, 0.5, 0.25], offsets=[-1, 0, 1], shape=(n, n)), limit=10**6)
    times = matrix.times
    monkeypatch.setattr(matrix, "times", lambda v: products.append(1) or times(v))
    exact = (0.5 + 0.5 * np.cos(np.pi / (n + 1))) ** 2 / n
    assert exact <= spectrum.L2_by_lanczos(matrix) <= 1.003 * exact
    assert len(products) < 2500


class Patient(api.Solver):
    def solve(self, problem, budget):
        time.sleep(0.3 if budget < 7 else 1000)
        return api.solve(problem.P, problem.y, problem.lam, "pg", budget).coef


def test_timeout_limits_a_solvers_single_call(here):
    api.solve(np.eye(2), [1, 2], 0.1, "pg", 1)
    runs = api.run({"algo": Patient(), "data.d": 5, "timeout": 1.2}, out="o").runs
    assert runs[["status", "steps"]].values.tolist() == [["timed out", 5]]


@pytest.mark.parametrize("rival", ["sklearn", "celer", "skglm"])
def test_a_rival_converges_in_any_units(here, rival):
    pytest.importorskip(rival)
    P, y = api.load_data("data=diabetes data.standardize=false")
    sweep = {"algo": rival, "data": [(c * P, c * y) for c in (1e-7, 1, 1e5)], "tol": 1e-10, "jobs": 1}
    assert api.run(sweep, out="o").runs.relative_gap.max() <= 1e-10


def test_celer_keeps_the_passes_that_its_stopping_test_makes(here):
    celer = pytest.importorskip("celer")
    P, y = api.load_data("data.n=40 data.d=200 loss=logistic")
    study = api.run(
        {"algo": "celer", "data": (P, y), "loss": "logistic", "lambda": 0.02, "iters": 3}, out="o"
    )
    own = celer.LogisticRegression(C=1 / (40 * 0.02), tol=0.1).fit(P, y).coef_.ravel()
    objective = np.logaddexp(0, -y * (P @ own)).mean() + 0.02 * np.abs(own).sum()
    assert study.traces().objective.iloc[-1] == pytest.approx(objective)


def test_a_rivals_version_algorithm_and_unit_are_stored_and_shown(mpexp):
    said = mpexp("run algo=sklearn loss=logistic data.d=9 iters=5 timeout=0.5")
    version = metadata(files()[0])["versions"]["sklearn"]
    for text in said, mpexp("table outputs/default"):
        assert f"version {version}, liblinear" in text
        assert "Newton steps" in text
    assert "damps the intercept" in mpexp(
        "run algo=sklearn loss=logistic intercept=true data=sparse data.n=50 iters=2"
    )
