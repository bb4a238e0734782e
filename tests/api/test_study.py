"""Test `mpexp.run` and `Study` as a Python user calls them."""

import logging
import signal
import subprocess
import sys
from dataclasses import dataclass

import matplotlib
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info, threadpool_limits

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.analysis import trace_checks
from mpexp.figures.overview import overview_pictures
from tests.stored import files, metadata, write

SWEEP = {"algo": ["pg", "rmp"], "data.correlation": [0, 0.5], "seed": range(3), "data.d": 20, "iters": 3000}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return api.run(SWEEP, out=tmp_path_factory.mktemp("study"))


def test_python_and_the_command_line_resume_each_other(study, mpexp):
    said = mpexp(
        f"run -m algo=pg,rmp data.correlation=0,0.5 seed=0,1,2 data.d=20 iters=3000 out={study.folder}"
    )
    assert "0 computed, 12 skipped" in said


def test_the_table_is_the_median_of_the_traces(study):
    traces = study.traces().merge(study.runs[["run_id", "algo", "data.correlation"]])
    under = traces[traces.gap <= 1e-6 * traces.groupby("run_id").gap.transform("first")]
    medians = (
        under.groupby("run_id").first().groupby(["data.correlation", "algo"]).iteration.median().unstack()
    )
    assert study.table(1e-6).values.tolist() == medians.values.tolist()


def test_a_plot_draws_the_table_on_a_given_axis(study):
    ax = Figure().subplots()
    assert (
        study.plot("epsilon", x="data.correlation", epsilon=1e-6, ax=ax, labels={"pg": "ISTA"}, title="T")
        is ax
    )
    assert [line.get_ydata().tolist() for line in ax.lines] == study.table(1e-6).values.T.tolist()
    assert ([text.get_text() for text in ax.get_legend().texts][:2], ax.get_title()) == (["ISTA", "rmp"], "T")
    with pytest.raises(UserError, match="need 2 panels"):
        study.plot("epsilon", x="data.correlation", ax=ax)


@pytest.mark.parametrize(
    "kind", ["convergence", "bounds", "epsilon", "rates", "phase --x data.correlation --by algo"]
)
def test_one_column_figures_are_fit_to_print(study, mpexp, here, kind):
    mpexp(f"plot {study.folder} {kind} --width 3.25 -o f.pdf")
    pdf = (here / "f.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 234 " in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert list(pd.read_csv("f.csv"))[:4] == ["panel", "series", "x", "y"]


def test_no_legend_covers_a_panel(study):
    axes = study.plot("bounds", width=3.25)
    (legend,) = axes[0].figure.legends
    assert not any(legend.get_window_extent().overlaps(ax.get_window_extent()) for ax in axes)


def test_list_table_and_where_read_no_trace(study, mpexp, monkeypatch):
    monkeypatch.setattr(trace_checks, "read_trace", None)
    assert "6 runs." in mpexp(f"list {study.folder} algo=pg status=complete")
    assert r"\begin{tabular}{lrr}" in mpexp(f"table {study.folder} --format latex")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("remove {} --yes", "Say which"),
        ("remove {} algoo=pg --yes", "Did you mean algo"),
        ("remove {} algo=gs --yes", "values there are: pg, rmp"),
        ("remove {} algo=pg algo=rmp --yes", "once"),
        ("plot {} pie -o f.pdf", "convergence, bounds"),
        ("plot {} convergence --epsilon 0.1 -o f.pdf", "no use for epsilon"),
        ("plot {} epsilon -o f.docx", "ending"),
        ("table {} --epsilon 2", "epsilon"),
    ],
)
def test_a_mistake_is_refused_and_nothing_is_lost(study, mpexp, line, cause):
    with pytest.raises(UserError, match=cause):
        mpexp(line.format(study.folder))
    assert "Nothing was removed" in mpexp(f"remove {study.folder} algo=pg")
    assert len(files(study.folder)) == 12


def test_tables_escape_a_users_text(mpexp, here):
    mpexp(r"""run -m iters=9 data.d=5 "algo.name='a_b&<c>|$%'" """)
    assert r"a\_b\&\textless{}c\textgreater{}\textbar{}\$\%" in mpexp("table outputs/default --format latex")
    assert r"a\_b&amp;&lt;c&gt;\|\$%" in mpexp("table outputs/default")


def test_keys_that_move_together_are_one_axis(mpexp, here):
    mpexp("run -m data.n=10,20,40 data.ratio=0.5 algo=gs algo.step=l1,l2 iters=400")
    assert sorted(set(api.load("outputs/default").runs.d)) == [5, 10, 20]
    said = " ".join(picture.name for picture in overview_pictures(api.load("outputs/default")._records))
    assert all(
        name in said for name in ("methods_vs_n", "epsilon_vs_n", "rates_vs_algo.step", "phase_n_algo.step")
    )
    assert "_vs_d" not in said
    assert "skipped" in mpexp("run data.n=10 data.d=5 algo=gs iters=400")


def test_seeds_that_end_early_do_not_bias_the_median(here):
    settings = {"algo": "pg", "data.d": 30, "lambda": 0, "seed": range(5), "iters": 2000}
    whole, cut = api.run(settings, out="whole"), api.run(settings | {"tol": 1e-8}, out="cut")
    (x, y), (short_x, short_y) = (study.plot("convergence").lines[0].get_data() for study in (whole, cut))
    traces = whole.traces().pivot(index="iteration", columns="run_id", values="gap")
    median = (traces / traces.iloc[0]).median(axis=1)
    assert short_y[-1] < 2e-8
    assert short_y == pytest.approx(median[short_x].to_numpy(), rel=1e-9, abs=0)
    assert y[:50] == pytest.approx(median[x[:50]].to_numpy(), rel=1e-9, abs=0)


def test_arrays_with_equal_numbers_share_their_runs(here):
    P, y = api.load_data("data.n=9 data.d=14 seed=3")
    for matrix in P, np.ascontiguousarray(P), scipy.sparse.csr_matrix(P), 2 * P:
        study = api.run({"data": (matrix, y), "lambda": 0.1, "iters": 20}, out="o")
    assert len(study.runs) == 2
    assert api.run("data.n=9 data.d=14 seed=3 lambda=0.1 iters=20").runs.objective[0] == pytest.approx(
        api.solve(P, y, 0.1, iters=20).objective[-1]
    )


def test_the_callers_settings_are_left_alone(here):
    write(here, {"theirs/c.yaml": "a: 1\n"})

    def state():
        threads = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
        return (
            dict(matplotlib.rcParams),
            list(logging.root.handlers),
            signal.getsignal(signal.SIGINT),
            list(sys.path),
            threads,
        )

    GlobalHydra.instance().clear()
    with initialize_config_dir(str(here / "theirs"), version_base="1.3"), threadpool_limits(2, "blas"):
        before = state()
        api.run("algo=pg,rmp iters=5").plot("convergence")
        api.geometry(np.eye(3))
        assert state() == before
        assert compose("c").a == 1


def test_a_class_that_workers_cannot_import_runs_in_this_process(here, capsys):
    @dataclass
    class Local(api.Method):
        scale: float

        def iterates(self, problem, alpha, rng):
            while True:
                yield (alpha := alpha - self.scale / problem.L2 * problem.gradient(alpha))

    study = api.run({"algo": [Local(0.5), Local(1)], "lambda": 0, "iters": 9})
    assert sorted(study.runs.label) == ["Local (scale=0.5)", "Local (scale=1)"]
    assert "in this one process" in capsys.readouterr().err


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_script_needs_no_main_guard(here, start):
    if start == "fork" and sys.platform != "linux":
        pytest.skip("only Linux forks")
    script = (
        "import mpexp\nfrom mpexp._internal import workers\nworkers.START = "
        f"{start!r}\nprint('once')\nmpexp.run('seed=0,1 iters=5 jobs=2')\n"
    )
    write(here, {"script.py": script})
    assert (
        subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True).stdout
        == "once\n"
    )
    assert [metadata(path)["status"] for path in files()] == ["complete"] * 2


def test_an_empty_list_of_methods_draws_no_bound(here):
    study = api.run({"algo": "pg", "data.d": 5, "iters": 9, "jobs": 1})
    assert len(study.plot("bounds", bounds_of=[]).lines) == 1 < len(study.plot("bounds", bounds=[]).lines)
