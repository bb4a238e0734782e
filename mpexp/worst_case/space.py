"""Define the small problems that `refute` searches, and map each to a vector for the optimiser."""

from dataclasses import dataclass
from math import exp, log
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import Floats

LARGEST = 8.0  # entry, and |log λ|: unbounded, a search finds the limits of the arithmetic


class SmallProblem(NamedTuple):
    P: Floats
    y: Floats
    lam: float | None  # None where the user has given it, as for the start
    start: Floats | None


@dataclass(frozen=True)
class SearchSpace:
    n: int
    d: int
    has_labels: bool
    has_lambda: bool  # whether λ is searched
    has_start: bool
    is_nonnegative: bool
    is_unpenalised: bool = False  # whether a λ that is searched stays at 0 here

    @property
    def size(self) -> int:
        return self.n * self.d + self.n + self.d + 1

    def case(self, vector: Floats) -> SmallProblem:
        entries = np.clip(vector, -LARGEST, LARGEST)
        P, y, start, (log_lam,) = np.split(entries, np.cumsum([self.n * self.d, self.n, self.d]))
        if self.has_labels:
            y = np.where(y < 0, -1.0, 1.0)
        if self.is_nonnegative:
            start = np.maximum(start, 0.0)
        lam = 0.0 if self.is_unpenalised else exp(log_lam)
        return SmallProblem(
            P.reshape(self.n, self.d), y, lam if self.has_lambda else None, start if self.has_start else None
        )

    def vector(self, case: SmallProblem) -> Floats:
        start = np.zeros(self.d) if case.start is None else case.start
        return np.concatenate([case.P.ravel(), case.y, start, [log(case.lam or 1.0)]])

    def draw(self, rng: Generator) -> Floats:
        """Draw a random problem as a vector. Some are of whole numbers, whose ties trip greedy methods."""
        if rng.random() < 0.5:
            vector = rng.standard_normal(self.size)
        else:
            most = rng.integers(1, 4)
            vector = rng.integers(-most, most + 1, self.size).astype(float)
        if rng.random() < 0.3:
            vector[-self.d - 1 : -1] = 0.0
        vector[-1] = log(2) * rng.integers(-7, 2)
        return vector
