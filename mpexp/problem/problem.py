"""min G(α) = F(α) + H(α)."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from mpexp.base import checks
from mpexp.base.arrays import Floats, Mask, vector
from mpexp.base.errors import UserError
from mpexp.problem.losses.loss import Loss
from mpexp.problem.losses.squared import Squared
from mpexp.problem.matrix import Matrix
from mpexp.problem.penalties.l1 import L1
from mpexp.problem.penalties.penalty import Penalty


class Problem:
    """What a method is given. A user's may use P, y, n, d, lam, the constants and the three functions."""

    spectral = True  # whether guarantees may factorise P
    _mu1_of: Callable[[Matrix], float] | None = None  # a better lower bound than mu2/d

    def __init__(
        self, matrix: Matrix, y: Any, lam: Any, loss: Loss | None = None, penalty: Penalty | None = None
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

    def for_bounds(self, spectral: bool, mu1_of: Callable[[Matrix], float] | None = None) -> "Problem":
        """The same problem, with as much known of its constants as `bounds` asks for."""
        known = copy.copy(self)
        known.spectral, known._mu1_of = spectral, mu1_of
        return known

    def restricted(self, columns: Mask) -> "Problem":
        part = copy.copy(self)
        if not columns.all():
            part.matrix = Matrix(self.P[:, columns])
            part.P, part.d = part.matrix.P, part.matrix.d
        return part

    @cached_property
    def writable(self) -> tuple[Floats, Floats]:
        """P and y for libraries that refuse read-only arrays."""
        return self.P.copy(order="F"), self.y.copy()

    @property
    def is_regular(self) -> bool:
        """Whether G is known to grow quadratically, so that linear rates hold."""
        if not (self.loss.quadratic and self.spectral):
            return False
        return self.H.is_zero or (self.d <= self.n and self.matrix.rank == self.d)

    @property
    def mu1(self) -> float:
        """A proven lower bound."""
        if not (self.loss.quadratic and self.spectral):
            return 0.0
        return self._mu1_of(self.matrix) if self._mu1_of else self.matrix.mu1_spectral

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
