"""H(α) = λ (w‖α‖₁ + (1 − w)‖α‖²/2), with w = l1_ratio."""

from dataclasses import dataclass

from mpexp.inputs import checks
from mpexp.inputs.pinned import pinned
from mpexp.problem.penalties.penalty import Coordinatewise
from mpexp.problem.separable import Separable


@pinned
@dataclass
class ElasticNet(Coordinatewise):
    l1_ratio: float = 0.5

    def __post_init__(self) -> None:
        checks.between("penalty.l1_ratio", self.l1_ratio, 0, 1, closed=True)

    def at(self, lam: float) -> Separable:
        return Separable(weight=lam * self.l1_ratio, ridge=lam * (1 - self.l1_ratio))
