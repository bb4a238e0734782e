"""Test what a method and its data can report: logged values, an end, a budget and the truth."""

from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd
import pytest

import mpexp as api
from mpexp._internal.errors import UserError
from tests.parts import Damped, Saga, damped_steps
from tests.stored import files, numbers, write

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SMALL = {"data.n": 12, "data.d": 10, "jobs": 1}
FILE = """
    from dataclasses import dataclass

    import mpexp

    @dataclass
    class Heavy(mpexp.Method):
        step: float = 1.0
        momentum: float = 0.0

        def iterates(self, problem, alpha, rng):
            previous, step = alpha, self.step / problem.L2
            while True:
                pushed = alpha - step * problem.gradient(alpha) + self.momentum * (alpha - previous)
                previous, alpha = alpha, problem.prox(pushed, step)
                yield alpha, {"size": abs(alpha).sum(), "passes": 2}
"""


@dataclass
class Logging(api.Method):
    last: int = 10**6

    def iterates(self, problem, alpha, rng):
        for k, point in zip(range(1, self.last + 1), damped_steps(problem, alpha, 1), strict=False):
            yield point, {"square": k * k, "passes": k} | ({"late": 1} if k == 6 else {})


@pytest.mark.parametrize("more", [{}, {"record.every": 3}, {"timeout": 30}, {"jobs": 2, "repeats": 2}])
def test_logged_values_become_columns_and_passes_add_up(more):
    study = api.run(SMALL | {"algo": Logging(), "iters": 9} | more)
    trace = study.traces().query("iteration > 0")
    assert trace.square.tolist() == (trace.iteration**2).tolist()
    assert trace.late.notna().tolist() == (trace.iteration == 6).tolist()
    study.plot("convergence", x="passes", y="square", file="p.png")
    assert pd.read_csv("p.csv").x.max() == 45


def test_a_generator_that_ends_is_complete_and_is_not_run_again(capsys):
    settings = SMALL | {"algo": Logging(last=4), "iters": 9}
    assert api.run(settings).runs[["status", "steps"]].values.tolist() == [["complete", 4]]
    written = files()[0].stat().st_mtime_ns
    api.run(settings)
    assert files()[0].stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("logged", "words"), [({"a": "x"}, "must be one number"), ({"gap": 1}, "gap"), ({"passes": -1}, "passes")]
)
def test_a_bad_logged_value_is_named(logged, words):
    class Bad(api.Method):
        def iterates(self, problem, alpha, rng):
            for _ in count():
                yield alpha, logged

    with pytest.raises(RuntimeError, match=words):
        api.run(SMALL | {"algo": Bad(), "iters": 3, "fail_fast": True})


def test_methods_share_a_budget_of_passes():
    runs = api.run(SMALL | {"algo": ["pg", Saga(), Logging()], "max_passes": 1000}).runs
    assert dict(zip(runs.algo, runs.steps, strict=True)) == {"pg": 1000, "Saga": 12000, "Logging": 45}


@pytest.mark.parametrize("standardize", [False, True])
def test_exact_recovery_is_seen_where_distance_is_not_zero(standardize):
    data = {"data.noise": 0, "data.sparsity": 3, "data.d": 100, "data.standardize": standardize}
    measures = ["recovery_error", "support_errors", "distance"]
    study = api.run(data | {"algo": "corrective", "lambda": 0, "iters": 3, "measures": measures})
    first, last = study.traces().iloc[[0, -1]].itertuples()
    assert (first.recovery_error, first.support_errors) == (1, 3)
    assert (last.recovery_error < 1e-10, last.support_errors, last.distance > 0.5) == (True, 0, True)


def test_data_can_be_a_dict_with_the_truth():
    data = {"P": np.eye(3), "y": [3.0, 0, 4], "truth": [3.0, 0, 0]}
    study = api.run({"data": data, "algo": "pg", "lambda": 0, "iters": 1, "measures": ["recovery_error"]})
    assert study.traces().recovery_error.tolist() == pytest.approx([1, 4 / 3])
    with pytest.raises(UserError, match="true coefficients"):
        api.run({"data": (np.eye(3), np.ones(3)), "measures": ["recovery_error"]})
    assert len(files()) == 1


@pytest.mark.parametrize("step", [0.5, 1.5])
@pytest.mark.parametrize("d", [5, 30])
def test_the_step_of_pg_is_obeyed_and_its_bound_is_claimed_only_where_proven(step, d):
    study = api.run(SMALL | {"algo": ["pg", Damped()], "algo.step": step, "iters": 40, "data.d": d})
    assert study.runs.objective[0] == pytest.approx(study.runs.objective[1], rel=1e-10)
    claimed = study.rates.query("bound == 'guarantee' and kind == 'proven'")
    assert claimed.holds.tolist() == [True] * (step <= 1 or d == 5)


def test_the_l1_ball_has_the_optimum_of_the_lasso_with_that_norm():
    P, y = api.load_data("data.d=20")
    lasso = api.optimum(P, y, lam=0.1)
    radius = float(np.abs(lasso.coef).sum())
    run = api.run({"data": (P, y), "algo": "fista", "penalty": "l1_ball", "penalty.radius": radius}).runs
    assert run.optimum[0] == pytest.approx(lasso.value - 0.1 * radius, rel=1e-9)


@pytest.mark.parametrize("launcher", ["", "hydra/launcher=joblib"])
def test_a_class_runs_from_its_file_and_is_tuned_over_two_keys(here, mpexp, launcher, one_picture):
    write(here, {"heavy.py": FILE})
    line = "run -m algo=heavy.py:Heavy algo.step=0.5,1 algo.momentum=0,0.4 data.d=10 iters=200 "
    mpexp(line + launcher)
    before = numbers("outputs/default")
    assert "0 computed" in mpexp(line)
    assert numbers("outputs/default") == before
    joined = mpexp("table outputs/default --best algo.step,algo.momentum")
    assert joined == mpexp("table outputs/default --best algo.step --best algo.momentum")
    study = api.load("outputs/default")
    assert len(study.best(["algo.step", "algo.momentum"]).runs) == 1
    assert {"algo", "seed", "algo.step", "algo.momentum", "size"} <= set(study.traces(settings=True))
    mpexp("plot outputs/default convergence -o p.png --y size --x passes")
    mpexp("aggregate outputs/default")


@pytest.mark.parametrize(("name", "words"), [("heavy.py:Light", "Light"), ("light.py:Heavy", "light.py")])
def test_a_missing_class_or_file_is_named(here, mpexp, name, words):
    write(here, {"heavy.py": FILE})
    with pytest.raises(UserError, match=words):
        mpexp(f"run algo={name}")


def test_phase_shows_the_share_of_seeds_below_a_threshold(mpexp):
    grid = "data.n=10,40 data.sparsity=1,9 data.d=50 data.noise=0 lambda=0 repeats=3 iters=40"
    mpexp(f"run -m algo=corrective {grid} measures=[recovery_error] jobs=1")
    study = api.load("outputs/default")
    study.plot("phase", y="recovery_error", below=1e-3, file="p.png")
    last = study.traces(settings=True).groupby(["data.n", "data.sparsity", "seed"]).recovery_error.last()
    expected = (last < 1e-3).groupby(["data.n", "data.sparsity"]).mean()
    assert sorted(pd.read_csv("p.csv").share) == pytest.approx(sorted(expected))
    assert expected.min() == 0 < expected.max()


@pytest.mark.parametrize("kind", ["convergence", "bounds", "epsilon", "final", "profile", "rates"])
def test_a_plot_takes_limits_labels_and_colours(kind):
    study = api.run(SMALL | {"algo": ["pg", "rmp"], "lambda_ratio": [0.1, 0.5], "iters": 300})
    ax = api.panels(["a"]).axes[0]
    study = study if kind in ("epsilon", "final", "profile", "rates") else study.where({"lambda_ratio": 0.1})
    study = study.where({"algo": "pg"}) if kind in ("bounds", "rates", "epsilon") else study
    style = {"xlim": (1, 2), "ylim": (3, 4), "xlabel": "a $ b", "ylabel": "c", "colors": {"pg": "#010203"}}
    study.plot(kind, ax=ax, **style, **({"epsilon": 1e-3} if kind == "epsilon" else {}))
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_ylabel()) == ((1, 2), (3, 4), "c")
    assert "#010203" in [line.get_color() for line in ax.lines]
