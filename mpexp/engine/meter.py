"""Measure the iterates, apart from the method, so that its clock counts its own work alone.

With slope = −∇F(α*) − ridge·α*, the gap is a sum of non-negative terms and does not cancel:

    δ = [Bregman divergence of the loss from Pα*] + Σ_i (weight·|α_i| − slope_i α_i) + ridge·‖α − α*‖²/2.
"""

from abc import ABC, abstractmethod

import numpy as np

from mpexp.engine.labels import labels_of
from mpexp.engine.loop import Moves
from mpexp.engine.replay import SCALARS, Replay, replay
from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats, Indices
from mpexp.problem.problem import Problem

Readings = tuple[Floats, Floats, Indices]  # objective, gap, nnz


class Meter(ABC):
    """Without a reference, the objective stands in for the gap."""

    alpha: Floats

    @abstractmethod
    def read(self, moves: Moves, k: int, steps: int, stop_at: float) -> Readings:
        """Follow steps k + 1 … k + steps, or fewer if the gap falls to `stop_at`."""

    @property
    @abstractmethod
    def settled(self) -> int:
        """The last step that changed the support."""


class PlainMeter(Meter):
    def __init__(self, problem: Problem, alpha: Floats, reference: Optimum | None) -> None:
        self.problem, self.alpha, self.reference = problem, alpha.copy(), reference
        self.x_star = problem.predict(reference.coef) if reference else problem.y
        self.penalty_star = problem.term.value(reference.coef) if reference else 0.0
        self._settled = 0

    @property
    def settled(self) -> int:
        return self._settled

    def read(self, moves: Moves, k: int, steps: int, stop_at: float) -> Readings:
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
        if not self.problem.is_separable:
            return self._row_by_difference()
        problem, H, alpha = self.problem, self.problem.H, self.alpha
        x, support = problem.predict(alpha), np.flatnonzero(alpha != 0)
        gap = objective = problem.loss.value(x, problem.y) + float(H.terms(alpha[support]).sum())
        if self.reference:
            slack = H.weight * np.abs(alpha[support]) - self.reference.slope[support] * alpha[support]
            gap = problem.loss.divergence(x, self.x_star, problem.y) + float(slack.sum())
            if H.ridge:
                gap += H.ridge / 2 * float(np.sum((alpha - self.reference.coef) ** 2))
        return objective, gap, support.size

    def _row_by_difference(self) -> tuple[float, float, int]:
        """Nothing is known of a user's H but its values, so its share of the gap cancels."""
        problem, alpha = self.problem, self.alpha
        x, penalty = problem.predict(alpha), problem.term.value(alpha)
        gap = objective = problem.loss.value(x, problem.y) + penalty
        if self.reference:
            slack = penalty - self.penalty_star - float(self.reference.slope @ (alpha - self.reference.coef))
            gap = max(problem.loss.divergence(x, self.x_star, problem.y) + slack, 0.0)
        return objective, gap, int(np.count_nonzero(alpha))


class CompiledMeter(Meter):
    def __init__(self, problem: Problem, alpha: Floats, reference: Optimum | None) -> None:
        atoms, y, H, self.labels = problem.matrix.atoms, problem.y, problem.H, labels_of(problem)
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
        b_star = problem.shift(x_star)
        x_star.flags.writeable = False
        self.alpha, scalars = alpha.copy(), np.zeros(1, SCALARS)
        scalars["nnz"], scalars["peak"] = np.count_nonzero(alpha), -1.0
        self.state = Replay(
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

    def read(self, moves: Moves, k: int, steps: int, stop_at: float) -> Readings:
        objective, gap, nnz = np.empty(steps), np.empty(steps), np.empty(steps, np.int64)
        done = replay(self.state, self.labels, moves, k, stop_at, objective, gap, nnz)
        return objective[:done], gap[:done], nnz[:done]


def meter_for(problem: Problem, alpha: Floats, reference: Optimum | None) -> Meter:
    return (CompiledMeter if problem.has_compiled_terms else PlainMeter)(problem, alpha, reference)


def reading_at(problem: Problem, alpha: Floats, reference: Optimum | None) -> tuple[float, float]:
    """The objective and the gap at one point."""
    objective, gap, _ = PlainMeter(problem, alpha, reference)._row()
    return objective, gap
