"""Implement fully corrective matching pursuit, which is orthogonal matching pursuit at λ = 0.

At λ = 0 this is orthogonal matching pursuit.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import EPS, Floats, Mask
from mpexp._internal.builtin import builtin
from mpexp.algorithms.method import PAPER, SEPARABLE, Method
from mpexp.algorithms.rmp import rmp_linear_bound, rmp_sublinear_bound
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.optimum.newton import minimise_by_newton
from mpexp.problem.optimum.solve import suits_working_set
from mpexp.problem.optimum.working_set import WorkingSetSolver
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound


def _is_inaccurate(problem: Problem, alpha: Floats, active: Mask, noise: Floats) -> bool:
    """Whether the fast solver has fallen short, as it may on nearly dependent columns."""
    slope = problem.loss.slope(problem.predict(alpha), problem.y)
    g = problem.matrix.correlations(np.flatnonzero(active), slope) / problem.n
    return bool((np.abs(problem.H.violation(alpha[active], g)) > 1e3 * noise[active]).any())


@builtin
class Corrective(Method):
    """Fully corrective matching pursuit (`algo=corrective`).

    A step adds the column that most violates the optimality conditions, and then minimises the objective
    over all active columns. At λ = 0 this is orthogonal matching pursuit.

    Without a ridge it has the bounds of `rmp`, because each step does at least as well as that of `rmp`.

    Source: those bounds are from Moucer, Taylor and Bach, *Geometry-dependent matching pursuit*.
    """

    _proof = PAPER
    _supports = SEPARABLE

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        # A gradient below this is rounding, and must not bring in more atoms.
        noise = 8 * EPS * problem.matrix.column_norms * np.linalg.norm(problem.y) / problem.n
        working_set = WorkingSetSolver(problem) if suits_working_set(problem) else None
        while True:
            gain = np.abs(problem.H.violation(alpha, problem.gradient(alpha)))
            gain[(alpha != 0) | (gain <= noise)] = 0.0
            active = alpha != 0
            active[np.argmax(gain)] |= gain.any()
            new = working_set.solve(alpha, active) if working_set else None
            if new is None or _is_inaccurate(problem, new, active, noise):
                working_set, new = None, np.zeros(problem.d)
                if active.any():
                    new[active] = minimise_by_newton(problem, problem.matrix.columns(active), alpha[active])
            settled = (
                not gain.any() and np.array_equal(new != 0, alpha != 0) and np.allclose(new, alpha, 1e-12, 0)
            )
            alpha = new
            yield alpha
            while settled:
                yield alpha

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        if problem.H.ridge:  # `rmp` may then add many atoms in a step, and this only one
            return None
        return (
            rmp_linear_bound(problem, problem)
            if problem.is_regular
            else rmp_sublinear_bound(problem, start, optimum)
        )

    def local_bound(self, problem: Problem, restricted: Problem) -> Bound:
        return rmp_linear_bound(problem, restricted)
