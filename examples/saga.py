"""Compare a stochastic method with a full-gradient one, under one budget of passes over the data.

A step of SAGA looks at one of the n rows, so it costs 1/n of a pass. With `max_passes`, both methods get the
same work, on sparse logistic regression.

Source: Defazio, Bach and Lacoste-Julien (2014).
"""

import numpy as np

import mpexp


class Saga(mpexp.Method):
    """Correct the gradient of one row with the last gradient that was seen for each row."""

    def iterates(self, problem, alpha, rng):
        step = 1 / (3 * problem.row_L)
        memory = np.zeros((problem.n, problem.d))
        mean = np.zeros(problem.d)
        while True:
            row = rng.integers(problem.n)
            change = problem.row_gradient(alpha, row) - memory[row]
            alpha = problem.prox(alpha - step * (change + mean), step)
            memory[row] += change
            mean += change / problem.n
            yield alpha

    def passes(self, problem):
        return 1 / problem.n


def main(passes=50, repeats=5):
    settings = {
        "algo": ["pg", Saga()],
        "loss": "logistic",
        "data.n": 300,
        "data.d": 20,
        "data.noise": 2,
        "lambda_ratio": 0.05,
        "max_passes": passes,
        "repeats": repeats,
    }
    study = mpexp.run(settings, out="outputs/saga")
    study.plot("convergence", x="passes", file="outputs/gallery/saga.png")
    return study


if __name__ == "__main__":
    main()
