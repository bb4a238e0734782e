"""Define the elastic net penalty, H(α) = λ (w‖α‖₁ + (1 − w)‖α‖²/2), where w is `l1_ratio`."""

from dataclasses import dataclass

from mpexp._internal import checks
from mpexp._internal.builtin import builtin
from mpexp.problem.penalties.penalty import SeparablePenalty
from mpexp.problem.separable import SeparableTerm


@builtin
@dataclass
class ElasticNet(SeparablePenalty):
    l1_ratio: float = 0.5

    def __post_init__(self) -> None:
        checks.between("penalty.l1_ratio", self.l1_ratio, 0, 1, closed=True)

    def term(self, lam: float) -> SeparableTerm:
        return SeparableTerm(weight=lam * self.l1_ratio, ridge=lam * (1 - self.l1_ratio))
