"""Minimise F + H when only the proximal step of H is known, by FISTA or by ADMM."""

from collections.abc import Iterator
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.problem import Problem

MEMORY = 8  # past steps that Anderson acceleration combines
BALANCE_EVERY = 25  # steps of ADMM
UNBALANCED = 5  # the factor by which its step must be off before it is changed
LEAST_CURVATURE = 1e-8  # as a share of the loss's smoothness


class ProxPoint(NamedTuple):
    """The result of a proximal step, which comes with a subgradient of H there."""

    alpha: Floats
    subgradient: Floats


def _prox_point(problem: Problem, v: Floats, step: float) -> ProxPoint:
    alpha = problem.prox(v, step)
    return ProxPoint(alpha, (v - alpha) / step)


def fista_points(problem: Problem) -> Iterator[ProxPoint]:
    """Yield the iterates of FISTA with restarts. Its steps are cheap, but it is slow if P is badly scaled."""
    step = 1 / (problem.loss.smoothness * problem.matrix.L2_without_factoring)
    alpha = z = problem.prox(np.zeros(problem.d), step)
    t = 1.0
    while True:
        point = _prox_point(problem, z - step * problem.gradient(z), step)
        if (z - point.alpha) @ (point.alpha - alpha) > 0:
            t = 1.0
        t_new = (1 + sqrt(1 + 4 * t**2)) / 2
        z = point.alpha + (t - 1) / t_new * (point.alpha - alpha)
        alpha, t = point.alpha, t_new
        yield point


class ShiftedHessian:
    """Solves (A + I/step)·x = b for any step, where A is the Hessian of F at a point. It holds one SVD."""

    def __init__(self, problem: Problem, alpha: Floats) -> None:
        loss = problem.loss
        weights = np.maximum(
            loss.curvature(problem.predict(alpha), problem.y), LEAST_CURVATURE * loss.smoothness
        )
        weighted = np.sqrt(weights / problem.n)[:, None] * problem._without_intercept(problem.P, weights)
        _, singular_values, self.basis = np.linalg.svd(weighted, full_matrices=False)
        self.eigenvalues = singular_values**2

    def solve(self, b: Floats, step: float) -> Floats:
        inside = self.basis @ b
        outside = b - inside @ self.basis if inside.size < b.size else 0.0
        return np.asarray((inside / (self.eigenvalues + 1 / step)) @ self.basis + step * outside)


def _smooth_prox(problem: Problem, hessian: ShiftedHessian, v: Floats, step: float, guess: Floats) -> Floats:
    """Minimise F(x) + ‖x − v‖²/(2·step) by one Newton step, which is exact for the squared loss."""
    move = hessian.solve((v - guess) / step - problem.gradient(guess), step)
    if problem.loss.quadratic:
        return guess + move

    def value(x: Floats) -> float:
        return problem.loss.value(problem.predict(x), problem.y) + float((x - v) @ (x - v)) / (2 * step)

    ceiling = value(guess) + 64 * EPS * abs(value(guess))
    for _ in range(30):
        if value(guess + move) <= ceiling:
            break
        move /= 2
    return guess + move


def _anderson(points: list[Floats], residuals: list[Floats]) -> Floats:
    """Combine the last results of a fixed-point iteration, so as to make its residual least."""
    changes = np.diff(residuals, axis=0)
    gram = changes @ changes.T
    gram += 1e-12 * np.diag(gram.diagonal()) + 1e-300 * np.eye(len(gram))
    weights = cho_solve(cho_factor(gram, check_finite=False), changes @ residuals[-1], check_finite=False)
    return np.asarray(points[-1] - weights @ np.diff(points, axis=0))


def admm_points(problem: Problem, start: ProxPoint) -> Iterator[ProxPoint]:
    """Yield the iterates of ADMM in its Douglas-Rachford form, which solves with P exactly.

    Its step is kept near ‖α‖/‖subgradient‖, so that both count equally in the argument of the prox.
    """
    point, step, hessian = start, 1 / problem.L1, ShiftedHessian(problem, start.alpha)
    while True:
        balanced = float(np.linalg.norm(point.alpha) / (np.linalg.norm(point.subgradient) or inf))
        if balanced and not 1 / UNBALANCED < balanced / step < UNBALANCED:
            step = balanced
        if not problem.loss.quadratic:  # its curvature has changed
            hessian = ShiftedHessian(problem, point.alpha)
        v = point.alpha + step * point.subgradient
        results: list[Floats] = []
        residuals: list[Floats] = []
        for _ in range(BALANCE_EVERY):
            trial = _prox_point(problem, v, step)
            x = _smooth_prox(problem, hessian, 2 * trial.alpha - v, step, trial.alpha)
            residual = x - trial.alpha
            if len(residuals) > 1 and not np.linalg.norm(residual) <= np.linalg.norm(residuals[-1]):
                v = results[-1]  # the acceleration has failed, so take the plain step
                results, residuals = [], []
                continue
            point = trial
            yield point
            results, residuals = [*results[-MEMORY:], v + residual], [*residuals[-MEMORY:], residual]
            v = _anderson(results, residuals) if len(results) > 1 else results[-1]
