"""Solve a step of the ultimate method exactly, by linear programs.

With ‖β‖₁ ≤ t fixed, the step is a linear program. Its value φ(t) is convex and piecewise linear, and the dual
of that row is φ′(t). Cutting planes minimise φ(t) + L1·t²/2.

The unknowns are the changes in ν₊ and ν₋, then β₊ and β₋: column `kind·d + i` of 4d, of which HiGHS holds
the few that matter. As g lies in the row space, ⟨g, β⟩ = ⟨g, ν − α⟩, so the costs are λ ± g_i and vanish on
the support as the run converges. Lengths are in units of the `rmp` step, which keeps late steps accurate.
"""

import warnings
from contextlib import suppress
from typing import NamedTuple

import highspy
import numpy as np

from mpexp._internal.arrays import EPS, Floats, Indices
from mpexp._internal.errors import SolverError
from mpexp.algorithms.rmp import rmp_step
from mpexp.problem.separable import SeparableTerm

SIGNS = np.array([1.0, -1.0, -1.0, 1.0])  # of b_i in each kind of column
TOLERANCE = 1e-9
REACH = 1e4  # how far a coefficient may fall in the last resorts
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}
RETRY = {"simplex_scale_strategy": 2, "simplex_strategy": 4}  # scaled, and primal


class CuttingPlane(NamedTuple):
    t: float
    value: float
    slope: float


class LinearStepSolver:
    def __init__(self, B: Floats, lam: float, L1: float, counts: dict[str, int]) -> None:
        """Set up the program. Steps that HiGHS cannot take are counted in `counts`."""
        self.counts = counts
        self.B, self.lam, self.L1 = B / np.linalg.norm(B, axis=0).max(), lam, L1
        self.r, self.d = B.shape
        self.t = 1.0
        self._reset({})

    def _reset(self, options: dict[str, int]) -> None:
        self.highs = highspy.Highs()
        for name, value in (OPTIONS | options).items():
            self.highs.setOptionValue(name, value)
        rows, nothing = np.zeros(self.r + 1), np.zeros(0, np.int32)
        self.highs.addRows(rows.size, rows, rows, 0, nothing, nothing, np.zeros(0))
        self.held: Indices = np.zeros(0, np.int64)
        self.reduced: Floats = np.zeros(4 * self.d)

    def step(self, alpha: Floats, g: Floats) -> Floats:
        simple = rmp_step(alpha, g, self.lam, self.L1)
        unit = float(np.abs(simple - alpha).sum())
        if np.abs(g).max() + self.L1 * np.abs(alpha).sum() <= self.lam:
            return np.zeros(self.d)  # the model's slope at ν = 0 is within λ
        violation = np.abs(SeparableTerm(self.lam).violation(alpha, g)).max()
        if (
            min(unit, violation / self.L1) <= 16 * EPS * np.abs(alpha).max()
            or violation <= 16 * EPS * self.lam
        ):
            return alpha  # optimal, but for rounding
        zeros = np.zeros(2 * self.d)
        self.cost = np.concatenate([self.lam + g, self.lam - g, zeros]) / (self.L1 * unit)
        self.cost_noise = 64 * EPS * (self.lam / self.L1 + np.abs(alpha).sum()) / unit + TOLERANCE
        self.lower = np.concatenate([np.minimum(-alpha, 0), np.minimum(alpha, 0), zeros]) / unit
        known = np.concatenate([np.maximum(simple, 0), np.maximum(-simple, 0), zeros]) / unit + self.lower
        floor, to_beat = self.lower, float(self.cost @ known) + 0.5
        x = self._solve_with_fallbacks(to_beat, known)
        # A degenerate basis leaves rounding where ν is zero.
        plus, minus = (x - floor).reshape(4, -1)[:2] > TOLERANCE
        change = unit * (x[: self.d] - x[self.d : 2 * self.d])
        return np.where(plus | minus, alpha + change, 0.0)

    def _solve_with_fallbacks(self, to_beat: float, known: Floats) -> Floats:
        """Solve the step, trying other settings and solvers if HiGHS fails, which only rounding can cause."""
        with suppress(SolverError):
            return self._solve_by_cutting_planes(to_beat)
        self._reset(RETRY)
        with suppress(SolverError):
            return self._solve_by_cutting_planes(to_beat)
        # Late in a run the costs' rounding outgrows the tolerance, and seems to pay for a long move along
        # an edge of equal minimisers. A true gain is not that far away.
        self._reset({})
        whole, self.lower = self.lower, np.maximum(self.lower, -REACH)
        with suppress(SolverError):
            x = self._solve_by_cutting_planes(to_beat)
            at_the_fence = (x <= -REACH * (1 - 1e-9)) & (whole < -REACH)
            if np.all(self.reduced[at_the_fence] <= self.cost_noise):
                return x
        self._reset({})
        try:
            kind, x = "conic", self._verified(self._conic(), to_beat)
        except SolverError:
            kind, x = "rmp", known
        self.counts[kind] = self.counts.get(kind, 0) + 1
        return x

    def _conic(self) -> Floats:
        """Solve the step with Clarabel, scaled so that it is as accurate late in a run as early."""
        import cvxpy as cp

        x = cp.Variable(4 * self.d)
        plus, minus, up, down = (x[kind * self.d : (kind + 1) * self.d] for kind in range(4))
        model = np.minimum(self.cost, 1e6) @ x + cp.square(cp.sum(up + down)) / 2
        program = cp.Problem(cp.Minimize(model), [self.B @ (plus - minus - up + down) == 0, x >= self.lower])
        with suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
            program.solve(solver="CLARABEL")
        if x.value is None:
            raise SolverError("Clarabel did not solve the inner program.")
        # An interior point only comes near its bounds.
        return np.asarray(np.where(x.value - self.lower < 1e-8, self.lower, x.value))

    def _solve_by_cutting_planes(self, to_beat: float) -> Floats:
        self._prepare()
        left: CuttingPlane | None = None
        right: CuttingPlane | None = None
        t = self.t
        for _ in range(100):
            cut, x = self._solve_at_radius(t)
            known = max((c.value + c.slope * (t - c.t) for c in (left, right) if c), default=-np.inf)
            if abs(t + cut.slope) <= TOLERANCE * t or cut.value - known <= 1e-3 * TOLERANCE * t**2:
                self.t = t or 1.0
                return self._verified(x, to_beat)
            left, right = (cut, right) if t + cut.slope < 0 else (left, cut)
            t = max(-cut.slope, 0.0)
            if left and right and left.slope < right.slope:
                rise = right.value - left.value - right.slope * (right.t - left.t)
                kink = left.t + rise / (left.slope - right.slope)
                t = max(min(max(kink, -right.slope, left.t), -left.slope, right.t), 0.0)
        raise SolverError("the cutting planes of the inner LP did not close.")

    def _verified(self, x: Floats, to_beat: float) -> Floats:
        """Return a step, or raise an error if it is infeasible or worse than that of `rmp`."""
        np.maximum(x, self.lower, out=x)
        t, size = x[2 * self.d :].sum(), np.abs(x).sum()
        defect = np.abs(self.B @ (SIGNS @ x.reshape(4, -1))).max()
        noise = 8 * EPS * float(np.abs(self.cost) @ np.abs(self.lower)) + 1e-6 * (1 + abs(to_beat))
        if defect > 1e-6 * t + 1e-10 * size + 1e-8 or self.cost @ x + t**2 / 2 > to_beat + noise:
            raise SolverError("HiGHS returned a point that does not solve the inner LP.")
        return x

    def _prepare(self) -> None:
        """Drop the columns that were far from entering, and give the rest this step's costs and bounds."""
        free = self.lower[self.held] == 0
        distance = np.where(free, self.reduced[self.held], 0.0)
        drop = free & (self.cost[self.held] > 1e6)
        if self.held.size > 4 * self.r + 16:
            drop |= distance > max(np.sort(distance)[3 * self.r], 10 * TOLERANCE)
        if drop.any():
            self.highs.deleteCols(int(drop.sum()), np.flatnonzero(drop).astype(np.int32))
            self.held = self.held[~drop]
        m = self.held.size
        places = np.arange(m, dtype=np.int32)
        self.highs.changeColsCost(m, places, self.cost[self.held])
        self.highs.changeColsBounds(m, places, self.lower[self.held], np.full(m, np.inf))
        needed = self.lower < 0
        needed[np.argmin(self.cost)] = True
        needed[self.held] = False
        self._add_columns(np.flatnonzero(needed))

    def _add_columns(self, columns: Indices) -> None:
        kind, atom = np.divmod(columns, self.d)
        entries = np.column_stack([self.B[:, atom].T * SIGNS[kind, None], kind >= 2])
        m, rows = entries.shape
        starts, places = np.arange(m, dtype=np.int32) * rows, np.tile(np.arange(rows, dtype=np.int32), m)
        bounds = self.lower[columns], np.full(m, np.inf)
        self.highs.addCols(m, self.cost[columns], *bounds, entries.size, starts, places, entries.ravel())
        self.held = np.concatenate([self.held, columns])

    def _solve_at_radius(self, t: float) -> tuple[CuttingPlane, Floats]:
        """Solve at this t, adding columns until none of the 4d has a negative reduced cost."""
        self.highs.changeRowBounds(self.r, -np.inf, t)
        while True:
            if self.highs.run() == highspy.HighsStatus.kError:
                # HiGHS has one pool of threads, which other code may have sized. 0 takes it as it is.
                self.highs.setOptionValue("threads", 0)
                self.highs.run()
            if (status := self.highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
                raise SolverError(
                    f"HiGHS ended the inner LP with {self.highs.modelStatusToString(status)!r}."
                )
            solution = self.highs.getSolution()
            dual = np.array(solution.row_dual)
            self.reduced = self.cost - np.outer(SIGNS, dual[:-1] @ self.B).ravel()
            self.reduced[2 * self.d :] -= dual[-1]
            wanted = self.reduced < -TOLERANCE
            wanted[self.held] = False
            if not wanted.any():
                x = np.zeros(4 * self.d)
                x[self.held] = solution.col_value
                return CuttingPlane(t, float(self.cost @ x), float(dual[-1])), x
            entering = np.flatnonzero(wanted)
            self._add_columns(entering[np.argsort(self.reduced[entering], kind="stable")[: self.r]])
