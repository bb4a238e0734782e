"""Evaluate the logistic loss inside compiled loops.

A loop is given a `LogisticState`, or None for the squared loss.
"""

from math import exp, expm1, log, log1p
from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.kernels.atoms import Atoms, add_atom, residual_into
from mpexp._internal.kernels.jit import inner_kernel, kernel
from mpexp.problem.problem import Problem


class LogisticState(NamedTuple):
    y: Floats
    zeros: Floats
    x: Floats  # Pα
    has_intercept: bool
    b: Floats  # one entry


def logistic_state(problem: Problem) -> LogisticState | None:
    if problem.loss.quadratic:
        return None
    zeros, x = np.zeros((2, problem.n))
    return LogisticState(y=problem.y, zeros=zeros, x=x, has_intercept=problem.intercept, b=np.zeros(1))


@inner_kernel
def fit_intercept(s: LogisticState) -> float:
    """Find the best intercept of the logistic loss, by Newton's method from its last value."""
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


@inner_kernel
def logistic_slopes(s: LogisticState, out: Floats) -> None:
    b = fit_intercept(s)
    for i in range(out.size):
        out[i] = -s.y[i] / (1 + exp(s.y[i] * (s.x[i] + b)))


@kernel
def loss_slopes(atoms: Atoms, alpha: Floats, y: Floats, labels: LogisticState | None, out: Floats) -> None:
    """Write the loss's slopes at Pα into `out`. For the squared loss they are the residual."""
    if labels is None:
        residual_into(atoms, alpha, y, out)
    else:
        residual_into(atoms, alpha, labels.zeros, labels.x)
        logistic_slopes(labels, out)


@inner_kernel
def update_loss_slopes(
    atoms: Atoms, j: int, change: float, labels: LogisticState | None, out: Floats
) -> None:
    """Update the loss's slopes in `out` after α_j has changed."""
    if labels is None:
        add_atom(atoms, j, change, out)
    else:
        add_atom(atoms, j, change, labels.x)
        logistic_slopes(labels, out)


@inner_kernel
def softplus(t: float) -> float:
    return max(t, 0.0) + log1p(exp(-abs(t)))


@inner_kernel
def logistic_divergence(change: float, base: float) -> float:
    """Return the Bregman divergence of one row's logistic loss, between base and base + change."""
    t, p = -change if base > 0 else change, 1 / (1 + exp(abs(base)))
    q = 1 - p
    if abs(t) < 1e-4:
        return p * q * t**2 / 2 * (1 + (q - p) * t / 3 + (1 - 6 * p * q) * t**2 / 12)
    if t < 30:
        return log1p(p * expm1(t)) - p * t
    return softplus(t - abs(base)) + log(q) - p * t
