"""H(α) = λ‖α‖₁."""

from mpexp.inputs.pinned import pinned
from mpexp.problem.penalties.penalty import Coordinatewise
from mpexp.problem.separable import Separable


@pinned
class L1(Coordinatewise):
    def at(self, lam: float) -> Separable:
        return Separable(weight=lam)
