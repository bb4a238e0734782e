"""Test that verdicts, curves and tables say only what was stored, and that no user's file is harmed."""

from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd
import psutil
import pytest
from jupyter_client.manager import run_kernel

import mpexp as api
from mpexp.analysis.bound_messages import conjecture_messages
from mpexp.runner import recorder
from tests.parts import Damped, HeavyBall, damped_steps
from tests.stored import files, write

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SMALL = {"data.n": 12, "data.d": 6, "jobs": 1}


class NotANumber(api.Method):
    def iterates(self, problem, alpha, rng):
        yield np.nan * alpha

    def bound(self, problem, start, optimum):
        return api.Bound.linear(0.01)


def test_a_divergence_crosses_a_conjecture():
    study = api.run(SMALL | {"algo": NotANumber(), "seed": range(3)}, out="o")
    assert study.rates.first_crossing.tolist() == [1, 1, 1]
    assert "held on 0 of 3 runs" in next(conjecture_messages(study._runs))


def test_with_no_step_checked_there_is_no_verdict():
    study = api.run(SMALL | {"algo": HeavyBall(0, 0.01), "iters": 0}, out="o")
    assert study.rates.holds.isna().all()
    assert "held" not in next(conjecture_messages(study._runs))


def test_a_steps_verdict_does_not_depend_on_what_came_later():
    study = api.run(
        {"algo": HeavyBall(1.1, 0.99), "loss": "logistic", "iters": [30, 3000], "jobs": 1}, out="o"
    )
    assert study.rates.first_crossing.tolist() == [6, 6]


def test_a_bound_of_the_wrong_type_is_refused_before_the_steps():
    steps = []

    class Wrong(api.Method):
        def iterates(self, problem, alpha, rng):
            steps.append(1)
            yield alpha

        def bound(self, problem, start, optimum):
            return 0.5

    with pytest.raises(RuntimeError, match=r"must give Bound\.linear"):
        api.run(SMALL | {"algo": Wrong()}, out="o")
    assert not steps


def drawn(study, kind, **options):
    study.plot(kind, file="drawn.png", **options)
    return pd.read_csv("drawn.csv")


def test_a_curve_has_no_point_at_a_step_that_a_seed_did_not_store():
    sweep = {"algo": "pg", "data.d": 40, "lambda_ratio": 0.02, "iters": 400, "seed": range(5), "jobs": 1}
    curve = drawn(api.run(sweep | {"record.every": 100}, out="thin"), "convergence")
    gaps = api.run(sweep, out="whole").traces().pivot(index="iteration", columns="run_id", values="gap")
    assert {0, 100, 400} <= set(curve.x)
    assert curve.y.tolist() == pytest.approx((gaps / gaps.iloc[0]).median(axis=1)[curve.x].tolist())


class Spiky(api.Method):
    def iterates(self, problem, alpha, rng):
        for k, new in zip(count(1), damped_steps(problem, alpha, 0.01), strict=False):
            yield new if k & (k - 1) else new + 1


def test_thinning_keeps_the_spikes_and_markers_do_not_smear():
    study = api.run(SMALL | {"algo": Spiky(), "iters": 5000, "seed": range(3)}, out="o")
    curve = drawn(study, "convergence")
    assert len(curve) < 1500
    assert {2**m for m in range(13)} <= set(curve.x)
    assert len(study.plot("convergence").lines[0].get_markevery()) <= 5


@dataclass
class Unlucky(api.Method):
    def iterates(self, problem, alpha, rng):
        return damped_steps(problem, alpha, 9 if problem.y[0] == UNLUCKY else 1)


UNLUCKY = api.load_data(SMALL | {"seed": 4})[1][0]


def test_a_table_reports_unequal_and_diverged_seeds():
    api.run(SMALL | {"algo": "cd"}, out="o")
    text = api.run(SMALL | {"algo": Unlucky(), "seed": range(9), "iters": 500}, out="o").table(
        format="markdown"
    )
    assert "(1 seed)" in text
    assert "(9 seeds, 1 diverged or failed)" in text
    with pytest.warns(UserWarning, match="unequal numbers of seeds"):
        api.load("o").table()


def test_equal_divergences_are_reported_once_with_a_line_of_valid_python():
    with pytest.warns(RuntimeWarning) as caught:
        api.run(SMALL | {"algo": Damped(9.0), "seed": range(3)}, out="o")
    said = str(caught[0].message)
    assert said.count("to repeat it: ") == 1
    before = [path.name for path in files("o")]
    assert len(eval(said.partition("to repeat it: ")[2], {"mpexp": api, "Damped": Damped}).runs) == 3
    assert [path.name for path in files("o")] == before


def test_plot_leaves_the_data_file_alone(mpexp, here):
    houses = "size,rooms,price\n1.5,2,3\n2.5,1,5\n0.5,4,2\n"
    write(here, {"houses.csv": houses})
    mpexp("run data=file data.path=houses.csv out=o")
    for _ in range(2):
        said = mpexp("plot o convergence -o houses.pdf")
    assert (here / "houses.csv").read_text() == houses
    (numbers,) = set(here.glob("*.csv")) - {here / "houses.csv"}
    assert numbers.name in said


def test_aggregate_leaves_the_users_files_alone(mpexp, here, one_picture):
    mine = dict.fromkeys(["o/index.html", "o/tables/runs.csv", "o/tables/geometry.csv"], "mine")
    mine |= dict.fromkeys(["o/figures/convergence.png", "o/figures/old.png"], "mine")
    write(here, mine)
    mpexp("run data.n=5 data.d=4 iters=9 out=o")
    for _ in range(2):
        assert "left alone" in mpexp("aggregate o")
    assert {name: (here / name).read_text() for name in mine} == mine


def test_curves_differ_carry_labels_and_bounds_have_their_methods_hue():
    sweep = {"algo": ["pg", "fista", "rmp", *(Damped(step / 7) for step in range(1, 8))], "iters": 40}
    study = api.run(SMALL | sweep, out="o")
    lines, names = study.plot("convergence").get_legend_handles_labels()
    assert sorted(names) == sorted(study.runs.label)
    assert len({line.get_color() for line in lines}) == len({line.get_marker() for line in lines}) == 10
    colours = {line.get_label(): line.get_color() for line in study.plot("bounds").lines}
    assert colours["fista, proven bound"] == colours["fista"] != colours["pg"]
    assert len(study.where({"label": "Damped (step=0.143)"}).runs) == 1
    assert len(study.where({"algo.step": 0.143}).runs) == 1


def test_in_a_notebook_every_figure_shows():
    api.run(SMALL | {"iters": 9}, out="o")
    plot = "study.plot('convergence');"
    cells = [
        f"import mpexp; study = mpexp.load('o'); {plot}",
        plot,
        "import matplotlib.pyplot as p; p.plot([1]);",
    ]
    cells.append("assert p.rcParams['font.size'] == 10 and p.isinteractive()")
    shown = []
    with run_kernel() as kernel:
        for cell in cells:
            messages = []
            reply = kernel.execute_interactive(cell, output_hook=messages.append, timeout=120)
            assert reply["content"]["status"] == "ok", reply["content"]
            shown.append(sum("image/png" in each["content"].get("data", {}) for each in messages))
    assert shown == [1, 1, 1, 0]


def test_a_curve_can_rest_on_more_seeds_than_files_may_be_open(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(recorder, "GROUP_ROWS", 3)
    study = api.run(SMALL | {"algo": "pg", "lambda": 0, "iters": 12, "seed": range(40)}, out="o")
    gaps = np.array([pd.read_parquet(path).gap for path in files("o")])
    study.plot("convergence")  # loads the fonts, which stay open
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (psutil.Process().num_fds() + 20, hard))
    try:
        (line,), _ = study.plot("convergence").get_legend_handles_labels()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    assert line.get_ydata() == pytest.approx(np.median(gaps / gaps[:, :1], axis=0))
