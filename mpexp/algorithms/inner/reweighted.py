"""Solve a step of the ultimate method inexactly, by reweighting.

With β = ν + κ − α, Pκ = 0 and γ in the simplex, the updates are:

κ = Γ Bᵀ (B Γ Bᵀ)⁻¹ B(ν − α) − (ν − α)        γ ∝ √(β² + ε)        θ = √(ν² + ε)
am:     κ, then ν = S_{λγ/L1}(α − κ − γg/L1), then γ
arbcd:  with probability ½ each, κ or ν = θ (L1(α − κ) − γg) / (L1θ + λγ); then γ and θ
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import Floats
from mpexp.algorithms.compiled.reweighting import ReweightingState, reweighting_steps


class ReweightedStepSolver:
    """The inner solver `arbcd` if it is given `rng`, and otherwise `am`.

    The smoothing ε falls geometrically over the range `epsilons`.
    """

    def __init__(
        self,
        B: Floats,
        lam: float,
        L1: float,
        budgets: Iterator[int],
        epsilons: tuple[float, float],
        rng: Generator | None,
    ) -> None:
        self.atoms, self.lam, self.L1 = np.ascontiguousarray(B.T), lam, L1
        self.budgets, self.epsilons, self.rng = budgets, epsilons, rng
        self.slice = max(1, 10**9 // (B.size * B.shape[0] + 10**4))  # so that Ctrl-C is heard
        zero = np.zeros(B.shape[1])
        reweighting_steps(self._start(zero, zero), np.zeros(0), np.zeros(0))  # compiles

    def _start(self, alpha: Floats, g: Floats) -> ReweightingState:
        d = alpha.size
        return ReweightingState(
            atoms=self.atoms,
            randomized=self.rng is not None,
            lam=self.lam / self.L1,
            alpha=alpha,
            g=g / self.L1,
            nu=alpha.copy(),
            kappa=np.zeros(d),
            gamma=np.full(d, 1 / d),
        )

    def step(self, alpha: Floats, g: Floats) -> Floats:
        state, budget = self._start(alpha, g), next(self.budgets)
        first, last = self.epsilons
        for begin in range(0, budget, self.slice):
            done = np.arange(begin, min(begin + self.slice, budget))
            coins = self.rng.random(done.size) if self.rng else np.zeros(done.size)
            reweighting_steps(state, first * (last / first) ** (done / max(budget - 1, 1)), coins)
        return state.nu if self.lam > 0 else state.nu + state.kappa
