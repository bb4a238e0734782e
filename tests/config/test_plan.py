"""Test how overrides become the points of a sweep."""

import shlex

import pytest

from mpexp._internal.errors import UserError
from mpexp.config.composer import ConfigComposer
from mpexp.runner.plan import plan_sweep


@pytest.fixture(scope="module")
def composer():
    return ConfigComposer(tell=print)


@pytest.fixture
def planned(composer, here):
    return lambda line, multirun=True: plan_sweep("run", composer, shlex.split(line), multirun)


def values(points, key):
    return sorted({point.identity.get(key) for point in points}, key=lambda value: (value is None, value))


def test_logspace_values_are_rounded_for_whole_number_keys(planned):
    points = planned("lambda=0,logspace(1e-7,1,8) data.d=logspace(1,10,12) iters=1e6")
    assert values(points, "lambda") == [0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1]
    assert values(points, "data.d") == [1, 2, 3, 4, 5, 7, 8, 10]
    assert len(points) == 9 * 8
    assert repr(points[0].settings.iters) == "1000000"
    assert values(planned("data.noise=linspace(0,1,3) seed=range(2)"), "data.noise") == [0, 0.5, 1]


def test_a_key_applies_to_the_methods_that_have_it(planned):
    points = planned("algo=pg,gs algo.step=l1,l2")
    assert [point.title.split(" gaussian")[0] for point in points] == ["pg", "gs", "gs step=l2"]


def test_the_command_line_wins_over_a_named_sweep(planned):
    points = planned("sweep=lambda lambda_ratio=0.5 algo=cd seed=4", multirun=False)
    assert [(p.settings.lam, p.settings.lambda_ratio, str(p.settings.out)) for p in points] == [
        (None, 0.5, "outputs/lambda")
    ]
    assert values(planned("sweep=phase lambda=0"), "lambda_ratio") == [None]
    assert len(planned("sweep=dimension", multirun=False)) == 2 * 21 * 3


def test_a_named_sweep_leaves_out_a_method_that_cannot_run(planned, capsys):
    assert len(planned("sweep=methods")) == 7
    assert "ultimate" not in values(planned("sweep=methods penalty=nonnegative"), "algo.name")
    assert "algo=ultimate needs penalty=l1" in capsys.readouterr().out


def test_a_runs_name_depends_only_on_settings_that_change_its_numbers(planned):
    def name(line):
        return planned(line)[0].name

    assert name("") == name("lambda_ratio=0.1 iters=1e4 data.n=50.0 jobs=1 bounds=sdp record.every=5 out=x")
    assert name("lambda=1") == name("lambda=1.0")
    assert name("data=diabetes") == name("data=diabetes data.n=442")
    others = [
        "",
        "seed=1",
        "tol=0.1",
        "init=random",
        "data.noise=0.51",
        "lambda=0.1",
        "lambda_ratio=0.10000001",
    ]
    assert len({name(line) for line in others}) == len(others)


def test_each_point_has_a_command_that_repeats_only_it(planned, here):
    (here / "l'été, (1).csv").write_text("a,b,y\n1.5,2,3\n4,5,7\n")
    for line in (
        "sweep=methods repeats=2 tol=1e-9",
        'data=file "data.path=l\'été, (1).csv" data.drop=[a] lambda=0,1',
    ):
        for point in planned(line):
            (again,) = planned(point.command.removeprefix("mpexp run"), multirun=False)
            assert again.path == point.path


def test_random_features_take_another_source_and_interpolations(planned):
    (point,) = planned(
        "data=random_features data.source=gaussian data.source.d=7 data.n=9 'data.d=${data.n}'"
    )
    assert [point.identity[key] for key in ("data.source.d", "data.n", "data.d")] == [7, 9, 9]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("algo=sgd", "no algo=sgd. Choose from armp, cd"),
        ("sweep=wide", "Choose from acceleration, dimension"),
        ("lamda=1", "Did you mean lambda"),
        ("algo=pg,rmp algo.restart=true", "has the key algo.restart"),
        ("algo=gs algo.step=l3", "l1, l2, coordinate"),
        ("+algo.speed=3", "speed"),
        ("lambda=0.1,-1", "lambda must be .* not negative"),
        ("lambda=nan", "finite"),
        ("lambda=1 lambda_ratio=1", "not both"),
        ("lambda=logspace(0,1,5)", "Each end"),
        ("data.n=0", "data.n must be a whole number, at least 1"),
        ("data.d=2.5", "whole number"),
        ("iters=many", "whole number"),
        ("data=diabetes data.d=5,11", "too large for the data, which has 10 columns"),
        ("data=random_features data.source=diabetes data.m=11", "data.m=11"),
        ("data=diabetes loss=logistic", "two classes"),
        ("loss=logistic lambda=1,0", "separable"),
        ("algo=ultimate penalty=elastic_net", "needs penalty=l1"),
        ("penalty=elastic_net penalty.l1_ratio=0", "l1_ratio"),
        ("data=file", "needs a file"),
        ("data=file data.path=nowhere.csv", "No such file"),
        ("init=nowhere.npy", "init must be"),
        ("bounds=tight", "none, basic, spectral, sdp"),
        ("sdp.backend=cvxpy sdp.solver=none_such", "CLARABEL"),
        ("rmp", "key=value"),
        ("data.n=1000000 data.d=1000000", "limits.entries=1000000000000"),
        ("iters=1e12", "limits.steps"),
        ("iters=1e7 record.iterates=true", "limits.iterates"),
        ("seed=range(1000000000000)", "limits.points"),
        ("lambda=logspace(1,2,1e12)", "limits.points"),
    ],
)
def test_a_mistake_is_refused_before_any_work(planned, here, line, cause):
    with pytest.raises(UserError, match=cause):
        planned(line)
    assert not list(here.iterdir())


def test_a_limit_can_be_raised_and_a_sweep_needs_its_flag(planned):
    assert planned("iters=1e12 limits.steps=1e12")[0].settings.iters == 10**12
    with pytest.raises(UserError, match="Add -m"):
        planned("seed=1,2", multirun=False)
