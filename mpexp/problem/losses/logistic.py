"""Define the logistic loss, ℓ(x, y) = log(1 + exp(−yx)) for labels y = ±1."""

import numpy as np
import scipy  # which loads scipy.special only when it is used

from mpexp._internal.arrays import EPS, Floats
from mpexp._internal.builtin import builtin
from mpexp._internal.errors import SolverError, UserError
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.separable import SeparableTerm


@builtin
class Logistic(Loss):
    smoothness = 0.25
    needs_labels = True
    least = 0.0

    def value(self, x: Floats, y: Floats) -> float:
        return float(np.logaddexp(0, -y * x).mean())

    def slope(self, x: Floats, y: Floats) -> Floats:
        return -y * scipy.special.expit(-y * x)

    def curvature(self, x: Floats, y: Floats) -> Floats:
        return scipy.special.expit(x) * scipy.special.expit(-x)

    def fenchel_young(self, x: Floats, change: Floats, y: Floats) -> float:
        p = scipy.special.expit(-y * x) - y * change
        if not ((p > -EPS) & (p < 1 + EPS)).all():
            return np.inf
        return self.divergence(x, -y * scipy.special.logit(np.clip(p, 1e-300, 1 - EPS)), y)

    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        # It is the same for both labels, so take the side on which p ≤ ½.
        t = np.where(base > 0, base - x, x - base)
        p, q = scipy.special.expit(-np.abs(base)), scipy.special.expit(np.abs(base))
        near = p * q * t**2 / 2 * (1 + (q - p) * t / 3 + (1 - 6 * p * q) * t**2 / 12)
        middle = np.log1p(p * np.expm1(np.minimum(t, 30))) - p * t
        far = np.logaddexp(0, t - np.abs(base)) + np.log(q) - p * t
        return float(np.where(np.abs(t) < 1e-4, near, np.where(t < 30, middle, far)).mean())

    def check(self, matrix: Matrix, y: Floats, H: SeparableTerm, intercept: bool) -> None:
        if not np.isin(y, (-1, 1)).all():
            raise UserError("loss=logistic needs a target with two classes, as labels −1 and +1.")
        if intercept and not np.ptp(y):
            raise UserError("loss=logistic with an intercept needs both classes in the target.")
        if H.weight or H.ridge:
            return
        margins = y[:, None] * matrix.P / matrix.column_norms
        if _are_classes_separable(np.column_stack([margins, y, -y]) if intercept else margins, H.nonnegative):
            raise UserError(
                "The two classes are separable, so at lambda=0 the logistic loss has no minimiser. "
                "Give a positive lambda."
            )


def _are_classes_separable(margins: Floats, nonnegative: bool) -> bool:
    """Whether some α raises a margin and lowers none. If so, a multiple of it takes that margin to 1."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    result = milp(
        -margins.sum(axis=0),
        constraints=LinearConstraint(margins, 0, 1),
        bounds=Bounds(0 if nonnegative else -np.inf, np.inf),
    )
    if result.fun is None:
        raise SolverError(f"Could not tell whether the classes are separable: {result.message}")
    return bool(result.fun < -0.5)
