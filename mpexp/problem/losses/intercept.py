"""A loss with its intercept minimised out: x ↦ min over b of ℓ(x + b). Its slopes sum to zero."""

from functools import cache

import numpy as np

from mpexp.inputs.arrays import EPS, Floats
from mpexp.inputs.errors import UserError
from mpexp.problem.losses.loss import Loss, usual_size

# Brackets to try, in units of the data's size. In a narrow one the sum is nearly linear, and soon solved.
REACHES = 4.0 ** np.arange(-2, 40)


class WithIntercept(Loss):
    def __init__(self, plain: Loss) -> None:
        self.plain, self.smoothness = plain, plain.smoothness
        self.least = plain.least  # type: ignore[misc]
        self._known: dict[bytes, float] = {}

    def best(self, x: Floats, y: Floats) -> float:
        """The last few are kept, as the value, the slope and the curvature at x all need it."""
        if (key := x.tobytes()) not in self._known:
            self._known = dict(list(self._known.items())[-2:])
            self._known[key] = self._root(x, y) if np.isfinite(x).all() else np.nan
        return self._known[key]

    def _root(self, x: Floats, y: Floats) -> float:
        """Of the slopes' sum, which rises with b."""
        from scipy.optimize import brentq

        @cache
        def total(b: float) -> float:
            return float(np.sum(self.plain.slope(x + b, y)))

        scale = float(np.abs(x).max() + np.abs(y).max()) or 1.0
        reach = next((r for r in scale * REACHES if total(-r) < 0 < total(r)), None)
        if reach is None:
            raise UserError("No intercept minimises this loss. If y holds labels, it needs both classes.")
        accuracy = EPS * (usual_size(y) or scale) / 16
        return float(brentq(total, -reach, reach, xtol=accuracy, rtol=4 * EPS, maxiter=500, disp=False))

    def value(self, x: Floats, y: Floats) -> float:
        return self.plain.value(x + self.best(x, y), y)

    def slope(self, x: Floats, y: Floats) -> Floats:
        return self.plain.slope(x + self.best(x, y), y)

    def curvature(self, x: Floats, y: Floats) -> Floats:
        return self.plain.curvature(x + self.best(x, y), y)

    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        return self.plain.divergence(x + self.best(x, y), base + self.best(base, y), y)

    def fenchel_young(self, x: Floats, change: Floats, y: Floats) -> float:
        """A dual point must sum to zero."""
        if abs(change.sum()) > 1e3 * EPS * (np.abs(change).sum() + np.abs(self.slope(x, y)).sum()):
            return np.inf
        return self.plain.fenchel_young(x + self.best(x, y), change, y)
