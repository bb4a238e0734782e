"""Proximal coordinate descent. One step is one coordinate:  α_j⁺ = prox_{H_j/L_j}(α_j − g_j/L_j)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.random import Generator

from mpexp.algorithms.compiled.coordinate import CoordinateLoop
from mpexp.bounds.bound import Bound, contraction
from mpexp.bounds.proofs import proven_by
from mpexp.engine.loop import Loop
from mpexp.engine.method import SEPARABLE, Method
from mpexp.exact.certificate import Optimum
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats, Indices
from mpexp.inputs.pinned import pinned
from mpexp.problem.problem import Problem


@pinned
@proven_by("Richtárik and Takáč (2014); Lu and Xiao (2015)")
@dataclass
class CoordinateDescent(Method):
    _takes = SEPARABLE
    _name = "cd"

    order: str = "random"

    def __post_init__(self) -> None:
        checks.one_of("algo.order", self.order, ("random", "cyclic"))

    def rounds(self, d: int, rng: Generator) -> Iterator[Indices]:
        """The coordinates to visit, in whole passes of some thousands of steps."""
        passes = 1 + 4096 // d
        while True:
            yield (
                rng.integers(d, size=passes * d) if self.order == "random" else np.tile(np.arange(d), passes)
            )

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        L = problem.coordinate_L
        for j in chain.from_iterable(self.rounds(problem.d, rng)):
            slope = problem.loss.slope(problem.predict(alpha), problem.y)
            g_j = problem.matrix.columns(np.array([j]))[:, 0] @ slope / problem.n
            alpha[j] = problem.prox(alpha[j] - g_j / L[j], 1 / L[j])
            yield alpha

    def passes(self, problem: Problem) -> float:
        return 1 / problem.d

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        """In expectation. There is no local rate, as it keeps drawing from all d coordinates."""
        d = problem.d
        if self.order != "random":
            return None
        if problem.is_regular:
            bound = contraction("(1 − mu2/(d·L1))^k δ_0", problem.matrix.mu2_lower / (d * problem.L1))
        else:
            distance = float(problem.coordinate_L @ (start - optimum.coef) ** 2)
            size = max(distance / 2 + problem.objective(start) - optimum.value, 0.0)
            bound = Bound.sublinear(d * size, d, formula="d (‖α_0 − α*‖²_L / 2 + δ_0) / (k + d)")
        return replace(bound, expectation=True)

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        return CoordinateLoop(problem, alpha, self.rounds(problem.d, rng))
