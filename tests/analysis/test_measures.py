"""Test measures and costs, through five published experiments."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csc_array

import mpexp as api
from mpexp._internal.errors import UserError
from tests.parts import Damped, Saga
from tests.stored import files, metadata

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SMALL = {"data.n": 12, "data.d": 6, "iters": 30, "jobs": 1}


def drawn(study, kind, name="drawn", **options):
    study.plot(kind, file=f"{name}.png", width=3.25, **options)
    return dict(list(pd.read_csv(f"{name}.csv").groupby("series")))


def test_coordinate_rules_can_be_compared_by_passes():
    sweep = {"algo": ["gs", "cd", "pg"], "algo.order": ["random", "cyclic"], "data.d": 100, "tol": 1e-10}
    study = api.run(sweep | {"iters": 100_000}, out="o")
    curves = drawn(study, "convergence", "nutini", x="passes")
    steps, passes = study.table().iloc[0], study.table(cost="passes").iloc[0]
    assert passes["cd (order=cyclic)"] == pytest.approx(steps["cd (order=cyclic)"] / 100)
    assert passes["cd (order=cyclic)"] < passes["pg"] == steps["pg"] < steps["cd (order=cyclic)"]
    assert curves["cd (order=cyclic)"].x.max() < curves["pg"].x.max()


def test_saga_is_drawn_as_the_mean_over_seeds_on_fixed_data():
    data = {"data.n": 200, "data.d": 20, "data.correlation": 0.9, "data.seed": 0, "seed": range(5)}
    api.run(data | {"algo": Saga(), "iters": 6000, "record.every": 100}, out="o")
    study = api.run(data | {"algo": "pg", "iters": 30}, out="o")
    curves = drawn(study, "convergence", "saga", x="passes", mean=True)
    saga = study.runs[study.runs.algo == "Saga"]
    assert study.runs.optimum.nunique() == 1
    assert saga.gap.nunique() == 5
    assert curves["Saga"].iloc[-1][["x", "y"]].tolist() == pytest.approx([30, saga.relative_gap.mean()])
    assert curves["Saga"].y.iloc[-1] < curves["pg"].y.iloc[-1]


def test_the_distance_falls_linearly_once_the_support_settles():
    sweep = {"algo": ["pg", "fista"], "data.d": 200, "iters": 900, "measures": ["distance"]}
    study = api.run(sweep, out="o")
    curve = drawn(study, "convergence", "liang", y="distance")["pg"].set_index("x").y
    P, y = api.load_data({"data.d": 200})
    pg = study.runs.set_index("algo").loc["pg"]
    on_support = P[:, api.optimum(P, y, pg["lambda"]).coef != 0]
    rate = 1 - np.linalg.svd(on_support)[1][-1] ** 2 / np.linalg.norm(P, 2) ** 2
    late = curve[curve.index > pg.support_settled + 200]
    assert (late.iloc[-1] / late.iloc[0]) ** (1 / np.ptp(late.index)) == pytest.approx(rate, abs=1e-3)


def test_test_error_shows_early_stopping_and_the_best_lambda():
    data = {"data.d": 45, "data.noise": 1.5, "data.test": 2000, "measures": ["test_error"], "seed": range(5)}
    path = api.run(data | {"algo": "pg", "lambda": 0, "iters": 3000}, out="path")
    along = drawn(path, "convergence", "stopping", y="test_error", log_x=True)["pg"].y
    ends = api.run(data | {"lambda_ratio": "logspace(0.001,1,10)", "record.every": 1000}, out="ends")
    final = drawn(ends, "final", "final", x="lambda_ratio", y="test_error")["rmp"].y
    for errors in along, final:
        assert errors.min() < 0.8 * min(errors.iloc[0], errors.iloc[-1])


def test_a_profile_compares_each_method_at_its_best_setting():
    sweep = {"algo": [*(Damped(step) for step in (0.5, 1.0, 1.5, 3.0)), "fista", "gs"], "tol": 1e-7}
    study = api.run(sweep | {"data.d": [20, 80], "seed": range(10), "iters": 300}, out="o")
    curves = drawn(study, "profile", "profile", epsilon=1e-6, best="algo.step")
    chosen = study.best("algo.step").runs
    assert set(chosen[chosen.algo == "Damped"]["algo.step"].astype(float)) == {1.5}
    steps = chosen.merge(study.epsilon.query("epsilon == 1e-6"))
    costs = (
        steps.pivot(index=["d", "seed"], columns="label", values="iterations").astype(float).fillna(np.inf)
    )
    assert costs.shape == (20, 3)
    for label, curve in curves.items():
        ratios = costs[label] / costs.min(axis=1)
        assert curve.y.tolist() == pytest.approx([(ratios <= tau * (1 + 1e-12)).mean() for tau in curve.x])


def l1_norm(problem, alpha, optimum):
    return abs(alpha).sum()


@pytest.mark.parametrize("algo", ["rmp", "cd", "sklearn"])
@pytest.mark.parametrize("sparse", [False, True])
def test_each_measure_equals_its_formula(algo, sparse):
    rng = np.random.default_rng(0)
    P, P_test = rng.integers(0, 3, (2, 15, 6)) * 1.0
    y, y_test = 3 + rng.standard_normal((2, 15))
    data = (csc_array(P), y, csc_array(P_test), y_test) if sparse else (P, y, P_test, y_test)
    sweep = {
        "data": data,
        "algo": algo,
        "intercept": True,
        "lambda": 0.05,
        "iters": 9,
        "record.iterates": True,
    }
    study = api.run(
        sweep | {"measures": ["distance", "stationarity", "test_error", l1_norm], "jobs": 1}, out="o"
    )
    best, centred = api.optimum(P, y, 0.05, intercept=True).coef, P - P.mean(axis=0)
    L2 = np.linalg.norm(centred, 2) ** 2 / 15
    for row in study.traces().itertuples():
        v = row.coef - centred.T @ (centred @ row.coef - y) / 15 / L2
        mapping = L2 * np.linalg.norm(row.coef - np.sign(v) * np.maximum(abs(v) - 0.05 / L2, 0))
        error = np.mean((P_test @ row.coef + np.mean(y - P @ row.coef) - y_test) ** 2)
        expected = [np.linalg.norm(row.coef - best), mapping, error, abs(row.coef).sum()]
        assert [row.distance, row.stationarity, row.test_error, row.l1_norm] == pytest.approx(
            expected, abs=1e-10
        )
    assert study.runs.l1_norm.tolist() == [row.l1_norm]


def test_one_more_measure_reruns_only_what_lacks_it_and_an_edit_is_noticed():
    def times():
        return [metadata(path)["written"] for path in files("o")]

    def scaled(problem, alpha, optimum):
        return scale * abs(alpha).sum()

    scale = 1
    api.run(SMALL | {"algo": "pg", "measures": [scaled]}, out="o")
    api.run(SMALL | {"algo": "rmp"}, out="o")
    before = times()
    first = api.run(SMALL | {"algo": ["pg", "rmp"], "measures": [scaled]}, out="o").runs.scaled
    assert [now == then for now, then in zip(times(), before, strict=True)] == [True, False]
    scale = 2
    second = api.run(SMALL | {"algo": ["pg", "rmp"], "measures": [scaled]}, out="o").runs.scaled
    assert second.tolist() == (2 * first).tolist()


@pytest.mark.parametrize("fault", [lambda alpha: 1 / 0, lambda alpha: alpha, lambda alpha: None])
def test_a_bad_measure_fails_its_run_by_name(fault):
    def broken(problem, alpha, optimum):
        return fault(alpha) if alpha.any() else 0

    study = api.run(SMALL | {"measures": [broken]}, out="o")
    assert study.runs.status.tolist() == ["failed"]
    assert "broken" in study.runs.failure[0]


def test_test_error_needs_held_out_rows():
    with pytest.raises(UserError, match=r"data\.test"):
        api.run(SMALL | {"measures": ["test_error"]}, out="o")


@pytest.mark.parametrize("data", ["gaussian", "sparse data.n=40 data.d=60 data.density=0.1"])
def test_a_generator_keeps_its_data_beside_held_out_rows(data):
    (P, y), (same_P, same_y) = api.load_data(f"data={data}"), api.load_data(f"data={data} data.test=7")
    assert abs(P - same_P).max() == 0
    assert np.array_equal(y, same_y)


def test_nothing_of_the_held_out_rows_leaks():
    seen = []

    def look(problem, alpha, optimum):
        seen.append((problem.P, problem.y, *problem.test))
        return 0

    rng = np.random.default_rng(0)
    P, y = rng.standard_normal((20, 3)), np.arange(20.0)
    sweep = {"data.test": 0.25, "iters": 0, "measures": [look], "jobs": 1}
    api.run(sweep | {"data": (P, y)}, out="raw")
    held = seen[-1][3].astype(int)
    kept = np.setdiff1d(np.arange(20), held)
    assert seen[-1][1].tolist() == kept.tolist()
    api.run(sweep | {"data": (P, y), "data.standardize": True}, out="scaled")
    for found, whole in zip(seen[-1][2:], (P, y), strict=True):
        assert found == pytest.approx((whole[held] - whole[kept].mean(axis=0)) / whole[kept].std(axis=0))


def test_a_warm_start_is_faster_from_the_gap_at_zero():
    P, y = api.load_data(SMALL)
    near = 0.99 * api.optimum(P, y, 0.01).coef
    study = api.run(SMALL | {"algo": "pg", "lambda": 0.01, "init": ["zero", near], "iters": 2000}, out="o")
    assert "--relative-to zero" in study.table(format="markdown").replace("\\", "")
    warm, cold = study.table(relative_to="zero").pg
    assert warm < cold


def test_a_solver_has_no_passes():
    study = api.run(SMALL | {"algo": ["pg", "sklearn"]}, out="o")
    with pytest.warns(UserWarning, match="no passes: sklearn"):
        assert study.table(0.1, cost="passes").columns.tolist() == ["pg"]


def test_aggregate_draws_each_measure(mpexp, here):
    mpexp("run -m data.n=9 data.d=3,5 iters=9 'measures=[distance]' out=o jobs=1")
    mpexp("aggregate o")
    report = (here / "o/index.html").read_text(encoding="utf-8")
    assert "distance_vs_iteration.pdf" in report
    assert "final_distance_vs_d.pdf" in report


def test_a_numeric_step_is_swept_beside_gs(mpexp, here):
    (here / "own/algo").mkdir(parents=True)
    (here / "own/algo/mine.yaml").write_text("_target_: tests.parts.Damped\nstep: 1.0")
    mpexp("run --config-dir own -m algo=mine,gs algo.step=0.5,1 data.n=9 data.d=3 iters=9 out=o jobs=1")
    assert sorted(api.load("o").runs.label) == ["gs", "mine (step=0.5)", "mine (step=1)"]
