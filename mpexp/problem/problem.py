"""Define `Problem`, the objective G(α) = F(α) + H(α) that a method is given to minimise."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats, Indices, Mask, checked_vector
from mpexp._internal.errors import Unsupported, UserError
from mpexp.problem.losses.intercept import LossWithIntercept
from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.losses.loss import Loss
from mpexp.problem.losses.squared import Squared
from mpexp.problem.matrix import Matrix, centred
from mpexp.problem.penalties.l1 import L1
from mpexp.problem.penalties.penalty import (
    Constraint,
    ConstraintIndicator,
    Regulariser,
    ScaledPenalty,
    has_dual_norm,
)
from mpexp.problem.separable import SeparableTerm


class Problem:
    """The problem that a method or a measure is given: minimise G(α) = F(α) + H(α).

    F is the mean loss of the predictions Pα, and H is the penalty times λ. mpexp builds this object, so you
    need the class only to annotate your code.

    Attributes
    ----------
    y : ndarray of shape (n,)
        The targets, read-only. With an intercept and the squared loss they are centred.
    n, d : int
        The numbers of rows and columns of P.
    lam : float
        The weight λ of the penalty.
    test : tuple or None
        The held-out P and y, if there are any.
    truth : ndarray of shape (d,) or None
        The coefficients that generated y, in the units of this P, if they are known. It is read-only.
    """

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
        truth: Floats | None = None,
    ) -> None:
        """Build the problem. For an intercept, P is centred, and so is y under the squared loss."""
        self.y = checked_vector("y", y, matrix.n, "rows")
        if not 1e-60 < (largest := np.abs(self.y).max() or 1.0) < 1e60:
            raise UserError(f"y's entries reach {largest:.0e}, too far from 1. Rescale the data.")
        self.lam = checks.non_negative("lambda", lam)
        self.loss = self.plain_loss = loss or Squared()
        self.term = (L1() if penalty is None else penalty)._at(self.lam)
        self.truth = None if truth is None else truth.copy()
        if self.truth is not None:
            self.truth.flags.writeable = False
        self.test = test  # the held-out P and y, which are never centred
        self.intercept, self._mean_y = checks.boolean("intercept", intercept), 0.0
        self.matrix, self._means = matrix.centred if intercept else (matrix, np.zeros(matrix.d))
        self.n, self.d = matrix.n, matrix.d
        self.spectral = self.matrix.can_factorise  # whether guarantees may factorise P
        if intercept and self.loss.quadratic:
            self.y, self._mean_y = centred(self.y), float(self.y.mean())
        self.y.flags.writeable = False
        # A user's penalty is taken to keep α bounded, as ℓ1 does.
        self.loss.check(self.matrix, self.y, self.H if self.is_separable else SeparableTerm(1.0), intercept)
        if intercept and not self.loss.quadratic:
            self.loss = LossWithIntercept(self.loss)

    @property
    def P(self) -> Floats:
        """The n×d matrix, which is always dense and read-only. With an intercept it is centred."""
        return self.matrix.P

    @property
    def is_separable(self) -> bool:
        """Whether the penalty is a built-in one, and so a sum over the coordinates."""
        return isinstance(self.term, SeparableTerm)

    @property
    def H(self) -> SeparableTerm:
        """The built-in penalty, for methods that work on one coordinate at a time. Any other is refused."""
        if not isinstance(self.term, SeparableTerm):
            raise Unsupported("This needs penalty=l1, elastic_net or nonnegative.")
        return self.term

    def _with_constants(self, spectral: bool, mu1_of: Callable[[Matrix], float] | None = None) -> "Problem":
        """Return a copy that knows as much about its constants as the key `bounds` asks for."""
        known = copy.copy(self)
        known.spectral, known._mu1_of = spectral and self.spectral, mu1_of
        return known

    def _restricted(self, columns: Mask) -> "Problem":
        """Return the same problem on these columns alone."""
        part = copy.copy(self)
        if not columns.all():
            part.matrix = self.matrix.restricted(columns)
            part.d, part.truth = part.matrix.d, None
        return part

    @property
    def _has_free_intercept(self) -> bool:
        """Whether the loss has to fit an intercept, because centring has not removed it."""
        return isinstance(self.loss, LossWithIntercept)

    def _loss_intercept(self, x: Floats) -> float:
        """Return the constant that the loss adds to the predictions x = Pα."""
        return self.loss.best_intercept(x, self.y) if isinstance(self.loss, LossWithIntercept) else 0.0

    def intercept_at(self, alpha: Floats) -> float:
        """Find the best intercept for these coefficients.

        Parameters
        ----------
        alpha : ndarray of shape (d,)
            The coefficients.

        Returns
        -------
        float
            The constant to add to predictions on the data as it was given, or 0 if none is fitted.
        """
        if not self.intercept:
            return 0.0
        return self._mean_y + self._loss_intercept(self.predict(alpha)) - float(self._means @ alpha)

    def _without_intercept(self, values: Floats, weights: Floats) -> Floats:
        """Subtract the weighted mean that an intercept absorbs from these columns, or from this vector."""
        return values - self._intercept_weights(weights) @ values

    def _intercept_weights(self, weights: Floats) -> Floats:
        """Return each row's share in the intercept of a weighted fit. They are 0 if the loss fits none."""
        if self._has_free_intercept and weights.any():
            return np.asarray(weights / weights.sum())
        return np.zeros(self.n)

    def _hessian(self, columns: Indices, curvature: Floats) -> Floats:
        """Return n times the Hessian of F on these columns."""
        gram = self.matrix.gram(columns, columns, None if self.loss.quadratic else curvature)
        if (shares := self._intercept_weights(curvature)).any():
            means = self.matrix.correlations(columns, shares)
            gram -= np.outer(means, means * curvature.sum())
        return gram

    @property
    def _can_be_compiled(self) -> bool:
        return self.is_separable and (self.loss.quadratic or type(self.plain_loss) is Logistic)

    @property
    def is_regular(self) -> bool:
        """Whether G is known to grow quadratically, as on least squares, so that linear rates hold."""
        if not (self.loss.quadratic and self.spectral):
            return False
        return (self.is_separable and self.H.is_zero) or (self.d <= self.n and self.matrix.rank == self.d)

    @property
    def mu1(self) -> float:
        """A proven lower bound on the growth constant of F in the ℓ1 norm.

        The key `bounds` sets how good it is.
        """
        if not (self.loss.quadratic and self.spectral):
            return 0.0
        return self._mu1_of(self.matrix) if self._mu1_of else self.matrix.mu1_spectral

    @property
    def is_lasso(self) -> bool:
        """Whether the loss is squared and the penalty is ℓ1."""
        return self.loss.quadratic and self.is_separable and self.H.is_l1

    @property
    def L1(self) -> float:
        """The smoothness constant of F in the ℓ1 norm, which is max ‖p_j‖²/n for the squared loss."""
        return self.loss.smoothness * self.matrix.L1

    @property
    def L2(self) -> float:
        """The smoothness constant of F in the Euclidean norm, so that 1/L2 is a safe step."""
        return self.loss.smoothness * (self.matrix.L2 if self.spectral else self.matrix.L2_without_factoring)

    @property
    def mu2(self) -> float:
        """The least eigenvalue of PᵀP/n that is *not zero*, or 0 if the loss is not squared.

        This is the strong convexity of F only if P has independent columns. On a wide P it is positive
        although F is not strongly convex, so textbook rates such as 1 − mu2/L2 fail there under a penalty.
        """
        return self.matrix.mu2 if self.loss.quadratic else 0.0

    @property
    def coordinate_L(self) -> Floats:
        """The smoothness constant of each coordinate. A zero column gets a tiny one, which sends α_j to 0."""
        L = self.loss.smoothness * self.matrix.coordinate_L
        return np.where(L > 0, L, 1e-150 * self.L1)

    def predict(self, alpha: Floats) -> Floats:
        """Compute the predictions.

        Parameters
        ----------
        alpha : ndarray of shape (d,)
            The coefficients.

        Returns
        -------
        ndarray of shape (n,)
            The product Pα.
        """
        return self.matrix.times(alpha)

    def objective(self, alpha: Floats) -> float:
        """Evaluate the objective.

        Parameters
        ----------
        alpha : ndarray of shape (d,)
            The coefficients.

        Returns
        -------
        float
            The value G(α) = F(α) + H(α).
        """
        return self.loss.value(self.predict(alpha), self.y) + self.term.value(alpha)

    def gradient(self, alpha: Floats) -> Floats:
        """Compute the gradient of the smooth part.

        Parameters
        ----------
        alpha : ndarray of shape (d,)
            The coefficients.

        Returns
        -------
        ndarray of shape (d,)
            The gradient ∇F(α).
        """
        return self.matrix.transposed_times(self.loss.slope(self.predict(alpha), self.y) / self.n)

    def row_gradient(self, alpha: Floats, i: int) -> Floats:
        """Compute the gradient of one row's loss, for stochastic methods.

        Parameters
        ----------
        alpha : ndarray of shape (d,)
            The coefficients.
        i : int
            The row, counted from 0.

        Returns
        -------
        ndarray of shape (d,)
            That row's gradient. The mean over all rows is ∇F(α).
        """
        if self._has_free_intercept:
            raise Unsupported(
                "With an intercept, row_gradient needs the squared loss. Under any other loss, the "
                "best intercept depends on all the rows."
            )
        row = self.matrix.row(i)
        return np.asarray(self.loss.slope(np.array([row @ alpha]), self.y[[i]])[0] * row)

    @property
    def row_L(self) -> float:
        """The largest smoothness constant of one row's loss."""
        return self.loss.smoothness * self.matrix.largest_row_square

    def prox(self, v: Floats, step: float) -> Floats:
        """Take the proximal step of the penalty. Under a constraint this is the projection.

        Parameters
        ----------
        v : ndarray of shape (d,)
            The point to start from.
        step : float
            The step size. Do not multiply it by λ, which is part of H.

        Returns
        -------
        ndarray of shape (d,)
            The u that minimises step·H(u) + ‖u − v‖²/2.
        """
        return self.term.prox(v, step)

    def vertex(self, s: Floats) -> Floats:
        """Find the point of the constraint's set that lies furthest in a direction, as Frank-Wolfe needs.

        Parameters
        ----------
        s : ndarray of shape (d,)
            The direction.

        Returns
        -------
        ndarray of shape (d,)
            A point u of the set that maximises ⟨s, u⟩.
        """
        if not isinstance(self.term, ConstraintIndicator):
            raise Unsupported("problem.vertex needs a Constraint as the penalty.")
        return self.term.vertex(s)

    def _project_start(self, alpha: Floats) -> Floats:
        """Project a starting point onto the constraint's set, if there is a constraint."""
        return self.prox(alpha, 1.0) if isinstance(self.term, ConstraintIndicator) else alpha


def lambda_max(matrix: Matrix, y: Floats, loss: Loss, penalty: Regulariser, intercept: bool = False) -> float:
    """Return the smallest λ whose solution is 0, or NaN if the penalty does not tell."""
    if isinstance(penalty, Constraint):
        return np.nan
    p = Problem(matrix, y, 1.0, loss, penalty, intercept)
    s = p.matrix.transposed_times(p.loss.slope(np.zeros(p.n), p.y)) / -p.n
    if isinstance(p.term, ScaledPenalty):
        return p.term.dual_norm(s) if has_dual_norm(penalty) else np.nan
    return max(float(np.max(s if p.H.nonnegative else np.abs(s))), 0.0) / p.H.weight
