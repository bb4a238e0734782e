"""What theory says of a finished run, as the run's metadata."""

from dataclasses import asdict

import numpy as np

from mpexp.algorithms.method import Method
from mpexp.algorithms.trace import Trace
from mpexp.experiment.plan import geometry_of
from mpexp.experiment.point import Point, sdp_of
from mpexp.problem.matrix import Matrix
from mpexp.store.geometry import read_geometry
from mpexp.store.parquet import Metadata
from mpexp.theory import guarantees
from mpexp.theory.optimum import Optimum
from mpexp.theory.sdp import lower_bound, relaxation

LARGEST_LOCAL_SDP = 100  # atoms in a support


def assess(
    point: Point, method: Method, trace: Trace, best: Optimum, since: tuple[int, float] | None
) -> Metadata:
    """`since` is the step at which the support last changed, and the gap there; None if the run failed."""
    problem, matrix = trace.problem, trace.problem.matrix
    constants: Metadata = {"L1": problem.L1}
    guarantee = local = estimate = None
    if point.config["bounds"] != "none":
        mu1, by = matrix.mu1_spectral, "spectral"
        if point.config["bounds"] == "sdp":
            row = read_geometry(geometry_of(point).path)[0]
            mu1, by = row["mu1_lower"], row["mu1_lower_by"]

        def mu1_of(part: Matrix) -> float:
            if part is matrix:
                return mu1
            spectral = part.mu1_spectral
            if by == "sdp" and part.rank == part.d <= LARGEST_LOCAL_SDP:
                return max(spectral, lower_bound(part, sdp_of(point.config).solve(*relaxation(part))[0]))
            return spectral

        constants |= {"rank": matrix.rank, "L2": problem.L2, "mu2": problem.mu2}
        constants |= {"mu1_lower": mu1 if problem.loss.quadratic else 0.0, "mu1_lower_by": by}
        guarantee = guarantees.guarantee(method, problem, trace.start, best, mu1)
        local = since and guarantees.local_bound(method, problem, trace.alpha, best, since, mu1_of)
        estimate = guarantees.random_matrix_estimate(method, problem)
    sizes = np.abs([trace.start, trace.alpha, best.alpha]).max(axis=0)
    bounds = {"guarantee": guarantee, "local": local, "random_matrix": estimate}
    return {name: asdict(bound) if bound else None for name, bound in bounds.items()} | {
        "constants": constants,
        "support_settled": since and since[0],
        "rounding_floor": guarantees.rounding_floor(problem, best, sizes, trace.steps, guarantee),
    }
