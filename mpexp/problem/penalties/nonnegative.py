"""H(α) = λ Σ α_i, with α ≥ 0."""

from mpexp.problem.penalties.penalty import Penalty
from mpexp.problem.separable import Separable


class Nonnegative(Penalty):
    def at(self, lam: float) -> Separable:
        return Separable(weight=lam, nonnegative=True)
