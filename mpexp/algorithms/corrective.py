"""Fully corrective matching pursuit: add the oracle's atom, then minimise G over the active ones.

At λ = 0 this is orthogonal matching pursuit.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from mpexp.algorithms.rmp import rmp_rate, rmp_sublinear
from mpexp.bounds.bound import Bound
from mpexp.bounds.proofs import PAPER, proven_by
from mpexp.engine.method import SEPARABLE, Method
from mpexp.exact.certificate import Optimum
from mpexp.exact.newton import minimise
from mpexp.exact.optimum import is_worth_a_working_set
from mpexp.exact.working_set import WorkingSet
from mpexp.inputs.arrays import EPS, Floats, Mask
from mpexp.inputs.pinned import pinned
from mpexp.problem.problem import Problem


def _misses(problem: Problem, alpha: Floats, active: Mask, noise: Floats) -> bool:
    """Whether the fast solver has fallen short, as it may on nearly dependent columns."""
    slope = problem.loss.slope(problem.predict(alpha), problem.y)
    g = problem.matrix.correlations(np.flatnonzero(active), slope) / problem.n
    return bool((np.abs(problem.H.violation(alpha[active], g)) > 1e3 * noise[active]).any())


@pinned
@proven_by(PAPER)
class Corrective(Method):
    _takes = SEPARABLE

    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        # A gradient below this is rounding, and must not bring in more atoms.
        noise = 8 * EPS * problem.matrix.scales * np.linalg.norm(problem.y) / problem.n
        working_set = WorkingSet(problem) if is_worth_a_working_set(problem) else None
        while True:
            gain = np.abs(problem.H.violation(alpha, problem.gradient(alpha)))
            gain[(alpha != 0) | (gain <= noise)] = 0.0
            active = alpha != 0
            active[np.argmax(gain)] |= gain.any()
            new = working_set.solve(alpha, active) if working_set else None
            if new is None or _misses(problem, new, active, noise):
                working_set, new = None, np.zeros(problem.d)
                if active.any():
                    new[active] = minimise(problem, problem.matrix.columns(active), alpha[active])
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
        return rmp_rate(problem, problem) if problem.is_regular else rmp_sublinear(problem, start, optimum)

    def _rate(self, problem: Problem, part: Problem) -> Bound:
        return rmp_rate(problem, part)
