"""Find the multipliers that prove one step's bound, by a semidefinite program, and make them exact.

The notation is that of `check_certificate`. The program minimises τ over the multipliers w ≥ 0, such that the
function values cancel and τ·e_0e_0ᵀ + Σ w_ij Q_ij ⪰ margin·I. The margin absorbs the rounding of w.
"""

from contextlib import suppress
from fractions import Fraction
from itertools import permutations
from math import ceil, inf, nan, sqrt
from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy.sparse as sp

from mpexp._internal.arrays import Floats
from mpexp.proofs.check_certificate import (
    SLOPE,
    START,
    InvalidCertificate,
    Point,
    Vector,
    check_step,
    points_of,
    strong_convexity,
)

MARGINS = (1e-8, 1e-7, 1e-6, 1e-4)  # each is tried if the one before gave no exact proof
GRID = 2**44  # multipliers are rounded to multiples of its inverse
SOLVED = ("Solved", "AlmostSolved")


class StepBound(NamedTuple):
    """What was found for one step. Without a proof, `upper` is NaN, or infinite if no bound exists."""

    entry: dict[str, Any]  # of the certificate's "steps"
    upper: float = nan
    lower: float = nan


def _needed_points(points: dict[str, dict[str, Point]], goal: dict[str, Any]) -> dict[str, dict[str, Point]]:
    """Drop the calls on which α_k does not depend. They add nothing but size."""
    by_place = {min(g): x for named in points.values() for x, g in named.values() if g}
    needed = {min(points[function][name][1]) for function in goal for name in goal[function]}
    for place in sorted(by_place, reverse=True):
        needed |= by_place[place].keys() if place in needed else set()
    return {
        function: {name: (x, g) for name, (x, g) in named.items() if not g or min(g) in needed}
        for function, named in points.items()
    }


class WorstCaseProgram:
    """The semidefinite program of one step, in the form that Clarabel takes."""

    def __init__(self, certificate: dict[str, Any], entry: dict[str, Any]) -> None:
        points, self.goal = points_of(certificate, entry)
        self.points = _needed_points(points, self.goal)
        vectors = [vector for named in self.points.values() for point in named.values() for vector in point]
        self.places = sorted({START, *(place for vector in vectors for place in vector)})
        self.pairs = [(f, i, j) for f, named in self.points.items() for i, j in permutations(named, 2)]
        self.values = [(f, name) for f, named in self.points.items() for name in named if name != "*"]
        self.row, self.column = np.tril_indices(len(self.places))
        self.identity = (self.row == self.column).astype(float)
        mu = float(strong_convexity(certificate))
        cancelling = [[0, *((v == (f, i)) - (v == (f, j)) for f, i, j in self.pairs)] for v in self.values]
        quadratics = [np.eye(self.row.size, 1), *(self._quadratics(f, mu) for f in self.points)]
        blocks: list[Any] = [cancelling, -sp.eye_array(1 + len(self.pairs)), -np.hstack(quadratics)]
        self.matrix = sp.vstack([sp.csc_array(block, dtype=float) for block in blocks], format="csc")

    def _dense(self, vector: Vector) -> list[float]:
        return [float(vector.get(place, 0)) for place in self.places]

    def _products(self, a: Floats, b: Floats) -> Floats:
        """Return the symmetric matrix of ⟨a, b⟩ for each pair of rows, packed as Clarabel wants it."""
        both = a[:, self.row] * b[:, self.column] + a[:, self.column] * b[:, self.row]
        return np.asarray(both * np.where(self.identity, 0.5, sqrt(0.5)))

    def _quadratics(self, function: str, mu: float) -> Floats:
        """Return Q_ij for every pair of one function's points, as columns."""
        x, g = (
            np.array([self._dense(point[part]) for point in self.points[function].values()])
            for part in (0, 1)
        )
        i, j = np.nonzero(1 - np.eye(len(x)))
        dx, dg = x[i] - x[j], g[i] - g[j]
        terms = self._products(g[j], dx)
        if function == "F":
            terms += (self._products(dg, dg) + mu * self._products(dx, dx - 2 * dg)) / (2 * (1 - mu))
        return terms.T

    def solve(self, margin: float) -> Any:
        unknowns, settings = 1 + len(self.pairs), clarabel.DefaultSettings()
        settings.verbose = settings.chordal_decomposition_enable = False
        settings.max_threads = 1  # the steps run side by side
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-9
        goal = [-float(self.goal[function].get(name, 0)) for function, name in self.values]
        cones = [
            clarabel.ZeroConeT(len(goal)),
            clarabel.NonnegativeConeT(unknowns),
            clarabel.PSDTriangleConeT(len(self.places)),
        ]
        limits = np.concatenate([goal, np.zeros(unknowns), -margin * self.identity])
        cost, no_quadratic = np.eye(1, unknowns)[0], sp.csc_array((unknowns, unknowns))
        return clarabel.DefaultSolver(no_quadratic, cost, self.matrix, limits, cones, settings).solve()

    def attained(self, solution: Any, margin: float) -> float:
        """Return the gap of the solver's worst case, whose Gram matrix is the dual variable."""
        gram = np.array(solution.z[-self.identity.size :])
        return max(float(solution.obj_val_dual - margin * gram @ self.identity), 0.0)

    def exact_multipliers(self, found: list[float]) -> dict[str, dict[str, str]]:
        """Round the multipliers, and make the function values cancel by changing those that involve α*."""
        weights = {
            pair: Fraction(max(round(w * GRID), 0), GRID) for pair, w in zip(self.pairs, found, strict=True)
        }
        for f, name in self.values:
            others = [other for other in self.points[f] if other != name]
            left = self.goal[f].get(name, 0) + sum(weights[f, name, j] - weights[f, j, name] for j in others)
            weights[(f, "*", name) if left > 0 else (f, name, "*")] += abs(Fraction(left))
        return {
            function: {f"{i},{j}": str(w) for (f, i, j), w in weights.items() if f == function and w}
            for function in self.points
        }


def bound_step(certificate: dict[str, Any], entry: dict[str, Any]) -> StepBound:
    """Bound the gap at the iterate that an entry describes. A finite `upper` has been checked exactly."""
    program, lower = WorstCaseProgram(certificate, entry), nan
    for margin in MARGINS:
        solution = program.solve(margin)
        if str(solution.status) not in SOLVED:
            # Only ∇F(α*), which can be of any size, can make the worst case infinite and not merely huge.
            if SLOPE in program.places and str(program.solve(0.0).status) == "PrimalInfeasible":
                return StepBound(entry, inf, inf)
            continue
        if np.isnan(lower) and max(solution.r_dual, solution.r_prim) < 1e-6:
            lower = program.attained(solution, margin)
        tau = Fraction(ceil(solution.x[0] * GRID), GRID)
        proof = entry | {"tau": str(tau), "multipliers": program.exact_multipliers(solution.x[1:])}
        with suppress(InvalidCertificate):
            upper = float(check_step(certificate, proof))
            return StepBound(
                proof, upper if upper >= tau else float(np.nextafter(upper, inf)), min(lower, upper)
            )
    return StepBound(entry)
