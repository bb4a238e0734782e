"""Run one set of tests over every method in conf/algo/, and each of its variants."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpexp
from mpexp._internal.errors import Unsupported
from mpexp.algorithms import guarantees
from mpexp.algorithms.guarantees import global_bound
from mpexp.algorithms.method import Method
from mpexp.config import catalog
from mpexp.data.streams import random_stream
from mpexp.problem.matrix import Matrix
from mpexp.problem.optimum.solve import find_optimum
from mpexp.runner.steps.rounding import final_rounding_floor
from mpexp.theory.exact_mu1 import exact_mu1
from mpexp.theory.rounding import crosses_bound
from tests import problems
from tests.problems import LOSSES, PENALTIES, all_shapes, follow, seeds

NAMES = sorted(path.stem for path in (catalog.CONF / "algo").glob("*.yaml"))
NAMES = [
    name
    for name in NAMES
    if issubclass(catalog.target_class("algo", catalog.builtin_config("algo", name)), Method)
]
VARIANTS = [(name, {}) for name in NAMES] + [
    ("gs", {"step": "l2"}),
    ("gs", {"step": "coordinate"}),
    ("fista", {"restart": True}),
    ("cd", {"order": "cyclic"}),
]
each = pytest.mark.parametrize(
    ("name", "options"), VARIANTS, ids=[f"{n}{list(o.values())}" for n, o in VARIANTS]
)
# Not 0.5: there a zero column ties with the oracle's atom, and rounding may pick either minimiser.
ratios = st.sampled_from([0, 1e-3, 0.1, 0.6, 1.5])


def built(name, options):
    return catalog.instantiate("algo", catalog.builtin_config("algo", name) | options, Method)


def supported(method, penalty):
    try:
        method._check_supports(LOSSES["squared"], PENALTIES[penalty])
    except Unsupported:
        return "l1"
    return penalty


@pytest.mark.parametrize("name", NAMES)
def test_yaml_defaults_equal_the_class_defaults(name):
    method = built(name, {})
    assert vars(method) == vars(type(method)())


@each
@settings(max_examples=40)
@given(
    seeds,
    all_shapes,
    ratios,
    st.sampled_from(["squared", "squared", "logistic"]),
    st.sampled_from(["l1", *PENALTIES]),
)
def test_each_method_descends_and_stays_under_its_proven_bounds(
    name, options, seed, shape, ratio, loss, penalty
):
    rng, method = np.random.default_rng(seed), built(name, options)
    ratio = ratio or (0.01 if loss == "logistic" else 0)
    p = problems.problem(shape, rng, ratio, loss, supported(method, penalty))
    alpha, best, steps = (
        problems.start(p, rng),
        find_optimum(p),
        300 if p.is_lasso and name != "ultimate" else 25,
    )
    trace, objective, gap = follow(method, p, alpha, steps, best)

    size = max(objective[0], p.objective(0 * alpha))
    assert objective[-1] == pytest.approx(p.objective(trace.alpha), abs=1e-12 * size)
    assert gap == pytest.approx(objective - best.value, abs=1e-11 * size)
    if name not in ("fista", "armp"):  # their momentum may carry them uphill
        assert np.diff(objective).max() <= 1e-12 * size

    def mu1(matrix):  # the exact value gives the tightest bound
        return (exact_mu1(matrix) or 0.0) * (1 - 1e-9)

    known = p._with_constants(True, mu1)
    bound = global_bound(method, known, alpha, best)
    settled = trace.meter.settled
    local = guarantees.local_bound(method, known, trace.alpha, best, (settled, gap[settled]))
    floor = final_rounding_floor(p, best, np.abs([alpha, trace.alpha, best.coef]).max(axis=0), steps, bound)
    for each_bound in bound, local:
        if each_bound and each_bound.kind == "proven":
            assert not crosses_bound(gap, each_bound.at(np.arange(steps + 1), gap[0]), floor).any()


@pytest.mark.parametrize(
    ("name", "options"), [v for v in VARIANTS if "_compiled_form" in vars(type(built(*v)))]
)
@pytest.mark.parametrize("loss", LOSSES)
@settings(max_examples=40)
@given(
    seeds,
    st.sampled_from(["tall", "wide", "square", "zero_column", "scaled"]),
    ratios,
    st.sampled_from(list(PENALTIES)),
    st.booleans(),
)
def test_the_compiled_loop_equals_the_plain_form(name, options, loss, seed, shape, ratio, penalty, intercept):
    rng, method = np.random.default_rng(seed), built(name, options)
    intercept = intercept and shape == "tall"  # two centred rows would make all columns parallel, and tied
    p = problems.problem(shape, rng, ratio or (0.01 if loss == "logistic" else 0), loss, penalty, intercept)
    alpha = problems.start(p, rng)
    # Under a ridge each step of rmp can magnify rounding several times, so few steps can be compared.
    is_magnified = (name, penalty) == ("rmp", "elastic_net")
    steps = 6 if is_magnified else 20
    plain = [a.copy() for a in islice(method.iterates(p, alpha.copy(), random_stream(1, "method")), steps)]
    trace, objective, _ = follow(method, p, alpha, steps)
    assert objective[1:] == pytest.approx(
        [p.objective(a) for a in plain], rel=1e-6 if is_magnified else 1e-10, abs=1e-13 * objective[0]
    )
    assert trace.alpha == pytest.approx(plain[-1], rel=1e-7, abs=1e-4 if is_magnified else 1e-7)


@each
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
def test_each_method_reaches_the_optimum_or_refuses_the_problem(name, options, loss, penalty):
    rng = np.random.default_rng(0)
    P, y = rng.standard_normal((30, 4)), np.sign(rng.standard_normal(30))
    arguments = {"iters": 300, "loss": loss, "penalty": penalty, **options}
    if supported(built(name, options), penalty) != penalty:
        with pytest.raises(Unsupported, match="penalty=l1"):
            mpexp.solve(P, y, 0.02, name, **arguments)
        return
    best = find_optimum(problems.Problem(Matrix(P), y, 0.02, LOSSES[loss], PENALTIES[penalty]))
    assert best.coef.any()
    assert mpexp.solve(P, y, 0.02, name, **arguments).coef == pytest.approx(best.coef, abs=1e-6)


@each
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_rescaling_the_data_does_not_change_the_steps(name, options, factor):
    rng = np.random.default_rng(0)
    P, y = rng.standard_normal((8, 20)), rng.standard_normal(8)
    gaps = []
    for c in 1, factor:
        p = problems.Problem(Matrix(c * P), c * y, 0.05 * c**2)
        gap = follow(built(name, options), p, np.zeros(20), 60, find_optimum(p))[2]
        gaps.append(gap / gap[0])
    assert gaps[1] == pytest.approx(gaps[0], rel=1e-6, abs=1e-20)


@each
def test_each_method_is_repeatable_and_does_not_modify_its_input(name, options):
    rng = np.random.default_rng(0)
    given = rng.standard_normal((6, 9)), rng.standard_normal(6), rng.standard_normal(9)
    P, y, alpha = copies = [array.copy() for array in given]
    first, second = (mpexp.solve(P, y, 0.1, name, 30, alpha, **options) for _ in range(2))
    assert first.objective.shape == (31,)
    assert first.objective.tolist() == second.objective.tolist()
    assert all((a == b).all() for a, b in zip(given, copies, strict=True))


@each
def test_a_zero_target_stays_at_zero(name, options):
    solution = mpexp.solve(np.arange(12.0).reshape(3, 4), np.zeros(3), 0.1, name, 5, **options)
    assert not solution.coef.any()
    assert not solution.objective.any()
