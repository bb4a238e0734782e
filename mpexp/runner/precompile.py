"""Compile every kernel ahead of time, by running each method on small problems of every kind.

This runs when the package is built. To compile again for another processor or another numba, use
`python -m mpexp.runner.precompile`. Otherwise each kernel is compiled when it is first needed.
"""

from contextlib import suppress
from itertools import product

import numpy as np
import scipy.sparse as sp

from mpexp._internal import workers
from mpexp._internal.errors import Unsupported
from mpexp._internal.kernels.cache import build_name
from mpexp.algorithms.armp import AcceleratedMatchingPursuit
from mpexp.algorithms.cd import CoordinateDescent
from mpexp.algorithms.fista import Fista
from mpexp.algorithms.gs import GaussSouthwell
from mpexp.algorithms.pg import ProximalGradient
from mpexp.algorithms.rmp import RegularizedMatchingPursuit
from mpexp.problem.losses.logistic import Logistic
from mpexp.problem.losses.squared import Squared
from mpexp.problem.optimum.solve import find_optimum, solve_by_working_set, solve_matrix_free
from mpexp.problem.penalties.elastic_net import ElasticNet
from mpexp.problem.penalties.l1 import L1
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import as_matrix
from mpexp.runner.steps.stepper import Stepper, StepSchedule
from mpexp.theory.geometry import geometry

SHAPES = ((160, 30), (20, 60))
METHODS = (
    RegularizedMatchingPursuit(),
    AcceleratedMatchingPursuit(),
    GaussSouthwell(),
    CoordinateDescent(),
    ProximalGradient(),
    Fista(),
)


def _compile_kernels(kind: tuple[bool, ...], send: workers.Send) -> None:
    is_sparse, is_logistic = kind
    rng = np.random.default_rng(0)
    for shape, penalty, lam in product(SHAPES, (L1(), ElasticNet()), (0.01, 0.0)):
        P, y = rng.standard_normal(shape), np.sign(rng.standard_normal(shape[0]))
        if is_logistic and not lam:
            continue
        matrix = as_matrix(sp.csc_array(P * (abs(P) > 1)) if is_sparse else P)
        problem = Problem(matrix, y, lam, Logistic() if is_logistic else Squared(), penalty)
        best = find_optimum(problem)
        if lam:
            solve_by_working_set(problem)
        if lam and is_sparse:
            solve_matrix_free(problem)
        for method in METHODS:
            with suppress(Unsupported):
                method._check_supports(problem.loss, penalty)
                list(Stepper(method, problem, "zero", 0, StepSchedule(100), best))
        if not (is_logistic or lam):
            geometry(P)


def main() -> None:
    """Compile on all cores, and print the name of the folder that holds the result."""
    kinds = [[kind] for kind in product((False, True), repeat=2)]
    workers.run_in_workers(_compile_kernels, kinds, None, print, lambda kind, cause: print(cause))
    print(build_name())


if __name__ == "__main__":
    main()
