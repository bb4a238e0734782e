"""Test a bound in expectation, E δ_k ≤ B_k, without assuming anything about the distribution.

For independent seeds i, r_ik = δ_ik / B_ik is non-negative, with a mean of at most 1. Then so is

    E = the mean, over the steps k and the stakes t, of Π_i (1 − t + t·r_ik),

and by Markov's inequality E ≥ 1000 is a false alarm at most once in 1,000.
"""

from math import log

import numpy as np

from mpexp._internal.arrays import Floats

STAKES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)
REFUTING = 1000


class ExpectationTest:
    """Accumulates, in logarithms, the evidence E against a bound in expectation."""

    def __init__(self) -> None:
        self.log_sum, self.steps = -np.inf, 0

    def add(self, ratios: Floats) -> None:
        """Add ratios of gap to bound, with a row for each seed and a column for each step."""
        with np.errstate(divide="ignore"):
            for t in STAKES:
                products = np.log1p(t * (ratios - 1)).sum(axis=0)
                self.log_sum = np.logaddexp.reduce(products, initial=self.log_sum)
        self.steps += ratios.shape[1]

    @property
    def log_E(self) -> float:
        return float(self.log_sum) - log(max(self.steps, 1) * len(STAKES))

    @property
    def refutes(self) -> bool:
        return self.log_E >= log(REFUTING)
