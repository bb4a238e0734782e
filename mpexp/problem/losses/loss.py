"""What a loss provides. With x = Pα, F(α) = (1/n) Σ_i ℓ(x_i, y_i), for an ℓ that is convex and smooth."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from mpexp.inputs.arrays import EPS, Floats
from mpexp.problem.matrix import Matrix
from mpexp.problem.separable import Separable

GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)  # nodes and weights on [0, 1]


def usual_size(values: Floats) -> float:
    """A median, which no outlier moves."""
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if sizes.size else 0.0


class Loss(ABC):
    """Subclass this, and give `value`, `slope` and `smoothness`. The rest is derived from those."""

    smoothness: float  # the largest ℓ″: it multiplies L1 and L2
    needs_labels: ClassVar[bool] = False  # whether y must be ±1
    quadratic: ClassVar[bool] = False
    least: ClassVar[float] = -np.inf  # a known lower bound on ℓ
    _revision = 1

    @abstractmethod
    def value(self, x: Floats, y: Floats) -> float:
        """The mean of ℓ."""

    @abstractmethod
    def slope(self, x: Floats, y: Floats) -> Floats:
        """ℓ′, entry by entry."""

    def curvature(self, x: Floats, y: Floats) -> Floats:
        """ℓ″, entry by entry. It only guides the search for the optimum, and no proof rests on it."""
        h = 1e-7 * (np.abs(x) + np.abs(y) + usual_size(y)) + 1e-100
        return np.asarray(
            np.clip((self.slope(x + h, y) - self.slope(x - h, y)) / (2 * h), 0, self.smoothness)
        )

    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        """The mean of ℓ(x) − ℓ(base) − ℓ′(base)(x − base). Where that cancels, the slope is integrated."""
        step, slope, here = x - base, self.slope(base, y), self.value(base, y)
        direct = float(self.value(x, y) - here - np.mean(slope * step))
        if not direct <= 1e-9 * abs(here):
            return direct
        rise = sum(weight * (self.slope(base + t * step, y) - slope) for t, weight in GAUSS)
        return max(float(np.mean(rise * step)), 0.0)

    def fenchel_young(self, x: Floats, change: Floats, y: Floats) -> float:
        """From above, the mean of ℓ(x) + ℓ*(u) − ux for u = ℓ′(x) + change; infinite if no slope is u.

        If the slope passes u between x and x + t, convexity bounds that term by change·t.
        """
        start = self.slope(x, y)
        reach = change / self.smoothness
        # A change that rounding would swallow is taken as made.
        wanted = np.abs(change) - 2 * EPS * np.abs(start)
        for _ in range(200):
            short = ~(np.sign(change) * (self.slope(x + reach, y) - start) >= wanted)
            if not short.any():
                return float(np.mean(change * reach))
            reach[short] *= 2
        return np.inf

    def check(self, matrix: Matrix, y: Floats, H: Separable, intercept: bool) -> None:  # noqa: B027
        """Raise a UserError if this y does not suit the loss, or the problem has no minimiser."""
