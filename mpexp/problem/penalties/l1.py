"""H(α) = λ‖α‖₁."""

from mpexp.problem.penalties.penalty import Penalty
from mpexp.problem.separable import Separable


class L1(Penalty):
    def at(self, lam: float) -> Separable:
        return Separable(weight=lam)
