"""Run Frank-Wolfe on least squares over the ℓ1 ball, with and without away steps.

Plain Frank-Wolfe zigzags when the optimum lies on a face of the ball. An away step takes weight off the worst
vertex in use, and makes the convergence linear.

Sources: Frank and Wolfe (1956), Guélat and Marcotte (1986), and Lacoste-Julien and Jaggi (2015).
"""

from dataclasses import dataclass

import numpy as np

import mpexp


@dataclass
class FrankWolfe(mpexp.Method):
    """Move towards the best vertex, or away from the worst one, with an exact line search."""

    away: bool = False

    def iterates(self, problem, alpha, rng):
        vertices = np.vstack([np.eye(problem.d), -np.eye(problem.d)])
        vertices *= problem.vertex(np.ones(problem.d)).sum()
        best = np.argmin(vertices @ problem.gradient(alpha))
        weights = np.eye(len(vertices))[best]  # α is the mixture of the vertices with these weights
        while True:
            alpha = weights @ vertices
            yield alpha
            slopes = vertices @ problem.gradient(alpha)
            best, worst = np.argmin(slopes), np.argmax(np.where(weights > 0, slopes, -np.inf))
            change, longest = -weights, 1.0
            change[best] += 1
            if self.away and slopes @ weights - slopes[worst] < slopes @ change:
                change, longest = weights.copy(), weights[worst] / (1 - weights[worst])
                change[worst] -= 1
            curvature = np.sum(problem.predict(change @ vertices) ** 2) / problem.n
            weights = weights + min(-slopes @ change / curvature, longest) * change
            weights[weights < 1e-15] = 0  # a dropped vertex leaves only rounding behind


def main(iters=2000):
    settings = {
        "algo": [FrankWolfe(away=False), FrankWolfe(away=True)],
        "data.d": 100,
        "penalty": "l1_ball",
        "penalty.radius": 5,
        "iters": iters,
        "tol": 1e-12,
    }
    study = mpexp.run(settings, out="outputs/frank_wolfe")
    study.plot("convergence", file="outputs/gallery/frank_wolfe.png")
    return study


if __name__ == "__main__":
    main()
