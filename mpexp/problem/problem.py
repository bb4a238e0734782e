"""min G(α) = F(α) + H(α)."""

from typing import Any

import numpy as np

from mpexp import checks
from mpexp.errors import UserError
from mpexp.problem.arrays import Floats, vector
from mpexp.problem.losses.loss import Loss
from mpexp.problem.losses.squared import Squared
from mpexp.problem.matrix import Matrix
from mpexp.problem.penalties.l1 import L1
from mpexp.problem.penalties.penalty import Penalty


class Problem:
    """What a method is given. Its own method may use P, y, n, d, lam, L1, L2, mu2 and the three functions."""

    def __init__(
        self, matrix: Matrix, y: Any, lam: float, loss: Loss | None = None, penalty: Penalty | None = None
    ) -> None:
        self.matrix = matrix
        self.P, self.n, self.d = matrix.P, matrix.n, matrix.d
        self.y = vector("y", y, self.n, "rows")
        self.y.flags.writeable = False
        if not 1e-60 < (largest := np.abs(self.y).max() or 1.0) < 1e60:
            raise UserError(f"y's entries reach {largest:.0e}, too far from 1. Rescale the data.")
        self.lam = checks.non_negative("lambda", lam)
        self.loss = loss or Squared()
        self.H = (penalty or L1()).at(self.lam)
        self.loss.check(matrix, self.y, self.H)

    @property
    def is_lasso(self) -> bool:
        return self.loss.quadratic and self.H.is_l1

    @property
    def L1(self) -> float:
        return self.loss.smoothness * self.matrix.L1

    @property
    def L2(self) -> float:
        return self.loss.smoothness * self.matrix.L2

    @property
    def mu2(self) -> float:
        return self.matrix.mu2 if self.loss.quadratic else 0.0

    @property
    def coordinate_L(self) -> Floats:
        """L_j for each coordinate. A zero column gets a vanishing one, which sends α_j to 0 if λ > 0."""
        L = self.loss.smoothness * self.matrix.coordinate_L
        return np.where(L > 0, L, 1e-150 * self.L1)

    def predict(self, alpha: Floats) -> Floats:
        """Pα."""
        if self.P.size > 20_000 and 4 * np.count_nonzero(alpha) < self.d:
            support = np.flatnonzero(alpha)
            return self.P[:, support] @ alpha[support]
        return self.P @ alpha

    def objective(self, alpha: Floats) -> float:
        """G(α)."""
        return self.loss.value(self.predict(alpha), self.y) + float(self.H.terms(alpha).sum())

    def gradient(self, alpha: Floats) -> Floats:
        """∇F(α)."""
        return self.P.T @ (self.loss.slope(self.predict(alpha), self.y) / self.n)

    def prox(self, v: Floats, step: float) -> Floats:
        """argmin over u of step·H(u) + ‖u − v‖²/2."""
        return self.H.prox(v, step)


def lambda_max(matrix: Matrix, y: Floats, loss: Loss, penalty: Penalty) -> float:
    """The smallest λ whose solution is 0."""
    g = matrix.P.T @ loss.slope(np.zeros(matrix.n), y) / matrix.n
    H = penalty.at(1.0)
    return max(float(np.max(-g if H.nonnegative else np.abs(g))), 0.0) / H.weight
