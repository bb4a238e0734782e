"""Tune the heavy ball over its step and its momentum, and compare the best pair with FISTA.

The class can also be run straight from this file:

    mpexp run algo=examples/heavy_ball.py:HeavyBall algo.momentum=0.3

Source: Polyak (1964).
"""

from dataclasses import dataclass

import numpy as np

import mpexp


@dataclass
class HeavyBall(mpexp.Method):
    """Add a share of the last move to a proximal gradient step of length step/L2."""

    step: float = 1.0
    momentum: float = 0.5

    def iterates(self, problem, alpha, rng):
        previous, step = alpha, self.step / problem.L2
        while True:
            pushed = alpha - step * problem.gradient(alpha) + self.momentum * (alpha - previous)
            previous, alpha = alpha, problem.prox(pushed, step)
            yield alpha


def main(grid=5, repeats=3):
    problem = {"lambda_ratio": 0.05, "iters": 600, "tol": 1e-12, "repeats": repeats}
    tuning = {
        "algo": HeavyBall(),
        "algo.step": np.linspace(1, 3, grid).tolist(),
        "algo.momentum": np.linspace(0.5, 0.9, grid).round(2).tolist(),
    }
    mpexp.run(problem | tuning, out="outputs/heavy_ball")
    study = mpexp.run(problem | {"algo": ["pg", "fista"]}, out="outputs/heavy_ball")
    study.plot("convergence", best=["algo.step", "algo.momentum"], file="outputs/gallery/heavy_ball.png")
    return study


if __name__ == "__main__":
    main()
