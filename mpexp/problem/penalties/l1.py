"""Define the penalty of the LASSO, H(α) = λ‖α‖₁."""

from mpexp._internal.builtin import builtin
from mpexp.problem.penalties.penalty import SeparablePenalty
from mpexp.problem.separable import SeparableTerm


@builtin
class L1(SeparablePenalty):
    def term(self, lam: float) -> SeparableTerm:
        return SeparableTerm(weight=lam)
