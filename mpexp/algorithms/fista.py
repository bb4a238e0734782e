"""FISTA (Beck and Teboulle, 2009): the proximal gradient step, taken from an extrapolated point z.

    t⁺ = (1 + √(1 + 4t²)) / 2,    z⁺ = α⁺ + (t − 1)/t⁺ · (α⁺ − α)

With `restart`, the momentum is dropped whenever it points uphill (O'Donoghue and Candès, 2015).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

from numpy.random import Generator

from mpexp.algorithms.compiled.gradient import GradientLoop
from mpexp.algorithms.pg import pg_step
from mpexp.bounds.bound import Bound
from mpexp.bounds.proofs import proven_by
from mpexp.engine.loop import Loop
from mpexp.engine.method import EVERYTHING, Method
from mpexp.exact.certificate import Optimum
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.pinned import pinned
from mpexp.problem.problem import Problem


@pinned
@proven_by("Beck and Teboulle (2009)")
@dataclass
class Fista(Method):
    _takes = EVERYTHING

    restart: bool = False

    def __post_init__(self) -> None:
        checks.flag("algo.restart", self.restart)

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        z, t = alpha, 1.0
        while True:
            new = pg_step(problem, z)
            if self.restart and (z - new) @ (new - alpha) > 0:
                t = 1.0
            t_new = (1 + sqrt(1 + 4 * t**2)) / 2
            z = new + (t - 1) / t_new * (new - alpha)
            alpha, t = new, t_new
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if self.restart:
            return None
        distance = float((start - optimum.coef) @ (start - optimum.coef))
        return Bound.sublinear(2 * problem.L2 * distance, 1, 2, formula="2 L2 ‖α_0 − α*‖² / (k + 1)²")

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return GradientLoop(problem, alpha, cache_bytes, momentum=True, restart=self.restart)
