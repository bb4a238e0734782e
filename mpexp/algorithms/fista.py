"""Implement FISTA, the accelerated proximal gradient method."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import sqrt
from typing import Any, ClassVar

from numpy.random import Generator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.algorithms.compiled.gradient import GradientLoop
from mpexp.algorithms.loop import LoopFactory
from mpexp.algorithms.method import EVERYTHING, Method
from mpexp.algorithms.pg import pg_step
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound


@builtin
@dataclass
class Fista(Method):
    """The accelerated proximal gradient method, FISTA (`algo=fista`).

    The proximal gradient step is taken from an extrapolated point z, starting with z = α_0 and t = 1:

        α⁺ = prox(z − ∇F(z)/L2, 1/L2),   t⁺ = (1 + √(1 + 4t²))/2,   z⁺ = α⁺ + (t − 1)/t⁺·(α⁺ − α).

    Without restarts, δ_k ≤ 2·L2·‖α_0 − α*‖²/(k + 1)².

    Source: Beck and Teboulle (2009). The restart is that of O'Donoghue and Candès (2015).

    Parameters
    ----------
    restart : bool
        Whether to drop the momentum whenever it points uphill. No bound is claimed then.
    step : float
        The step size, as a multiple of 1/L2. Up to 1, the bound holds with L2/step in place of L2.
    """

    _proof = "Beck and Teboulle (2009)"
    _supports = EVERYTHING

    _unsaid: ClassVar[dict[str, Any]] = {"step": 1}

    restart: bool = False
    step: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        checks.boolean("algo.restart", self.restart)
        checks.between("algo.step", self.step, 0)

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        z, t = alpha, 1.0
        while True:
            new = pg_step(problem, z, problem.L2 / self.step)
            if self.restart and (z - new) @ (new - alpha) > 0:
                t = 1.0
            t_new = (1 + sqrt(1 + 4 * t**2)) / 2
            z = new + (t - 1) / t_new * (new - alpha)
            alpha, t = new, t_new
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if self.restart or self.step > 1:
            return None
        distance = float((start - optimum.coef) @ (start - optimum.coef))
        formula = f"{2 / self.step:g} L2 ‖α_0 − α*‖² / (k + 1)²"
        return Bound.sublinear(2 * problem.L2 * distance / self.step, 1, 2, formula=formula)

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        return lambda alpha, rng, cache_bytes: GradientLoop(
            problem, alpha, cache_bytes, self.step, momentum=True, restart=self.restart
        )
