"""Define the penalty of the non-negative LASSO, H(α) = λ Σ α_i with α ≥ 0."""

from mpexp._internal.builtin import builtin
from mpexp.problem.penalties.penalty import SeparablePenalty
from mpexp.problem.separable import SeparableTerm


@builtin
class Nonnegative(SeparablePenalty):
    def term(self, lam: float) -> SeparableTerm:
        return SeparableTerm(weight=lam, nonnegative=True)
