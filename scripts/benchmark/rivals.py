"""Is the race fair? Each rival's stored times, against the library called directly with its own tolerance."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import mpexp
from scripts.benchmark.exact import PEERS, gaussian
from scripts.benchmark.measure import Row, fastest

GAPS = np.logspace(-2, -10, 9)
TOLERANCES = np.logspace(0.5, -24, 99)  # raw units move skglm's far from 1
LONGEST_CALL = 0.5  # seconds


def _fit(library: str, P: Any, y: Any, lam: float, loss: str, intercept: bool, tol: float) -> Any:
    module = import_module("sklearn.linear_model" if library == "sklearn" else library)
    options = {"tol": tol, "fit_intercept": intercept, "max_iter": 10_000 if library == "sklearn" else 100}
    if loss == "squared":
        model = module.Lasso(alpha=lam, **options)
    elif library == "skglm":
        model = module.SparseLogisticRegression(alpha=lam, **options)
    elif library == "celer":
        model = module.LogisticRegression(C=1 / (y.size * lam), **options)
    else:
        solver = "saga" if intercept else "liblinear"
        model = module.LogisticRegression(
            l1_ratio=1, C=1 / (y.size * lam), solver=solver, random_state=0, **options
        )
    return np.ravel(model.fit(P, y).coef_)


def _own_times(library: str, P: Any, y: Any, lam: float, loss: str, intercept: bool) -> dict[float, float]:
    """The least time to each gap, over quarter decades of tolerance."""
    terms = {"loss": loss, "intercept": intercept}
    least = mpexp.optimum(P, y, lam, **terms).value

    def gap(alpha: Any) -> float:
        return mpexp.solve(P, y, lam, "pg", 0, alpha, **terms).objective[0] - least

    first, times = gap(np.zeros(P.shape[1])), {}
    _fit(library, P, y, lam, loss, intercept, TOLERANCES[0])
    for tol in TOLERANCES:
        call, answers = partial(_fit, library, P, y, lam, loss, intercept, tol), []
        (seconds,) = fastest(lambda call=call, answers=answers: answers.append(call()), rounds=1, warm=False)
        if seconds > LONGEST_CALL:
            break
        if reached := [level for level in GAPS if level not in times and gap(answers[0]) <= level * first]:
            times |= dict.fromkeys(reached, min(seconds, *fastest(call, rounds=3, warm=False)))
        if len(times) == GAPS.size:
            break
    return times


def _worst(library: str, P: Any, y: Any, loss: str, intercept: bool) -> float:
    """The largest ratio of our stored time to the library's own, over the gaps that it reaches in time."""
    settings = {"data": (P, y), "algo": library, "loss": loss, "intercept": intercept, "lambda_ratio": 0.03}
    with TemporaryDirectory() as out:
        study = mpexp.run(settings | {"tol": GAPS[-1], "jobs": 1, "timeout": 2 * LONGEST_CALL}, out=out)
        trace, lam = study.traces(), study.runs["lambda"][0]
    own = _own_times(library, P, y, lam, loss, intercept)
    ours = {level: trace.seconds[trace.gap <= level * trace.gap[0]].min() for level in own}
    return max((np.nan_to_num(ours[level], nan=np.inf) / own[level] for level in own), default=0.0)


def fairness() -> Iterator[Row]:
    wide, tall = gaussian(200, 3000, 30, 0.6), gaussian(3000, 100, 60, 0.6)
    P, y = mpexp.load_data("data=diabetes data.standardize=false")
    cases = {
        "wide, 200×3000": [(*wide, "squared", False)],
        "tall, 3000×100": [(*tall, "squared", False)],
        "raw diabetes, d = 10, times 1e-7, 1 and 1e5": [
            (c * P, c * y, "squared", False) for c in (1e-7, 1, 1e5)
        ],
        "logistic, wide and tall": [(X, np.sign(t), "logistic", False) for X, t in (wide, tall)],
        "the same with an intercept": [(X, np.sign(t + t.std()), "logistic", True) for X, t in (wide, tall)],
    }
    for name, problems in cases.items():
        libraries = [each for each in ("sklearn", *PEERS) if each != "celer" or not problems[0][-1]]
        worst = {library: max(_worst(library, *problem) for problem in problems) for library in libraries}
        measured = ", ".join(f"{library} {ratio:.2f}" for library, ratio in worst.items())
        yield Row(
            f"A rival's stored time over its own best: {name}", measured, max(worst.values()), at_most=2
        )
