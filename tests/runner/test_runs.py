"""Test what a run stores, and when it is skipped."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml

from mpexp import solve
from mpexp.data.gaussian import Gaussian
from mpexp.runner import compute, problem_cache, recorder
from tests.stored import files, metadata, numbers

SMALL = "data.n=12 data.d=20 iters=400"


@pytest.mark.parametrize(
    ("ratio", "optimum", "support", "expected"),
    [
        (
            0.1,
            0.13375266300671,
            36,
            [0.152739890596, 0.133753293184, 0.233442682392, 0.145398779132, 0.152739890596, 0.133753191437],
        ),
        (
            0.01,
            0.016004631813506,
            69,
            [
                0.0442543827949,
                0.0167366376324,
                0.066647858467,
                0.0218877835517,
                0.0442543827949,
                0.0167420287232,
            ],
        ),
    ],
)
def test_the_command_line_gives_the_reference_values_on_leukemia(
    leukemia, mpexp, ratio, optimum, support, expected
):
    mpexp(f"run -m algo=gs,pg,rmp data=leukemia lambda_ratio={ratio} iters=1000")
    found = [value for path in files() for value in pd.read_parquet(path).objective[[10, 1000]]]
    assert found == pytest.approx(expected, rel=1e-10)
    for path in files():
        assert metadata(path)["optimum"]["value"] == pytest.approx(optimum, rel=1e-13)
        assert metadata(path)["optimum"]["nnz"] == support


def test_the_logistic_loss_converges_on_leukemia(leukemia, mpexp):
    mpexp("run algo=rmp data=leukemia loss=logistic tol=1e-6")
    run = metadata(files()[0])
    assert run["first_gap"] == pytest.approx(np.log(2) - run["optimum"]["value"])
    assert run["last"]["gap"] <= 1e-6 * run["first_gap"]


def test_a_run_stores_what_solve_gives_and_says_so(mpexp, here):
    said = mpexp(f"run {SMALL} lambda=0.1 init=random seed=3")
    (path,) = files()
    trace, solution = (
        pd.read_parquet(path),
        solve(*Gaussian(n=12, d=20).load(3, False, 999), 0.1, "rmp", 400, "random", seed=3),
    )
    assert list(trace) == ["iteration", "objective", "gap", "nnz", "seconds", "support", "coef"]
    assert trace.iteration.tolist() == list(range(401))
    assert trace.objective.to_numpy() == pytest.approx(solution.objective, rel=1e-13)
    assert trace.coef[400].tolist() == solution.coef[trace.support[400]].tolist()
    assert trace.nnz[400] == np.count_nonzero(solution.coef)
    assert trace.coef[:400].isna().all()
    assert trace.seconds.dropna().is_monotonic_increasing
    assert b"mpexp" in pq.read_schema(path).metadata
    assert all(
        part in said
        for part in ("12×20", "400", f"{trace.gap[400]:.3e}", f"{trace.nnz[400]} non-zeros", str(path))
    )
    assert [found for found in here.rglob("*") if found.is_file()] == [here / path]


def test_the_numbers_are_the_same_alone_in_a_sweep_and_for_any_jobs(mpexp):
    sweep = f"{SMALL} algo=pg,rmp,cd seed=0,1 lambda_ratio=0,0.2 init=random"
    mpexp(f"run {sweep} -m jobs=1 out=a")
    mpexp(f"-m run {sweep} jobs=3 out=b")
    mpexp(f"run {SMALL} algo=cd seed=1 lambda_ratio=0.2 init=random out=c")
    assert len(numbers("a")) == 12
    assert numbers("a") == numbers("b")
    ((name, alone),) = numbers("c").items()
    assert alone == numbers("a")[name]


def test_points_share_their_optimum_and_their_sdp(mpexp, monkeypatch):
    calls = []
    for name, module, function in (
        ("optimum", problem_cache, "find_optimum"),
        ("measure", compute, "compute_geometry"),
    ):
        real = getattr(module, function)
        monkeypatch.setattr(
            module, function, lambda *given, name=name, real=real: calls.append(name) or real(*given)
        )
    mpexp(f"run -m {SMALL} algo=pg,gs,rmp lambda=0,0.1 bounds=sdp jobs=1")
    assert calls == ["measure", "optimum", "optimum"]
    mpexp(f"run {SMALL} lambda=0 data.noise=2 bounds=sdp jobs=1")
    assert calls.count("measure") == 1
    geometry, run = pd.read_parquet(files(kind="geometry")[0]), metadata(files()[-1])
    assert run["constants"]["mu1_lower"] == geometry.mu1_lower[0] > geometry.mu2[0] / 20


@pytest.mark.parametrize("algo", ["rmp", "fista", "corrective"])
def test_thinning_keeps_the_last_row_and_the_first_under_each_epsilon(mpexp, monkeypatch, algo):
    monkeypatch.setattr(recorder, "GROUP_ROWS", 3)
    for out, record in (
        ("all", "record.iterates=true"),
        ("thin", "record.every=97 record.iterates=true"),
        ("last", "record.every=97"),
    ):
        mpexp(f"run {SMALL} algo={algo} lambda_ratio=0.3 {record} out={out} jobs=1")
    whole, thin, last = (
        pd.read_parquet(files(out)[0]).drop(columns="seconds") for out in ("all", "thin", "last")
    )
    firsts = {(whole.gap <= 10.0**-p * whole.gap[0]).idxmax() for p in range(1, 15)}
    assert thin.iteration.tolist() == last.iteration.tolist() == sorted({*range(0, 401, 97), 400, *firsts})
    pd.testing.assert_frame_equal(thin, whole.iloc[thin.iteration].reset_index(drop=True))
    assert last.coef.dropna().map(list).tolist() == [list(whole.coef[400])]
    assert whole.coef.map(len).tolist() == whole.nnz.tolist()
    assert pq.read_metadata(files("all")[0]).num_row_groups > 5


def test_dense_iterates_go_to_disk_in_small_groups(mpexp, monkeypatch):
    for module in recorder, compute:
        monkeypatch.setattr(module, "GROUP_ENTRIES", 200)  # ten rows of twenty
    mpexp(f"run {SMALL} lambda=0 init=random record.iterates=true jobs=1")
    stored = pq.read_metadata(files()[0])
    assert stored.num_rows == 401
    assert max(stored.row_group(i).num_rows for i in range(stored.num_row_groups)) < 20


def test_tol_stops_at_the_first_step_under_it(mpexp):
    mpexp(f"run {SMALL} lambda_ratio=0.3 tol=1e-4")
    trace = pd.read_parquet(files()[0])
    assert trace.gap.iloc[-1] <= 1e-4 * trace.gap[0] < trace.gap.iloc[-2]
    assert len(trace.coef.iloc[-1]) == trace.nnz.iloc[-1]


def test_a_stored_run_is_skipped_until_more_detail_is_asked_for(mpexp):
    mpexp(f"run {SMALL} record.every=4 record.iterates=true")
    (path,) = files()
    before = path.read_bytes()
    assert "skipped" in mpexp(f"run {SMALL} record.every=8 bounds=none")
    assert path.read_bytes() == before
    assert "more detail" in mpexp(f"run {SMALL} record.every=6 bounds=sdp")
    config = metadata(path)["config"]
    assert (config["bounds"], config["record"]) == ("sdp", {"every": 2, "iterates": True})


def test_changed_files_give_new_runs(mpexp, here):
    for size, start in (1, 0), (2, 0), (2, 1):
        np.savez(here / "my data.npz", P=size * np.eye(2), y=[1, 2])
        np.save(here / "start.npy", [start, 0])
        mpexp("run data=file 'data.path=my data.npz' init=start.npy lambda=0 iters=3")
    assert sorted(metadata(path)["first_gap"] for path in files()) == pytest.approx([1.25] * 3)
    assert len({metadata(path)["fingerprints"]["data"] for path in files()}) == 2


def test_cfg_shows_the_config_and_writes_nothing(mpexp, here):
    config = yaml.safe_load(mpexp("run --cfg job algo=gs algo.step=l2"))
    assert (config["algo"]["step"], config["iters"], config["lambda_ratio"]) == ("l2", 10000, 0.1)
    assert not list(here.iterdir())


def test_a_users_sweep_file_is_run(mpexp, here):
    (here / "conf/sweep").mkdir(parents=True)
    (here / "conf/sweep/mine.yaml").write_text(
        "# @package _global_\niters: 5\nlambda: 0.3\nhydra:\n  sweeper:\n    params:\n      data.d: 3,4\n"
    )
    mpexp("run --config-dir conf sweep=mine lambda_ratio=0.5")
    found = [metadata(path) for path in files("outputs/mine")]
    assert [(m["problem"]["d"], m["problem"]["lambda_ratio"], m["rows"]) for m in found] == [
        (3, 0.5, 6),
        (4, 0.5, 6),
    ]


def test_geometry_prints_and_stores_its_row(mpexp):
    said = mpexp("geometry data=diabetes")
    row = pd.read_parquet(files(kind="geometry")[0]).iloc[0]
    assert row.mu1_lower <= row.mu1_exact <= row.mu1_upper
    assert len(row.certificate_w) == 10
    assert f"{row.mu1_lower:.10g}" in said
    assert all("estimate (" in line for line in said.splitlines() if "_estimate" in line)
