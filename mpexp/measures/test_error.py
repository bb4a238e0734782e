"""On the held-out rows: the share of wrong signs if y holds labels, and else the mean squared error."""

import numpy as np

from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats
from mpexp.problem.problem import Problem


def test_error(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    assert problem.test  # the plan refuses this measure without them
    P, y = problem.test
    predicted = P @ alpha + problem.intercept_at(alpha)
    if problem.plain_loss.needs_labels:
        return float(np.mean(np.sign(predicted) != y))  # 0 has neither sign, and is wrong
    return float(np.mean((predicted - y) ** 2))
