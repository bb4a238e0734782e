"""Implement proximal coordinate descent, in random or cyclic order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.random import Generator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.builtin import builtin
from mpexp.algorithms.compiled.coordinate import CoordinateLoop
from mpexp.algorithms.loop import LoopFactory
from mpexp.algorithms.method import SEPARABLE, Method
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound, linear_bound


@builtin
@dataclass
class CoordinateDescent(Method):
    """Proximal coordinate descent (`algo=cd`).

    One step changes one coordinate: α_j⁺ = prox(α_j − g_j/L_j, 1/L_j), where g = ∇F(α) and
    L_j = ‖p_j‖²/n.

    In random order, the expected gap is at most (1 − mu2/(d·L1))^k δ_0 on least squares and where P has
    independent columns. Otherwise it is at most d·(Σ L_j (α_0 − α*)_j²/2 + δ_0)/(k + d).

    Source: Richtárik and Takáč (2014), and Lu and Xiao (2015).

    Parameters
    ----------
    order : {"random", "cyclic"}
        How the coordinate is chosen. No bound is claimed for the cyclic order.
    """

    _proof = "Richtárik and Takáč (2014); Lu and Xiao (2015)"
    _supports = SEPARABLE
    _name = "cd"

    order: str = "random"

    def __post_init__(self) -> None:
        checks.one_of("algo.order", self.order, ("random", "cyclic"))

    def _coordinate_batches(self, d: int, rng: Generator) -> Iterator[Indices]:
        """Yield the coordinates to visit, in whole passes of some thousands of steps."""
        passes = 1 + 4096 // d
        while True:
            yield (
                rng.integers(d, size=passes * d) if self.order == "random" else np.tile(np.arange(d), passes)
            )

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        L = problem.coordinate_L
        for j in chain.from_iterable(self._coordinate_batches(problem.d, rng)):
            slope = problem.loss.slope(problem.predict(alpha), problem.y)
            g_j = problem.matrix.columns(np.array([j]))[:, 0] @ slope / problem.n
            alpha[j] = problem.prox(alpha[j] - g_j / L[j], 1 / L[j])
            yield alpha

    def passes(self, problem: Problem) -> float:
        return 1 / problem.d

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        """Return the bound in expectation. There is no local rate, as every coordinate is still drawn."""
        d = problem.d
        if self.order != "random":
            return None
        if problem.is_regular:
            bound = linear_bound("(1 − mu2/(d·L1))^k δ_0", problem.matrix.mu2_lower / (d * problem.L1))
        else:
            distance = float(problem.coordinate_L @ (start - optimum.coef) ** 2)
            size = max(distance / 2 + problem.objective(start) - optimum.value, 0.0)
            bound = Bound.sublinear(d * size, d, formula="d (‖α_0 − α*‖²_L / 2 + δ_0) / (k + d)")
        return replace(bound, expectation=True)

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        return lambda alpha, rng, cache_bytes: CoordinateLoop(
            problem, alpha, self._coordinate_batches(problem.d, rng)
        )
