"""When a gap crosses a bound: only by more than rounding can explain."""

from dataclasses import dataclass
from math import expm1

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.inputs.arrays import Floats, Indices, Mask

SLACK = 1e-9  # for the rounding of the bound's own constants


def piled(steps: Indices, bound: Bound | None) -> Floats:
    """The steps over which rounding adds up: all, or as many as a known contraction lets it."""
    count = np.maximum(steps, 1.0)
    if bound and bound.log_rate and bound.kind != "conjecture":
        return np.asarray(np.minimum(count, -1 / expm1(bound.log_rate / 2)))
    return count


@dataclass(frozen=True)
class Floor:
    """Gaps below it say nothing. Three errors add in √δ: the optimum's; one step's, η, piled over the steps
    so far; and that of a gradient's sums of n terms, which shifts the point that the method converges to.
    """

    optimum: float  # its error
    eta: list[float]  # the largest seen up to each of the steps 0, 1, 2, 4, 8, …
    n: int

    def at(self, k: Indices, guarantee: Bound | None) -> Floats:
        """It rests on nothing that came after step k."""
        marks = np.minimum(np.frexp(k)[1], len(self.eta) - 1)
        steps = piled(k, guarantee)
        return np.asarray(
            (np.sqrt(self.optimum) + np.take(self.eta, marks) * (steps + np.sqrt(self.n * steps))) ** 2
        )


def allowed(bound: Floats, floor: Floats | float) -> Floats:
    """Rounding moves √δ, not δ, by a fixed amount; a tight bound would be crossed by that alone."""
    return np.asarray((np.sqrt((1 + SLACK) * bound) + np.sqrt(floor)) ** 2)


def crosses(gap: Floats, bound: Floats, floor: Floats | float) -> Mask:
    return np.asarray(gap > allowed(bound, floor))
