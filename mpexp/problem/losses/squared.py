"""Define the squared loss, ℓ(x, y) = (x − y)² / 2."""

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.problem.losses.loss import Loss


@builtin
class Squared(Loss):
    smoothness = 1.0
    quadratic = True
    least = 0.0

    def value(self, x: Floats, y: Floats) -> float:
        return self.divergence(x, y, y)

    def slope(self, x: Floats, y: Floats) -> Floats:
        return x - y

    def curvature(self, x: Floats, y: Floats) -> Floats:
        return np.ones_like(x)

    def fenchel_young(self, x: Floats, change: Floats, y: Floats) -> float:
        return float(change @ change) / (2 * x.size)

    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        difference = x - base
        return float(difference @ difference) / (2 * x.size)
