"""Define the constraint ‖α‖₁ ≤ radius."""

from dataclasses import dataclass

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.problem.penalties.penalty import Constraint


@builtin
@dataclass
class L1Ball(Constraint):
    """The ℓ1 ball (`penalty=l1_ball`). The projection sorts, as in Duchi and others (2008)."""

    radius: float = 1.0

    def __post_init__(self) -> None:
        checks.between("penalty.radius", self.radius, 0)

    def project(self, v: Floats) -> Floats:
        sizes = np.abs(v)
        if sizes.sum() <= self.radius:
            return v
        # Measured from the largest entry, so that a far point loses no digits to cancellation.
        below_top = sizes - sizes.max()
        level = np.max((np.cumsum(np.sort(below_top)[::-1]) - self.radius) / np.arange(1, v.size + 1))
        return np.asarray(np.sign(v) * np.maximum(below_top - level, 0))

    def vertex(self, s: Floats) -> Floats:
        vertex, j = np.zeros(s.size), np.argmax(np.abs(s))
        vertex[j] = -self.radius if s[j] < 0 else self.radius
        return vertex
