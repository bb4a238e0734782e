"""L2·‖α − prox(α − g/L2, 1/L2)‖₂: the gradient's norm, if there is no penalty."""

import numpy as np

from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats
from mpexp.problem.problem import Problem


def stationarity(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    L2 = problem.L2
    following = problem.prox(alpha - problem.gradient(alpha) / L2, 1 / L2)
    return L2 * float(np.linalg.norm(alpha - following))
