"""‖α − α*‖₂. Where the minimiser is not unique, α* is the one that was certified."""

import numpy as np

from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats
from mpexp.problem.problem import Problem


def distance(problem: Problem, alpha: Floats, optimum: Optimum) -> float:
    return float(np.linalg.norm(alpha - optimum.coef))
