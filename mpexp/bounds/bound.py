"""A bound on δ_k as plain numbers: a method states it, a run stores it, and a study checks it."""

from dataclasses import dataclass
from math import exp, expm1, log1p, sqrt

import numpy as np

from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats, Indices, Mask

SLACK = 1e-9


@dataclass(frozen=True)
class Bound:
    """Make one with `Bound.linear` or `Bound.sublinear`.

    It is δ_start·exp(log_rate·(k − start)) if `log_rate` is set, and else constant / (k + shift)^power.
    """

    formula: str
    name: str = "guarantee"  # or local, or random_matrix
    kind: str = "proven"  # or expectation, estimate, conjecture
    log_rate: float | None = None
    start: int = 0
    gap_at_start: float | None = None  # δ_0 if None
    constant: float = 0.0
    shift: float = 0
    power: float = 1

    @staticmethod
    def linear(rate: float, *, formula: str | None = None) -> "Bound":
        """δ_k ≤ rate^k δ_0."""
        if checks.non_negative("The rate of Bound.linear", rate) > 1:
            checks.between("The rate of Bound.linear", rate, 0, 1, closed=True)
        return contraction(formula or f"{rate:.10g}^k δ_0", 1 - float(rate))

    @staticmethod
    def sublinear(
        constant: float, shift: float = 0, power: float = 1, *, formula: str | None = None
    ) -> "Bound":
        """δ_k ≤ constant / (k + shift)^power, for k ≥ 1."""
        checks.non_negative("The constant of Bound.sublinear", constant)
        checks.between("The shift of Bound.sublinear", shift, -1)
        checks.between("The power of Bound.sublinear", power, 0)
        formula = formula or f"{constant:.6g} / (k + {shift:g})^{power:g}"
        return Bound(formula, constant=float(constant), shift=float(shift), power=float(power))

    @property
    def rate(self) -> float | None:
        return None if self.log_rate is None else exp(self.log_rate)

    def at(self, k: Indices, first_gap: float) -> Floats:
        """The bound at these steps; NaN where it says nothing."""
        if self.log_rate is None:
            return np.where(k >= 1, self.constant / (np.maximum(k, 1.0) + self.shift) ** self.power, np.nan)
        scale = first_gap if self.gap_at_start is None else self.gap_at_start
        return np.where(
            k >= self.start, scale * np.exp(self.log_rate * np.maximum(k - self.start, 0)), np.nan
        )


def contraction(formula: str, share: float, power: int = 1) -> Bound:
    """(1 − share)^(power·k) δ_0. Unlike a rate, a tiny share keeps its digits."""
    return Bound(formula, log_rate=power * log1p(-min(share, 1 - 1e-15)))


def pile(steps: int, bound: Bound | None) -> float:
    """The steps over which rounding adds up: all, or as many as a known contraction lets it."""
    count = float(max(steps, 1))
    if bound and bound.log_rate and bound.kind != "conjecture":
        return min(count, -1 / expm1(bound.log_rate / 2))
    return count


def rounding_floor(duality_gap: float, eta: float, steps: float, n: int) -> float:
    """Gaps below this say nothing. Three errors add in √δ.

    They are the optimum's; one step's, `eta`, piled over so many `steps`; and that of a gradient's
    sums of n terms, which shifts the point that the method converges to.
    """
    return (sqrt(duality_gap) + eta * (steps + sqrt(n * steps))) ** 2


def crosses(gap: Floats, bound: Floats, floor: float) -> Mask:
    """Rounding moves √δ, not δ, by a fixed amount; a tight bound would be crossed by that alone."""
    return np.asarray(gap > (np.sqrt((1 + SLACK) * bound) + np.sqrt(floor)) ** 2)
