import numpy as np

import mpexp


class Damped(mpexp.Method):
    def __init__(self, share):
        self.share = share

    def iterates(self, problem, alpha, rng):
        while True:
            step = self.share / problem.L2
            alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
            yield alpha

    def bound(self, problem, start, optimum):
        return mpexp.Bound.linear(1)


class Huber(mpexp.Loss):
    smoothness = 1.0

    def value(self, x, y):
        r = np.abs(x - y)
        return np.mean(np.where(r < 1, r**2 / 2, r - 0.5))

    def slope(self, x, y):
        return np.clip(x - y, -1, 1)


class Dice(mpexp.Dataset):
    def draw(self, rng):
        return rng.integers(-3, 4, (7, 4)), rng.integers(-3, 4, 7)


class Repeated(mpexp.Solver):
    unit = "rounds"

    def solve(self, problem, budget):
        return mpexp.solve(problem.P, problem.y, problem.lam, "pg", budget).coef


def closing_over(share):
    class Closed(mpexp.Method):
        def iterates(self, problem, alpha, rng):
            return Damped(share).iterates(problem, alpha, rng)

    return Closed()
