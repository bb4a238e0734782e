"""Compute the objective and the gap of each iterate, apart from the method so that its clock stays fair.

With slope = −∇F(α*) − ridge·α*, the gap is a sum of non-negative terms and does not cancel:

    δ = [Bregman divergence of the loss from Pα*] + Σ_i (weight·|α_i| − slope_i α_i) + ridge·‖α − α*‖²/2.
"""

from abc import ABC, abstractmethod

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp.algorithms.compiled.logistic import logistic_state
from mpexp.algorithms.loop import CoordinateUpdates
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.runner.steps.compiled_meter import SCALARS, MeterState, measure_steps
from mpexp.runner.steps.rounding import DIFFERENCE_ROUNDING

Readings = tuple[Floats, Floats, Indices]  # objective, gap, nnz


class GapMeter(ABC):
    """Follows a method's updates and measures each iterate. Without an optimum, the gap is the objective."""

    alpha: Floats

    @abstractmethod
    def read(self, moves: CoordinateUpdates, k: int, steps: int, stop_at: float) -> Readings:
        """Follow steps k + 1 … k + steps, or fewer if the gap falls to `stop_at`."""

    @property
    @abstractmethod
    def settled(self) -> int:
        """The last step that changed the support."""


class NumpyGapMeter(GapMeter):
    def __init__(self, problem: Problem, alpha: Floats, reference: Optimum | None) -> None:
        self.problem, self.alpha, self.reference = problem, alpha.copy(), reference
        self.x_star = problem.predict(reference.coef) if reference else problem.y
        self.penalty_star = problem.term.value(reference.coef) if reference else 0.0
        self._settled = 0

    @property
    def settled(self) -> int:
        return self._settled

    def read(self, moves: CoordinateUpdates, k: int, steps: int, stop_at: float) -> Readings:
        rows = []
        for step in range(steps):
            before = self.alpha != 0
            moves.apply(self.alpha, step, step + 1)
            if (before != (self.alpha != 0)).any():
                self._settled = k + step + 1
            rows.append(self._row())
            if rows[-1][1] <= stop_at:
                break
        objective, gap, nnz = zip(*rows, strict=True)
        return np.array(objective), np.array(gap), np.array(nnz)

    def _row(self) -> tuple[float, float, int]:
        problem, alpha, best = self.problem, self.alpha, self.reference
        x, support = problem.predict(alpha), np.flatnonzero(alpha != 0)
        penalty = problem.term.value(alpha[support] if problem.is_separable else alpha)
        objective = problem.loss.value(x, problem.y) + penalty
        if not best:
            return objective, objective, support.size
        gap = problem.loss.divergence(x, self.x_star, problem.y)
        if (
            not problem.is_separable
        ):  # only the values of a user's H are known, so its share of the gap cancels
            gap += penalty - self.penalty_star - float(best.slope @ (alpha - best.coef))
            # Only rounding is cut off. A gap that is really negative shows that the optimum is wrong.
            is_rounding = -DIFFERENCE_ROUNDING * (abs(objective) + abs(self.penalty_star)) <= gap < 0
            return objective, 0.0 if is_rounding else gap, support.size
        gap += float(np.sum(problem.H.weight * np.abs(alpha[support]) - best.slope[support] * alpha[support]))
        if problem.H.ridge:
            gap += problem.H.ridge / 2 * float(np.sum((alpha - best.coef) ** 2))
        return objective, gap, support.size


class CompiledGapMeter(GapMeter):
    def __init__(self, problem: Problem, alpha: Floats, reference: Optimum | None) -> None:
        atoms, y, H, self.labels = problem.matrix.atoms, problem.y, problem.H, logistic_state(problem)
        alpha_star = reference.coef.copy() if reference else np.zeros(problem.d)
        if (
            not self.labels
            and isinstance(atoms, np.ndarray)
            and 4 * problem.d <= problem.n
            and problem.d <= 500
        ):
            # The triangular factor of [P y] gives the same ‖Pα − y‖ with d + 1 rows.
            R = np.asfortranarray(np.linalg.qr(np.column_stack([problem.P, y]), mode="r"))
            R.flags.writeable = False
            atoms, y = R[:, :-1].T, R[:, -1]
            x_star = atoms.T @ alpha_star if reference else y.copy()
        else:
            x_star = problem.predict(alpha_star) if reference or self.labels else y.copy()
        b_star = problem._loss_intercept(x_star)
        x_star.flags.writeable = False
        self.alpha, scalars = alpha.copy(), np.zeros(1, SCALARS)
        scalars["nnz"], scalars["peak"] = np.count_nonzero(alpha), -1.0
        self.state = MeterState(
            atoms=atoms,
            n=problem.n,
            lam=float(H.weight),
            ridge=float(H.ridge),
            nonnegative=H.nonnegative,
            has_reference=bool(reference),
            x_star=x_star,
            offset=x_star + b_star if self.labels else x_star - y,
            b_star=b_star,
            slope=reference.slope if reference else np.zeros(problem.d),
            alpha_star=alpha_star,
            alpha=self.alpha,
            error=np.empty(y.size),
            scalars=scalars,
        )

    @property
    def settled(self) -> int:
        return int(self.state.scalars["settled"][0])

    def read(self, moves: CoordinateUpdates, k: int, steps: int, stop_at: float) -> Readings:
        objective, gap, nnz = np.empty(steps), np.empty(steps), np.empty(steps, np.int64)
        done = measure_steps(self.state, self.labels, moves, k, stop_at, objective, gap, nnz)
        return objective[:done], gap[:done], nnz[:done]


def new_gap_meter(problem: Problem, alpha: Floats, reference: Optimum | None) -> GapMeter:
    return (CompiledGapMeter if problem._can_be_compiled else NumpyGapMeter)(problem, alpha, reference)


def objective_and_gap(problem: Problem, alpha: Floats, reference: Optimum | None) -> tuple[float, float]:
    """Return the objective and the gap at one point."""
    objective, gap, _ = NumpyGapMeter(problem, alpha, reference)._row()
    return objective, gap
