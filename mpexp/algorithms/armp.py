"""Accelerate regularized matching pursuit, by coupling its step with a mirror step."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from math import log, sqrt

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import EPS, Floats
from mpexp._internal.builtin import builtin
from mpexp.algorithms.compiled.accelerated import AcceleratedLoop
from mpexp.algorithms.generalized_step import generalized_step
from mpexp.algorithms.loop import LoopFactory
from mpexp.algorithms.method import SEPARABLE, Method
from mpexp.algorithms.rmp import rmp_step
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound

CANCELLING = 64 * EPS  # of V's terms: near α* it is a small difference of them


def mirror_exponents(d: int) -> tuple[float, float, float]:
    """Return the exponent p of the mirror map in dimension d, its conjugate q, and its strong convexity σ."""
    ell = log(d)
    p = ell - sqrt(ell * (ell - 2)) if ell > 2 else 2.0
    return p, p / (p - 1), (p - 1) * d ** (2 / p - 2)


def mirror_map(v: Floats, p: float) -> Floats:
    """Return the gradient of ‖·‖_p²/2 at v. The same map with the conjugate exponent is its inverse."""
    if not (largest := np.abs(v).max()):
        return v.copy()
    sizes = np.abs(v) / largest
    return np.asarray(largest * np.sign(v) * sizes ** (p - 1) * np.sum(sizes**p) ** (2 / p - 1))


@builtin
class AcceleratedMatchingPursuit(Method):
    """Accelerated regularized matching pursuit (`algo=armp`).

    Let ω = ‖·‖_p²/2, which is σ-strongly convex in ℓ1, and let S be soft thresholding. From z = α_0 and
    w = ∇ω(α_0), step k is

        θ = 2/(k + 2)      x = (1 − θ)α + θz      g = ∇F(x)      η = σ/(θ·L1)
        α ← rmp's step from x      w ← S_{ηλ}(w − ηg)      z ← ∇ω*(w)

    Then δ_k ≤ 4·L1·V / (σ(k + 1)²), where V = ω(α*) − ω(α_0) − ⟨∇ω(α_0), α* − α_0⟩. A ridge counts as part
    of F. As ‖·‖₂ ≤ ‖·‖₁, it adds at most itself to L1, and the same bound holds.

    Source: the coupling is that of Song, Cui, Jiang and Xia (2017). The bound is Tseng's (2008,
    Algorithm 1), which allows any α⁺ whose model value is no worse than at (1 − θ)α + θz⁺.
    """

    _proof = "Tseng (2008)"
    _supports = SEPARABLE
    _name = "armp"

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        ridge, H = problem.H.ridge, replace(problem.H, ridge=0.0)
        L1 = problem.L1 + ridge
        p, q, sigma = mirror_exponents(problem.d)
        z, w = alpha, mirror_map(alpha, p)
        for k in count():
            theta = 2 / (k + 2)
            x = (1 - theta) * alpha + theta * z
            g = problem.gradient(x) + ridge * x
            eta = sigma / (theta * L1)
            alpha = rmp_step(x, g, H.weight, L1) if H.is_l1 else generalized_step(x, g, H, L1)
            w = H.prox(w - eta * g, eta)
            z = mirror_map(w, q)
            yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        p, _, sigma = mirror_exponents(problem.d)
        best, w = optimum.coef, mirror_map(start, p)
        omega_best, omega_start = best @ mirror_map(best, p) / 2, start @ w / 2
        V = omega_best - omega_start - w @ (best - start) + CANCELLING * (omega_best + omega_start)
        L1 = problem.L1 + problem.H.ridge
        formula = f"4 {'(L1 + ridge)' if problem.H.ridge else 'L1'} V / (σ (k + 1)²)"
        return Bound.sublinear(4 * L1 * max(float(V), 0.0) / sigma, 1, 2, formula=formula)

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        p, q, sigma = mirror_exponents(problem.d)
        return lambda alpha, rng, cache_bytes: AcceleratedLoop(problem, alpha, mirror_map(alpha, p), q, sigma)
