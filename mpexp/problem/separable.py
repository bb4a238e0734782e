"""Evaluate a built-in penalty at a given λ, one coordinate at a time."""

from dataclasses import dataclass

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.kernels.vectors import PenaltyWeights


@dataclass(frozen=True)
class SeparableTerm:
    """The penalty H(α) = Σ_i (weight·|α_i| + ridge·α_i²/2), restricted to α ≥ 0 if `nonnegative`."""

    weight: float
    ridge: float = 0.0
    nonnegative: bool = False

    @property
    def weights(self) -> PenaltyWeights:
        return PenaltyWeights(float(self.weight), float(self.ridge), -1.0 if self.nonnegative else 1.0)

    @property
    def is_l1(self) -> bool:
        return self.ridge == 0 and not self.nonnegative

    @property
    def kind(self) -> str:
        return "nonnegative" if self.nonnegative else "elastic_net" if self.ridge else "l1"

    @property
    def is_zero(self) -> bool:
        return self.is_l1 and self.weight == 0

    @property
    def lowest_slope(self) -> float:
        """The least subgradient of H_i at 0. The largest is `weight`."""
        return -np.inf if self.nonnegative else -self.weight

    def values(self, alpha: Floats) -> Floats:
        """Return H_i(α_i) for each coordinate i."""
        terms = self.weight * np.abs(alpha)
        if self.ridge:
            terms += self.ridge / 2 * alpha**2
        return np.where(alpha < 0, np.inf, terms) if self.nonnegative else terms

    def value(self, alpha: Floats) -> float:
        return float(self.values(alpha).sum())

    def prox(self, v: Floats, step: float | Floats) -> Floats:
        """Return the u that minimises step·H(u) + ‖u − v‖²/2. For ℓ1 this is soft thresholding."""
        u = v - np.clip(v, step * self.lowest_slope, step * self.weight)
        return u / (1 + step * self.ridge) if self.ridge else u

    def violation(self, alpha: Floats, g: Floats) -> Floats:
        """Return how far each −g_i lies above (> 0) or below (< 0) the subgradients of H_i.

        It is 0 at the optimum.
        """
        left = np.where(alpha > 0, self.weight, self.lowest_slope)
        right = np.where(alpha < 0, -self.weight, self.weight)
        pull = -g - self.ridge * alpha
        return pull - np.clip(pull, left, right)

    def minimiser_along(self, slope: Floats, direction: Floats) -> Floats:
        """Return where H_i(a) − slope·a stops falling as `a` moves in `direction`. It may be infinite."""
        excess = slope - np.clip(slope, self.lowest_slope, self.weight)
        if self.ridge:
            return excess / self.ridge
        flat_behind = np.where(direction > 0, slope <= self.lowest_slope, slope >= self.weight)
        ahead = excess * direction > 0
        return np.where(ahead, direction * np.inf, np.where(flat_behind, -direction * np.inf, 0.0))
