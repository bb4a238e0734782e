"""The logistic loss in compiled loops. A loop is given these `Labels`, or None for the squared loss."""

from math import exp, expm1, log, log1p
from typing import NamedTuple

import numpy as np

from mpexp.inputs.arrays import Floats
from mpexp.kernels.atoms import Atoms, add_atom, combine
from mpexp.kernels.jit import inner, kernel
from mpexp.problem.problem import Problem


class Labels(NamedTuple):
    y: Floats
    zeros: Floats
    x: Floats  # Pα
    has_intercept: bool
    b: Floats  # one entry


def labels_of(problem: Problem) -> Labels | None:
    if problem.loss.quadratic:
        return None
    zeros, x = np.zeros((2, problem.n))
    return Labels(y=problem.y, zeros=zeros, x=x, has_intercept=problem.intercept, b=np.zeros(1))


@inner
def fit_intercept(s: Labels) -> float:
    """Newton's method from the last b, kept within a bracket."""
    if not s.has_intercept:
        return 0.0
    reach = 0.0
    for i in range(s.x.size):
        reach = max(reach, abs(s.x[i]))
    high = reach + log(s.x.size) + 1
    low, b = -high, min(max(s.b[0], -high), high)
    for _ in range(200):
        slope = curvature = 0.0
        for i in range(s.x.size):
            p = 1 / (1 + exp(s.y[i] * (s.x[i] + b)))
            slope, curvature = slope - s.y[i] * p, curvature + p * (1 - p)
        low, high = (b, high) if slope < 0 else (low, b)
        step = -slope / curvature if slope != 0 else 0.0
        if abs(step) < 1e-8:  # the next would be its square
            b += step
            break
        b = b + step if low < b + step < high and abs(step) < 0.9 * (high - low) else (low + high) / 2
    s.b[0] = b
    return float(b)


@inner
def slopes(s: Labels, out: Floats) -> None:
    b = fit_intercept(s)
    for i in range(out.size):
        out[i] = -s.y[i] / (1 + exp(s.y[i] * (s.x[i] + b)))


@kernel
def slopes_at(atoms: Atoms, alpha: Floats, y: Floats, labels: Labels | None, out: Floats) -> None:
    """ℓ′ at Pα; for the squared loss, the residual."""
    if labels is None:
        combine(atoms, alpha, y, out)
    else:
        combine(atoms, alpha, labels.zeros, labels.x)
        slopes(labels, out)


@inner
def slopes_after(atoms: Atoms, j: int, change: float, labels: Labels | None, out: Floats) -> None:
    """Bring them up to date after a change of α_j."""
    if labels is None:
        add_atom(atoms, j, change, out)
    else:
        add_atom(atoms, j, change, labels.x)
        slopes(labels, out)


@inner
def softplus(t: float) -> float:
    return max(t, 0.0) + log1p(exp(-abs(t)))


@inner
def divergence(change: float, base: float) -> float:
    """One entry of `Logistic.divergence`, at x = base + change."""
    t, p = -change if base > 0 else change, 1 / (1 + exp(abs(base)))
    q = 1 - p
    if abs(t) < 1e-4:
        return p * q * t**2 / 2 * (1 + (q - p) * t / 3 + (1 - 6 * p * q) * t**2 / 12)
    if t < 30:
        return log1p(p * expm1(t)) - p * t
    return softplus(t - abs(base)) + log(q) - p * t
