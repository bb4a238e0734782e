"""Proximal gradient, with a bound that is 5% too good to be true."""

import mpexp


class Hopeful(mpexp.Method):
    def iterates(self, problem, alpha, rng):
        while True:
            alpha = problem.prox(alpha - problem.gradient(alpha) / problem.L2, 1 / problem.L2)
            yield alpha

    def bound(self, problem, start, optimum):
        square = ((start - optimum.coef) ** 2).sum()
        return mpexp.Bound.sublinear(problem.L2 * square / 4.2, formula="L2 ‖α_0 − α*‖² / 4.2k")
