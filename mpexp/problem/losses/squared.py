"""ℓ(x, y) = (x − y)² / 2."""

import numpy as np

from mpexp.problem.arrays import Floats
from mpexp.problem.losses.loss import Loss


class Squared(Loss):
    smoothness = 1.0
    quadratic = True

    def value(self, x: Floats, y: Floats) -> float:
        return self.divergence(x, y, y)

    def slope(self, x: Floats, y: Floats) -> Floats:
        return x - y

    def curvature(self, x: Floats, y: Floats) -> Floats:
        return np.ones_like(x)

    def point_of_slope(self, u: Floats, y: Floats) -> Floats:
        return y + u

    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        difference = x - base
        return float(difference @ difference) / (2 * x.size)
