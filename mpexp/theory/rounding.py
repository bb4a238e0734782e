"""Estimate how large a gap rounding alone can explain, so that a bound is never crossed by rounding."""

from dataclasses import dataclass
from math import expm1

import numpy as np

from mpexp._internal.arrays import Floats, Indices, Mask
from mpexp.theory.bound import Bound

SLACK = 1e-9  # for the rounding of the bound's own constants
TESTABLE = 0.01  # a floor above this share of a bound hides too much for the bound to be tested
NEGLIGIBLE = 1e-14  # of the first gap: a floor below it hides nothing that is reported


def accumulating_steps(steps: Indices, bound: Bound | None) -> Floats:
    """Return the number of steps over which rounding errors add up, which a linear rate limits."""
    count = np.maximum(steps, 1.0)
    if bound and bound.log_rate and bound.kind != "conjecture":
        return np.asarray(np.minimum(count, -1 / expm1(bound.log_rate / 2)))
    return count


@dataclass(frozen=True)
class RoundingFloor:
    """The level below which the gaps of a run are rounding error.

    Three errors add in √δ: that of the optimum; that of one step, η, summed over the steps so far; and that
    of a gradient's sums of n terms, which shifts the point that the method converges to.
    """

    optimum: float  # its error
    eta: list[float]  # the largest seen up to each of the steps 0, 1, 2, 4, 8, …
    n: int

    def at(self, k: Indices, guarantee: Bound | None) -> Floats:
        """Return the floor at the steps k. It depends on nothing that came after each step."""
        marks = np.minimum(np.frexp(k)[1], len(self.eta) - 1)
        steps = accumulating_steps(k, guarantee)
        return np.asarray(
            (np.sqrt(self.optimum) + np.take(self.eta, marks) * (steps + np.sqrt(self.n * steps))) ** 2
        )


def bound_with_rounding(bound: Floats, floor: Floats | float) -> Floats:
    """Raise a bound by the rounding floor.

    The two add under the root, because rounding moves √δ by a fixed amount.
    """
    return np.asarray((np.sqrt((1 + SLACK) * bound) + np.sqrt(floor)) ** 2)


def crosses_bound(gap: Floats, bound: Floats, floor: Floats | float) -> Mask:
    """Tell at which steps the gap exceeds the bound by more than rounding can explain."""
    return np.asarray(gap > bound_with_rounding(bound, floor))


def is_testable(bound: Floats, floor: Floats | float, first_gap: float) -> Mask:
    """Tell at which steps a bound claims something, and the floor is low enough for a crossing to show."""
    return np.asarray(~np.isnan(bound) & (floor <= np.maximum(TESTABLE * bound, NEGLIGIBLE * first_gap)))
