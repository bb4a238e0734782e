"""One step's proof, with its exact check, against PEPit's unchecked solve on the same solver."""

from collections.abc import Iterator
from functools import partial
from math import sqrt

from mpexp.algorithms.fista import Fista
from mpexp.proofs.recording import convex_weights, exact_calls, record
from mpexp.proofs.sdp import bound_step
from scripts.benchmark.measure import Row, fastest


def _ours(k: int, found: dict[str, float]) -> None:
    calls, iterates, _ = record(Fista(), k, True, None)
    certificate = {"penalty": True, "condition": None, "calls": exact_calls(calls)}
    found["ours"] = bound_step(certificate, {"weights": convex_weights(iterates[-1], calls)}).upper


def _pepit(k: int, found: dict[str, float]) -> None:
    from PEPit import PEP
    from PEPit.functions import ConvexFunction, SmoothConvexFunction
    from PEPit.primitive_steps import proximal_step

    problem = PEP()
    F, H = problem.declare_function(SmoothConvexFunction, L=1), problem.declare_function(ConvexFunction)
    G = F + H
    best, alpha = G.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((alpha - best) ** 2 <= 1)
    z, t = alpha, 1.0
    for _ in range(k):
        new, _, penalty = proximal_step(z - F.gradient(z), H, 1)
        t_new = (1 + sqrt(1 + 4 * t**2)) / 2
        z, alpha, t = new + (t - 1) / t_new * (new - alpha), new, t_new
    problem.set_performance_metric(F(alpha) + penalty - G(best))
    found["PEPit"] = problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0, max_threads=1)


def proofs() -> Iterator[Row]:
    for k in 10, 20:
        found: dict[str, float] = {}
        ours, theirs = fastest(partial(_ours, k, found), partial(_pepit, k, found), rounds=2, warm=False)
        assert abs(found["ours"] / found["PEPit"] - 1) < 1e-3, found
        yield Row(
            f"A checked proof over PEPit's solve: `fista`, k = {k}",
            f"{ours:.3g} s, {theirs:.3g} s; 1/τ = {1 / found['ours']:.3f}, {1 / found['PEPit']:.3f}",
            ours / theirs,
            at_most=1,
        )
