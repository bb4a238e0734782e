"""min G(α) = F(α) + H(α)."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats, Indices, Mask, vector
from mpexp.inputs.errors import Unsupported, UserError
from mpexp.problem.losses.intercept import WithIntercept
from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.losses.loss import Loss
from mpexp.problem.losses.squared import Squared
from mpexp.problem.matrix import Matrix, centred
from mpexp.problem.penalties.l1 import L1
from mpexp.problem.penalties.penalty import Constraint, Indicator, Regulariser, Scaled, has_dual_norm
from mpexp.problem.separable import Separable


class Problem:
    """What a method is given. docs/own-parts.md lists what a user's may use."""

    _mu1_of: Callable[[Matrix], float] | None = None  # a better lower bound than mu2/d

    def __init__(
        self,
        matrix: Matrix,
        y: Any,
        lam: Any,
        loss: Loss | None = None,
        penalty: Regulariser | None = None,
        intercept: bool = False,
        test: tuple[Any, Floats] | None = None,
    ) -> None:
        """An intercept is minimised out: P is centred, and so is y or else the loss finds the best one."""
        self.y = vector("y", y, matrix.n, "rows")
        if not 1e-60 < (largest := np.abs(self.y).max() or 1.0) < 1e60:
            raise UserError(f"y's entries reach {largest:.0e}, too far from 1. Rescale the data.")
        self.lam = checks.non_negative("lambda", lam)
        self.loss = self.plain_loss = loss or Squared()
        self.term = (L1() if penalty is None else penalty)._at(self.lam)
        self.test = test  # the held-out P and y, which are never centred
        self.intercept, self._mean_y = checks.flag("intercept", intercept), 0.0
        self.matrix, self._means = matrix.centred if intercept else (matrix, np.zeros(matrix.d))
        self.n, self.d = matrix.n, matrix.d
        self.spectral = self.matrix.can_factorise  # whether guarantees may factorise P
        if intercept and self.loss.quadratic:
            self.y, self._mean_y = centred(self.y), float(self.y.mean())
        self.y.flags.writeable = False
        # A user's penalty is taken to keep α bounded, as ℓ1 does.
        self.loss.check(self.matrix, self.y, self.H if self.is_separable else Separable(1.0), intercept)
        if intercept and not self.loss.quadratic:
            self.loss = WithIntercept(self.loss)

    @property
    def P(self) -> Floats:
        """Dense, also where the data is sparse."""
        return self.matrix.P

    @property
    def is_separable(self) -> bool:
        return isinstance(self.term, Separable)

    @property
    def H(self) -> Separable:
        """For the methods and solvers that work one coordinate at a time."""
        if not isinstance(self.term, Separable):
            raise Unsupported("This needs penalty=l1, elastic_net or nonnegative.")
        return self.term

    def for_bounds(self, spectral: bool, mu1_of: Callable[[Matrix], float] | None = None) -> "Problem":
        """The same problem, with as much known of its constants as `bounds` asks for."""
        known = copy.copy(self)
        known.spectral, known._mu1_of = spectral and self.spectral, mu1_of
        return known

    def restricted(self, columns: Mask) -> "Problem":
        part = copy.copy(self)
        if not columns.all():
            part.matrix = self.matrix.restricted(columns)
            part.d = part.matrix.d
        return part

    @property
    def has_free_intercept(self) -> bool:
        """Whether centring has not done away with it."""
        return isinstance(self.loss, WithIntercept)

    def shift(self, x: Floats) -> float:
        """What the loss adds to x = Pα."""
        return self.loss.best(x, self.y) if isinstance(self.loss, WithIntercept) else 0.0

    def intercept_at(self, alpha: Floats) -> float:
        """For the data as it was given."""
        if not self.intercept:
            return 0.0
        return self._mean_y + self.shift(self.predict(alpha)) - float(self._means @ alpha)

    def less_intercept(self, values: Floats, weights: Floats) -> Floats:
        """These columns, or this vector, less the weighted mean that an intercept takes up."""
        return values - self.intercept_shares(weights) @ values

    def intercept_shares(self, weights: Floats) -> Floats:
        """Each row's share in the intercept of a weighted fit; all 0 if the loss fits none."""
        if self.has_free_intercept and weights.any():
            return np.asarray(weights / weights.sum())
        return np.zeros(self.n)

    def hessian(self, columns: Indices, curvature: Floats) -> Floats:
        """n∇²F on these columns. An intercept takes up their weighted means."""
        gram = self.matrix.gram(columns, columns, None if self.loss.quadratic else curvature)
        if (shares := self.intercept_shares(curvature)).any():
            means = self.matrix.correlations(columns, shares)
            gram -= np.outer(means, means * curvature.sum())
        return gram

    @property
    def has_compiled_terms(self) -> bool:
        return self.is_separable and (self.loss.quadratic or type(self.plain_loss) is Logistic)

    @property
    def is_regular(self) -> bool:
        """Whether G is known to grow quadratically, so that linear rates hold."""
        if not (self.loss.quadratic and self.spectral):
            return False
        return (self.is_separable and self.H.is_zero) or (self.d <= self.n and self.matrix.rank == self.d)

    @property
    def mu1(self) -> float:
        """A proven lower bound."""
        if not (self.loss.quadratic and self.spectral):
            return 0.0
        return self._mu1_of(self.matrix) if self._mu1_of else self.matrix.mu1_spectral

    @property
    def is_lasso(self) -> bool:
        return self.loss.quadratic and self.is_separable and self.H.is_l1

    @property
    def L1(self) -> float:
        return self.loss.smoothness * self.matrix.L1

    @property
    def L2(self) -> float:
        return self.loss.smoothness * (self.matrix.L2 if self.spectral else self.matrix.L2_without_factoring)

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
        return self.matrix.times(alpha)

    def objective(self, alpha: Floats) -> float:
        """G(α)."""
        return self.loss.value(self.predict(alpha), self.y) + self.term.value(alpha)

    def gradient(self, alpha: Floats) -> Floats:
        """∇F(α)."""
        return self.matrix.transposed_times(self.loss.slope(self.predict(alpha), self.y) / self.n)

    def row_gradient(self, alpha: Floats, i: int) -> Floats:
        """The gradient of row i's loss, ℓ′(⟨row i, α⟩, y_i)·(row i). Their mean over the rows is ∇F(α)."""
        if self.has_free_intercept:
            raise Unsupported(
                "With an intercept, only the squared loss is a sum over rows: "
                "each row's share of any other depends on them all."
            )
        row = self.matrix.row(i)
        return np.asarray(self.loss.slope(np.array([row @ alpha]), self.y[[i]])[0] * row)

    @property
    def row_L(self) -> float:
        """The largest smoothness of one row's loss."""
        return self.loss.smoothness * self.matrix.largest_row_square

    def prox(self, v: Floats, step: float) -> Floats:
        """argmin over u of step·H(u) + ‖u − v‖²/2. Under a constraint, the projection."""
        return self.term.prox(v, step)

    def vertex(self, s: Floats) -> Floats:
        """A point of the constraint's set that maximises ⟨s, ·⟩."""
        if not isinstance(self.term, Indicator):
            raise Unsupported("problem.vertex needs a Constraint as the penalty.")
        return self.term.vertex(s)

    def feasible(self, alpha: Floats) -> Floats:
        """A start: projected under a constraint, and else as it is."""
        return self.prox(alpha, 1.0) if isinstance(self.term, Indicator) else alpha


def lambda_max(matrix: Matrix, y: Floats, loss: Loss, penalty: Regulariser, intercept: bool = False) -> float:
    """The smallest λ whose solution is 0; NaN if there is none, or the penalty does not tell."""
    if isinstance(penalty, Constraint):
        return np.nan
    p = Problem(matrix, y, 1.0, loss, penalty, intercept)
    s = p.matrix.transposed_times(p.loss.slope(np.zeros(p.n), p.y)) / -p.n
    if isinstance(p.term, Scaled):
        return p.term.dual_norm(s) if has_dual_norm(penalty) else np.nan
    return max(float(np.max(s if p.H.nonnegative else np.abs(s))), 0.0) / p.H.weight
