"""Parts as a user would write them."""

from dataclasses import dataclass

import numpy as np

import mpexp


def damped_steps(problem, alpha, share):
    step = share / problem.L2
    while True:
        alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
        yield alpha


@dataclass
class Damped(mpexp.Method):
    step: float = 1.0

    def iterates(self, problem, alpha, rng):
        return damped_steps(problem, alpha, self.step)


@dataclass
class Conjectured(mpexp.Method):
    """`pg`, whose tight bound has the divisor 4."""

    divisor: float

    def iterates(self, problem, alpha, rng):
        return damped_steps(problem, alpha, 1.0)

    def bound(self, problem, start, optimum):
        return mpexp.Bound.sublinear(problem.L2 * np.sum((start - optimum.coef) ** 2) / self.divisor)


@dataclass
class HeavyBall(mpexp.Method):
    momentum: float
    rate: float

    def iterates(self, problem, alpha, rng):
        previous, step = alpha, 1 / problem.L2
        while True:
            pushed = alpha - step * problem.gradient(alpha) + self.momentum * (alpha - previous)
            previous, alpha = alpha, problem.prox(pushed, step)
            yield alpha

    def bound(self, problem, start, optimum):
        return mpexp.Bound.linear(self.rate)


class Saga(mpexp.Method):
    def iterates(self, problem, alpha, rng):
        step = 1 / (3 * problem.row_L)
        memory = np.zeros((problem.n, problem.d))
        mean = np.zeros(problem.d)
        while True:
            i = rng.integers(problem.n)
            change = problem.row_gradient(alpha, i) - memory[i]
            alpha = problem.prox(alpha - step * (change + mean), step)
            memory[i] += change
            mean += change / problem.n
            yield alpha

    def passes(self, problem):
        return 1 / problem.n


class FrankWolfe(mpexp.Method):
    def iterates(self, problem, alpha, rng):
        k = 0
        while True:
            alpha = alpha + 2 / (k + 2) * (problem.vertex(-problem.gradient(alpha)) - alpha)
            k += 1
            yield alpha

    def bound(self, problem, start, optimum):
        radius = np.abs(problem.vertex(np.ones(problem.d))).sum()
        return mpexp.Bound.sublinear(8 * problem.L1 * radius**2, shift=2)


class Huber(mpexp.Loss):
    smoothness = 1.0

    def value(self, x, y):
        r = np.abs(x - y)
        return np.mean(np.where(r < 1, r**2 / 2, r - 0.5))

    def slope(self, x, y):
        return np.clip(x - y, -1, 1)


@dataclass
class Groups(mpexp.Penalty):
    size: int = 5

    def norms(self, v):
        return np.linalg.norm(v.reshape(-1, self.size), axis=1)

    def value(self, alpha):
        return self.norms(alpha).sum()

    def prox(self, v, step):
        return v * np.repeat(1 - step / np.maximum(self.norms(v), step), self.size)

    def dual_norm(self, s):
        return self.norms(s).max()


@dataclass
class Ball(mpexp.Constraint):
    radius: float = 2.0

    def project(self, v):
        sizes = np.sort(np.abs(v))[::-1]
        level = np.max((np.cumsum(sizes) - self.radius) / np.arange(1, v.size + 1))
        return np.sign(v) * np.maximum(np.abs(v) - max(level, 0), 0)

    def vertex(self, s):
        j = np.argmax(np.abs(s))
        return self.radius * np.sign(s[j]) * (np.arange(s.size) == j)


@dataclass
class Scheduled(mpexp.Method):
    schedule: object  # an array or a function

    def iterates(self, problem, alpha, rng):
        return damped_steps(problem, alpha, self.schedule(0) if callable(self.schedule) else self.schedule[0])
