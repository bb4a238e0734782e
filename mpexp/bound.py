"""A bound on δ_k as plain numbers: `theory` states it, a run stores it, and `analysis` checks it."""

from dataclasses import dataclass
from math import exp, log1p

import numpy as np
from numpy.typing import NDArray

SLACK = 1e-9


@dataclass(frozen=True)
class Bound:
    """Linear if `log_rate` is set: δ_start·exp(log_rate·(k − start)). Else constant / (k + shift)^power."""

    formula: str
    name: str = "guarantee"  # or local, or random_matrix
    kind: str = "proven"  # or expectation, or estimate
    log_rate: float | None = None
    start: int = 0
    gap_at_start: float | None = None  # δ_0 if None
    constant: float = 0.0
    shift: int = 0
    power: int = 1

    @property
    def rate(self) -> float | None:
        return None if self.log_rate is None else exp(self.log_rate)

    def at(self, k: NDArray[np.int64], first_gap: float) -> NDArray[np.float64]:
        """The bound at these steps; NaN where it says nothing."""
        if self.log_rate is None:
            return np.where(k >= 1, self.constant / np.maximum(k + self.shift, 1.0) ** self.power, np.nan)
        scale = first_gap if self.gap_at_start is None else self.gap_at_start
        return np.where(
            k >= self.start, scale * np.exp(self.log_rate * np.maximum(k - self.start, 0)), np.nan
        )


def linear(formula: str, share: float, power: int = 1) -> Bound:
    """(1 − share)^(power·k) δ_0."""
    return Bound(formula, log_rate=power * log1p(-min(share, 1 - 1e-15)))


def sublinear(formula: str, constant: float, shift: int, power: int = 1) -> Bound:
    return Bound(formula, constant=float(constant), shift=shift, power=power)


def crosses(gap: NDArray[np.float64], bound: NDArray[np.float64], floor: float) -> NDArray[np.bool_]:
    """Rounding moves √δ, not δ, by a fixed amount; a tight bound would be crossed by that alone."""
    return np.asarray(gap > (np.sqrt((1 + SLACK) * bound) + np.sqrt(floor)) ** 2)
