"""The methods and the SDP, against NumPy and CVXPY."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from mpexp import geometry, solve
from mpexp._internal.workers import cpu_count
from mpexp.algorithms.pg import ProximalGradient
from mpexp.algorithms.rmp import rmp_step
from mpexp.algorithms.ultimate import Ultimate
from mpexp.data.gaussian import Gaussian
from mpexp.data.leukemia import Leukemia
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem
from mpexp.theory.sdp import SdpSolver, sdp_matrices
from scripts.benchmark.measure import Row, fastest, mpexp


def problem(data: str, ratio: float) -> Problem:
    P, y = (Leukemia(standardize=True) if data == "Leukemia" else Gaussian()).load(0, False, 10**9)
    return Problem(Matrix(P), y, ratio * np.abs(P.T @ y).max() / y.size)


def numpy_rmp(p: Problem, count: int) -> None:
    """The loop that a NumPy user would write, with the objective at each step as `solve` gives it."""
    alpha, residual, objective = np.zeros(p.d), -p.y, []
    for _ in range(count):
        new = rmp_step(alpha, p.P.T @ residual / p.n, p.lam, p.L1)
        moved = np.flatnonzero(new != alpha)
        alpha, residual = new, residual + p.P[:, moved] @ (new[moved] - alpha[moved])
        objective.append(residual @ residual / (2 * p.n) + p.lam * np.abs(alpha).sum())


def numpy_pg(p: Problem, count: int) -> None:
    for alpha in islice(ProximalGradient().iterates(p, np.zeros(p.d), np.random.default_rng(0)), count):
        p.objective(alpha)


def steps() -> Iterator[Row]:
    for algo, plain, data, ratio, count, target in [
        ("rmp", numpy_rmp, "Gaussian 50×500", 0.1, 10_000, 30),
        ("pg", numpy_pg, "Gaussian 50×500", 0.1, 10_000, None),
        ("rmp", numpy_rmp, "Leukemia", 0.01, 20_000, 60),
    ]:
        p = problem(data, ratio)
        times = fastest(partial(solve, p.P, p.y, p.lam, algo, count), partial(plain, p, count), rounds=4)
        ours, theirs = (1e6 * seconds / count for seconds in times)
        what = f"A NumPy step over `{algo}`'s: {data}, {ratio}·λ_max, {count:,} steps"
        yield Row(what, f"{theirs:.3g} µs, {ours:.3g} µs", theirs / ours, at_least=target)


def sdp() -> Iterator[Row]:
    P = problem("Gaussian", 0).P

    def by(*settings: str) -> None:
        SdpSolver(*settings).solve(*sdp_matrices(Matrix(P)))

    alone, whole = fastest(by, partial(geometry, P))
    scs, clarabel = fastest(
        partial(by, "cvxpy", "SCS"), partial(by, "cvxpy", "CLARABEL"), rounds=1, warm=False
    )
    best, theirs = min(scs, clarabel), f"SCS {scs:.3g} s, Clarabel {clarabel:.3g} s"
    yield Row(
        "The better conic solver over our SDP: 50×500", f"{theirs}, ours {alone:.3g} s", best / alone, 25
    )
    yield Row("The same, over all of `geometry`", f"ours {whole:.3g} s", best / whole, 15)
    with threadpool_limits(cpu_count()):
        (threaded,) = fastest(partial(geometry, P))
    yield Row(
        "The same, where the caller has a BLAS thread for each core",
        f"ours {threaded:.3g} s",
        best / threaded,
        15,
    )
    P, found = problem("Leukemia", 0).P, []
    (seconds,) = fastest(lambda: found.append(geometry(P)), rounds=1, warm=False)
    yield Row("`geometry` of Leukemia over SCS at 50×500", f"{seconds:.3g} s", seconds / scs, at_most=2)
    yield Row(
        "Its SDP's relative gap, over 1e-6", f"{found[0].sdp_gap:.1e}", found[0].sdp_gap / 1e-6, at_most=1
    )
    with TemporaryDirectory() as folder:
        peak = mpexp("geometry data=leukemia", folder)[1]
    yield Row("Its peak memory, over 1 GB", f"{peak:.0f} MB", peak / 1000, at_most=1)


def ultimate() -> Iterator[Row]:
    base = problem("Gaussian", 0)
    p, count = Problem(base.matrix, base.y, 0.2), 100
    times = []
    for inner in "lp", "cvxpy":
        iterates = Ultimate(inner).iterates(p, np.zeros(p.d), np.random.default_rng(0))
        times += fastest(lambda iterates=iterates: list(islice(iterates, count)), rounds=1, warm=False)
    ours, theirs = (1e3 * seconds / count for seconds in times)
    what = f"A Clarabel step of `ultimate` over an `lp` step: 50×500, the first {count}"
    yield Row(what, f"{theirs:.3g} ms, {ours:.3g} ms", theirs / ours, at_least=10)
