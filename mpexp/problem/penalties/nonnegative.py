"""H(α) = λ Σ α_i, with α ≥ 0."""

from mpexp.inputs.pinned import pinned
from mpexp.problem.penalties.penalty import Coordinatewise
from mpexp.problem.separable import Separable


@pinned
class Nonnegative(Coordinatewise):
    def at(self, lam: float) -> Separable:
        return Separable(weight=lam, nonnegative=True)
