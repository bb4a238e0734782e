"""Minimise an intercept out of any loss, which gives x ↦ min over b of ℓ(x + b)."""

from functools import cache

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp._internal.errors import UserError
from mpexp.problem.losses.loss import Loss, median_magnitude

# Brackets to try, in units of the data's size. In a narrow one the sum is nearly linear, and soon solved.
REACHES = 4.0 ** np.arange(-2, 40)


class LossWithIntercept(Loss):
    """A loss that adds the best constant to the predictions first. Its slopes sum to zero."""

    def __init__(self, plain: Loss) -> None:
        self.plain, self.smoothness = plain, plain.smoothness
        self.least = plain.least  # type: ignore[misc]
        self._known: dict[bytes, float] = {}

    def best_intercept(self, x: Floats, y: Floats) -> float:
        """Return the b that minimises the loss at x + b. The last few are cached."""
        if (key := x.tobytes()) not in self._known:
            self._known = dict(list(self._known.items())[-2:])
            self._known[key] = self._root(x, y) if np.isfinite(x).all() else np.nan
        return self._known[key]

    def _root(self, x: Floats, y: Floats) -> float:
        """Find the b at which the slopes sum to zero."""
        from scipy.optimize import brentq

        @cache
        def total(b: float) -> float:
            return float(np.sum(self.plain.slope(x + b, y)))

        scale = float(np.abs(x).max() + np.abs(y).max()) or 1.0
        reach = next((r for r in scale * REACHES if total(-r) < 0 < total(r)), None)
        if reach is None:
            raise UserError("No intercept minimises this loss. If y holds labels, it needs both classes.")
        accuracy = EPS * (median_magnitude(y) or scale) / 16
        return float(brentq(total, -reach, reach, xtol=accuracy, rtol=4 * EPS, maxiter=500, disp=False))

    def value(self, x: Floats, y: Floats) -> float:
        return self.plain.value(x + self.best_intercept(x, y), y)

    def slope(self, x: Floats, y: Floats) -> Floats:
        return self.plain.slope(x + self.best_intercept(x, y), y)

    def curvature(self, x: Floats, y: Floats) -> Floats:
        return self.plain.curvature(x + self.best_intercept(x, y), y)

    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        return self.plain.divergence(x + self.best_intercept(x, y), base + self.best_intercept(base, y), y)

    def fenchel_young(self, x: Floats, change: Floats, y: Floats) -> float:
        """Bound the loss's share of a duality gap, which is infinite unless the dual point sums to zero."""
        if abs(change.sum()) > 1e3 * EPS * (np.abs(change).sum() + np.abs(self.slope(x, y)).sum()):
            return np.inf
        return self.plain.fenchel_young(x + self.best_intercept(x, y), change, y)
