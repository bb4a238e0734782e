"""The fast way to the optimum: rounds of one full gradient each, on the support and the worst violators.

For a loss other than the squared one, each round is a step of Newton's method. Nothing here is trusted:
the certificate decides.
"""

from math import isqrt

import numpy as np

from mpexp.exact import gram
from mpexp.exact.newton import Damped
from mpexp.inputs.arrays import EPS, Floats, Indices, Mask
from mpexp.problem.problem import Problem

MOST_ROUNDS = 200
FIRST_SIZE = 80
ROUGH_ROUNDS, PASSES = 25, 8
FEW_ROWS = 150  # then the exact way is as quick as any


class WorkingSet:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.H = problem, problem.H
        self.atoms: Indices = np.zeros(0, np.int64)
        self.gram, self.R = np.empty((2, 0, 0))
        self.active: Indices = np.zeros(0, np.int64)  # the slots that R factorises
        self.twins = np.zeros(problem.d, bool)
        self.probe = np.sin(np.arange(1.0, problem.n + 1) ** 2)  # no two entries alike
        self.marks: dict[float, int] = {}

    def solve(self, start: Floats, among: Mask | None = None) -> Floats | None:
        """The minimiser with only these atoms; None if it was not found."""
        problem, H, matrix = self.problem, self.H, self.problem.matrix
        alpha, newton = start.copy(), None if problem.loss.quadratic else Damped(problem.loss, problem.y)
        columns = np.arange(problem.d) if among is None else np.flatnonzero(among)
        x, unit_noise, solved = matrix.combination(alpha), 16 * EPS / problem.n * matrix.scales, 0
        # The optimum of the LASSO is refined elsewhere; any other takes a second exact round for that.
        enough = 1 if among is None and not H.ridge else 2
        for turn in range(MOST_ROUNDS):
            slope = problem.loss.slope(x, problem.y)
            g = matrix.correlations(columns, slope / problem.n)
            if among is not None:
                g, part = np.zeros(problem.d), g
                g[columns] = part
            gain = -g if H.nonnegative else np.abs(g)
            size = float(np.linalg.norm(slope) + problem.loss.smoothness * np.linalg.norm(x))
            violators = np.flatnonzero(gain > H.weight + size * unit_noise)
            violators = violators[(alpha[violators] == 0) & ~self.twins[violators]]
            if not violators.size and (not alpha.any() or (newton.done if newton else solved >= enough)):
                return alpha
            weights = newton.weights(x) if newton else None
            self._choose(alpha, gain, violators, weights)
            is_rough = (
                not solved
                and turn < ROUGH_ROUNDS
                and problem.n > FEW_ROWS
                and 8 * violators.size > np.count_nonzero(alpha != 0)
            )
            new = self._minimise(alpha, g, size * unit_noise[self.atoms] / 2, is_rough)
            if new is None:
                return None
            solved = 0 if is_rough else 1 if violators.size and among is None else solved + 1
            new_x = matrix.combination(new)
            alpha = newton.step(alpha, new, x, new_x, H) if newton else new
            x = new_x if alpha is new else matrix.combination(alpha)
        return None

    def support_gram(self, alpha: Floats) -> Floats:
        slots = np.flatnonzero(alpha[self.atoms])
        slots = slots[np.argsort(self.atoms[slots])]
        return self.problem.n * self.gram[np.ix_(slots, slots)]

    def _choose(self, alpha: Floats, gain: Floats, violators: Indices, weights: Floats | None) -> None:
        """The worst violators take the slots of atoms that are far from entering, or new ones."""
        support, held = np.flatnonzero(alpha != 0), np.zeros(alpha.size, bool)
        held[self.atoms] = True
        count = max(
            support.size, FIRST_SIZE, isqrt(3 * alpha.size)
        )  # a Gram matrix that costs a few gradients
        if violators.size > count:
            violators = violators[gain[violators] >= np.partition(gain[violators], -count)[-count]]
            violators = np.sort(violators[np.argsort(-gain[violators], kind="stable")[:count]])
        wanted = np.concatenate([support, violators])
        new = self._without_twins(wanted[~held[wanted]], alpha)
        held[wanted] = False
        idle = np.flatnonzero(held[self.atoms])
        excess = max(self.atoms.size + new.size - support.size - count, 0)
        freed = idle[np.argsort(gain[self.atoms[idle]])[: min(excess, new.size)]]
        slots = np.concatenate([freed, self.atoms.size + np.arange(new.size - freed.size)])
        old, self.atoms = self.atoms.size, np.concatenate([self.atoms, new[freed.size :]])
        self.atoms[freed], m = new[: freed.size], self.atoms.size
        if m > len(self.gram):
            room = min(m + m // 2, alpha.size)
            self.gram = _grown(self.gram, old, room)
            self.R = _grown(self.R, self.active.size, room if self.H.ridge else min(room, self.problem.n))
        if weights is not None:
            self.gram[:m, :m] = self.problem.hessian(self.atoms, weights) / self.problem.n
            slots, self.active = np.arange(m), self.active[:0]
        elif new.size:
            across = self.problem.matrix.gram(new, self.atoms if old else new) / self.problem.n
            self.gram[slots, :m], self.gram[:m, slots] = across, across.T
        self.gram[slots, slots] += self.H.ridge

    def _without_twins(self, new: Indices, alpha: Floats) -> Indices:
        """Of equal columns, only the first need ever enter. They are told by one product with the probe."""
        if self.H.ridge:
            return new
        marks = self.problem.matrix.correlations(new, self.probe)
        for j, mark in zip(
            new.tolist(), (marks if self.H.nonnegative else np.abs(marks)).tolist(), strict=True
        ):
            if self.marks.setdefault(mark, j) < j and alpha[j] == 0:
                self.twins[j] = True
        return new[~self.twins[new]]

    def _minimise(self, alpha: Floats, g: Floats, noise: Floats, is_rough: bool) -> Floats | None:
        a = alpha[self.atoms]
        active, (sign, defect, step) = np.empty(a.size, np.int64), np.zeros((3, a.size))
        if is_rough or not a[self.active].all():
            self.active = self.active[:0]
        active[: self.active.size], sign[self.active] = self.active, np.sign(a[self.active])
        model = gram.Model(
            gram=self.gram,
            H=self.H.numbers._replace(ridge=0.0),
            alpha=a,
            g=g[self.atoms] + self.H.ridge * a,
            noise=noise,
            R=self.R,
            active=active,
            size=np.array([self.active.size, 0]),
            sign=sign,
            before=a.copy(),
            defect=defect,
            step=step,
        )
        if is_rough:
            gram.passes(model, PASSES)
        else:
            lacking = np.flatnonzero((a != 0) & (sign == 0))
            # The largest first: an atom near the factor's end is cheap to drop.
            if not gram.finish(model, lacking[np.argsort(-np.abs(a[lacking]))]):
                return None
            self.active = active[: model.size[0]]
            if (model.noise > 1e299).any():
                return None
        new = np.zeros(alpha.size)
        new[self.atoms] = a
        return new if np.isfinite(a).all() else None


def _grown(square: Floats, used: int, size: int) -> Floats:
    larger = np.empty((size, size))
    larger[:used, :used] = square[:used, :used]
    return larger
