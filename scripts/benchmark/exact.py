"""The optimum and `rmp` against the field's solvers, and the set-up of a large run."""

import os
import tracemalloc
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import svds

from mpexp import load_data, optimum, solve
from scripts.benchmark.measure import Row, fastest, growth, mpexp, python
from scripts.benchmark.text import real_text, ten_times
from tests.parts import Groups

SEED = int(os.environ.get("SEED", "0"))
PEERS = [name for name in ("skglm", "celer") if find_spec(name)]
HOPELESS = 3  # times our own time, and 2 s: the second peer is left out if it needs more
SPARSE = "data=sparse data.n=20000 data.d=44000 data.density=0.000656"
TEN_TIMES = "data=sparse data.n=200000 data.d=440000 data.density=0.0000656"


def gaussian(n: int, d: int, true: int, correlation: float = 0.0) -> tuple[Any, Any]:
    """Standard normal true coefficients, and noise a third the size of the signal."""
    P, _ = load_data({"data.n": n, "data.d": d, "data.correlation": correlation, "seed": SEED})
    rng = np.random.default_rng(SEED)
    signal = P[:, rng.choice(d, true, replace=False)] @ rng.standard_normal(true)
    return P, signal + signal.std() / 3 * rng.standard_normal(n)


def _fit(peer: str, P: Any, y: Any, lam: float, loss: str, intercept: bool, tol: float) -> Any:
    library = import_module(peer)
    if loss == "squared":
        model = library.Lasso(alpha=lam, fit_intercept=intercept, tol=tol, max_iter=100)
    elif peer == "celer":
        model = library.LogisticRegression(C=1 / (y.size * lam), tol=tol, max_iter=100)
    else:
        model = library.SparseLogisticRegression(alpha=lam, fit_intercept=intercept, tol=tol, max_iter=100)
    return np.ravel(model.fit(P, y).coef_)


def race(
    name: str,
    data: tuple[Any, Any],
    ratio: float,
    target: float,
    methods: Mapping[str, float | None] = {},
    loss: str = "squared",
    intercept: bool = False,
    rounds: int = 4,
) -> Iterator[Row]:
    """The optimum, and these methods, each with its target, against the better peer."""
    P, y = data
    lam = ratio * np.abs(P.T @ (y - intercept * y.mean())).max() / y.size / (2 if loss == "logistic" else 1)
    terms: Any = {"loss": loss, "intercept": intercept}

    def G(alpha: Any) -> float:
        return solve(P, y, lam, "cd", 0, alpha, **terms).objective[0]

    best = optimum(P, y, lam, **terms)
    at_zero = G(0 * best.coef)
    assert best.duality_gap <= 1e-14 * at_zero, f"{name} is certified only to {best.duality_gap}"
    enough = best.value + 1e-8 * (at_zero - best.value)
    calls: dict[str, Callable[[], object]] = {"ours": partial(optimum, P, y, lam, **terms)}
    (ours,) = fastest(calls["ours"], rounds=1, warm=False)
    for peer in PEERS:
        fit = partial(_fit, peer, P, y, lam, loss, intercept)
        if peer == "celer" and intercept and loss == "logistic":
            continue
        for tol in np.logspace(-1, -14, 27):
            began = perf_counter()
            if G(fit(tol)) <= enough:
                calls[peer] = partial(fit, tol)
                break
            if perf_counter() - began > max(HOPELESS * ours, 2) and len(calls) > 1:
                break
    for method in methods:
        objective = solve(P, y, lam, method, 20_000 if method == "armp" else 200_000).objective
        calls[method] = partial(solve, P, y, lam, method, int(np.flatnonzero(objective <= enough)[0]))
    times = dict(zip(calls, fastest(*calls.values(), rounds=15 if y.size < 100 else rounds), strict=True))
    peers = {peer: times[peer] for peer in PEERS if peer in times}
    theirs = ", ".join(f"{peer} {1e3 * seconds:.0f} ms" for peer, seconds in peers.items())
    least, where = min(peers.values(), default=np.nan), f"{name}, {ratio}·λ_max"
    yield Row(
        f"`optimum` over the peer: {where}, support {np.count_nonzero(best.coef):,}",
        f"{1e3 * times['ours']:.1f} ms; {theirs}",
        times["ours"] / least,
        at_most=target,
    )
    for method, most in methods.items():
        what = f"`{method}` to 1e-8 over the peer: {where}"
        yield Row(what, f"{1e3 * times[method]:.1f} ms", times[method] / least, at_most=most)


def peers() -> Iterator[Row]:
    for name, data in (
        ("500×5000, correlation 0.6", gaussian(500, 5000, 100, 0.6)),
        ("1000×5000", gaussian(1000, 5000, 200)),
    ):
        yield from race(name, data, 0.1, 1, {"rmp": 1.5})
        yield from race(name, data, 0.01, 1)
    yield from race("10000×500", gaussian(10_000, 500, 100), 0.01, 1.25)
    for ratio, methods in (0.1, {"rmp": 0.9, "armp": None}), (0.01, {"rmp": 2, "armp": None}), (0.001, {}):
        yield from race("Leukemia", load_data("data=leukemia"), ratio, 1 / 3, methods)
    for ratio in 0.1, 0.01:
        yield from race(
            "Leukemia, logistic", load_data("data=leukemia loss=logistic"), ratio, 1, loss="logistic"
        )


def other_terms() -> Iterator[Row]:
    P, y = load_data("data=leukemia")
    for iters in 1000, 5000:  # the first steps have supports of thousands
        armp = partial(solve, P, y, 0.01 * np.abs(P.T @ y).max() / y.size, "armp", iters)
        steps, gradients = fastest(armp, lambda iters=iters: [P.T @ y for _ in range(iters)])
        what = f"An `armp` step over a NumPy gradient: Leukemia, 0.01·λ_max, the first {iters:,}"
        yield Row(
            what,
            f"{1e6 * steps / iters:.3g} µs, {1e6 * gradients / iters:.3g} µs",
            steps / gradients,
            at_most=2,
        )
    for key, value in ("loss", "logistic"), ("penalty", "elastic_net"), ("penalty", "nonnegative"):
        P, y = load_data(f"data=leukemia {key}={value}")
        lam = 0.1 * np.abs(P.T @ y).max() / y.size / (2 if key == "loss" else 1)
        steps, gradients = fastest(
            partial(solve, P, y, lam, iters=10_000, **{key: value}),
            lambda P=P, y=y: [P.T @ y for _ in range(100)],
        )
        yield Row(
            f"A NumPy gradient over an `rmp` step: Leukemia, {value}",
            f"{1e4 * gradients:.3g} µs, {100 * steps:.3g} µs",
            100 * gradients / steps,
            at_least=10,
        )


def text() -> Iterator[Row]:
    P, y = real_text()
    name = f"text {P.shape[0]:,}×{P.shape[1]:,}"
    for intercept, ratios in (False, (0.0035, 0.0012, 0.0004)), (True, (0.015, 0.005, 0.0017)):
        for ratio in ratios:
            yield from race(name + ", intercept" * intercept, (P, y), ratio, 1, intercept=intercept)
    for intercept, ratios in (False, (0.0035, 0.0005)), (True, (0.014, 0.0025)):
        for ratio in ratios:
            yield from race(
                f"{name}, logistic" + ", intercept" * intercept, (P, y), ratio, 1, {}, "logistic", intercept
            )
    large = ten_times(P, y)
    yield from race(f"text with ten times the non-zeros, {large[0].nnz:,}", large, 0.0012, 1)
    shares = []
    for X, t in (P, y), large:
        tracemalloc.start()
        optimum(X, t, 0.0004 * np.abs(X.T @ t).max() / t.size)
        shares.append(
            tracemalloc.get_traced_memory()[1] / (X.data.nbytes + X.indices.nbytes + X.indptr.nbytes)
        )
        tracemalloc.stop()
    what = "The optimum's working memory over P's stored size, on both"
    yield Row(what, ", ".join(f"{share:.2f}" for share in shares), max(shares), at_most=5)


def groups() -> Iterator[Row]:
    """The optimum under a user's penalty, against the loop that its author would write."""
    P, y = load_data("data.n=500 data.d=5000")
    penalty, n = Groups(), y.size
    lam = 0.1 * penalty.dual_norm(P.T @ y / n)

    def fista() -> None:
        step = n / svds(P, 1, return_singular_vectors=False)[0] ** 2
        alpha = z = np.zeros(P.shape[1])
        t = 1.0
        for k in count(1):
            new = penalty.prox(z - step * P.T.dot(P @ z - y) / n, step * lam)
            t = 1.0 if (z - new) @ (new - alpha) > 0 else t
            t, before = (1 + np.sqrt(1 + 4 * t * t)) / 2, t
            alpha, z = new, new + (before - 1) / t * (new - alpha)
            if k % 10 == 0:
                u = P @ alpha - y
                s = -P.T.dot(u) / n
                scale = min(1, lam / penalty.dual_norm(s))
                gap = (1 - scale) ** 2 * (u @ u) / (2 * n) + lam * penalty.value(alpha) - scale * s @ alpha
                if gap <= 1e-13 * (y @ y) / (2 * n):
                    return

    ours, theirs = fastest(partial(optimum, P, y, lam, penalty=penalty), fista, rounds=2)
    what = "The group LASSO's optimum at 500×5,000, over a NumPy FISTA with restarts to 1e-13"
    yield Row(what, f"{ours:.3g} s, {theirs:.3g} s", ours / theirs, at_most=5)


MEMORY = """
import sys, time, tracemalloc, numpy as np, mpexp
P, y = mpexp.load_data(f"data.n={sys.argv[1]} data.d={sys.argv[2]} data.sparsity=200")
lam = 0.1 * np.abs(P.T @ y).max() / y.size
mpexp.optimum(P, y, lam)
tracemalloc.start()
began = time.perf_counter()
mpexp.optimum(P, y, lam)
open("result", "w").write(f"{time.perf_counter() - began} {tracemalloc.get_traced_memory()[1] / P.nbytes}")
"""


def large() -> Iterator[Row]:
    P, _ = load_data("data.n=2500 data.d=5000")
    (svd,) = fastest(partial(np.linalg.svd, P, full_matrices=False), rounds=1, warm=False)
    with TemporaryDirectory() as folder:
        mpexp("run data.n=300 data.d=600 out=warm", folder)
        whole = mpexp("run data.n=2500 data.d=5000 iters=300 jobs=1", folder)[0]
        yield Row(
            "A whole run of 300 steps at 2,500×5,000, over one thin SVD of its P",
            f"{whole:.3g} s, {svd:.3g} s",
            whole / svd,
            at_most=1 / 3,
        )
        found = []
        for size in ("1000", "5000"), ("3000", "16667"):
            python("-c", MEMORY, *size, folder=folder)
            found.append([float(number) for number in Path(folder, "result").read_text().split()])
    (small, small_share), (big, big_share) = found
    yield Row(
        "Time of the optimum, 3,000×16,667 over 1,000×5,000", f"{big:.3g} s, {small:.3g} s", big / small
    )
    yield Row(
        "Its working memory over P's size, at the worse of those",
        f"{big_share:.2f}, {small_share:.2f}",
        max(big_share, small_share),
        at_most=1,
    )


def sparse() -> Iterator[Row]:
    P, y = load_data(f"{SPARSE} seed={SEED}")
    P.indices, P.indptr = P.indices.astype(np.int32), P.indptr.astype(np.int32)  # as the peers need them
    yield from race(f"sparse 20,000×44,000 with {P.nnz:,} non-zeros", (csc_matrix(P), y), 0.002, 1.5)
    with TemporaryDirectory() as folder:
        mpexp("run data=sparse data.n=200 iters=5 bounds=basic out=warm", folder)
        small, big = (mpexp(f"run {size} lambda_ratio=0.002", folder) for size in (SPARSE, TEN_TIMES))
    yield Row("Memory of its whole run, over 500 MB", f"{small[1]:.0f} MB", small[1] / 500, at_most=1)
    yield from growth("ten times the non-zeros, rows and columns", small, big)


def csv() -> Iterator[Row]:
    import pandas as pd

    with TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        pd.DataFrame(np.random.default_rng(SEED).standard_normal((20_000, 500)).round(6)).add_prefix(
            "x"
        ).to_csv(path, index=False)

        def afresh() -> None:
            path.touch()
            load_data({"data": "file", "data.path": path})

        ours, theirs = fastest(afresh, partial(pd.read_csv, path), rounds=3)
    yield Row(
        "`load_data` of a 20,000×500 CSV, over pandas",
        f"{ours:.3g} s, {theirs:.3g} s",
        ours / theirs,
        at_most=3,
    )
