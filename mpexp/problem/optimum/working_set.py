"""Find the optimum quickly, in rounds that solve on the support and the columns that most want to enter.

For a loss other than the squared one, each round is a step of Newton's method. Nothing here is trusted:
the certificate decides.
"""

from math import isqrt

import numpy as np

from mpexp._internal.arrays import EPS, Floats, Indices, Mask
from mpexp.problem.optimum import gram
from mpexp.problem.optimum.newton import DampedNewton
from mpexp.problem.problem import Problem

MOST_ROUNDS = 200
FIRST_SIZE = 80  # violators that may enter while the support is smaller
GRADIENTS_A_GRAM = 3  # so many may enter in any case: their Gram matrix costs only a few gradients
NOISE = 16 * EPS  # of the slopes' norm times a column's: a violation below it is rounding
# While many atoms violate, cyclic passes find the support sooner than exact solves do.
ROUGH_ROUNDS, PASSES = 25, 8
MANY = 1 / 8  # violators, as a share of the support
FEW_ROWS = 150  # then the exact way is as quick as any


def probe_vector(n: int) -> Floats:
    """Return a vector with no two entries alike, so that only equal columns have equal products with it."""
    return np.sin(np.arange(1.0, n + 1) ** 2)


def worst_violators(violators: Indices, gain: Floats, count: int) -> Indices:
    """Return the `count` violators of largest gain, in index order. Ties go to the first."""
    if violators.size <= count:
        return violators
    near = violators[gain[violators] >= np.partition(gain[violators], -count)[-count]]
    return np.sort(near[np.argsort(-gain[near], kind="stable")[:count]])


class WorkingSetSolver:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.H = problem, problem.H
        self.atoms: Indices = np.zeros(0, np.int64)
        self.gram, self.R = np.empty((2, 0, 0))
        self.active: Indices = np.zeros(0, np.int64)  # the slots that R factorises
        self.twins = np.zeros(problem.d, bool)
        self.probe = probe_vector(problem.n)
        self.marks: dict[float, int] = {}
        self.is_warm = False  # whether it has solved a neighbouring λ

    def moved_to(self, problem: Problem) -> "WorkingSetSolver":
        """Return a solver for another λ. Without a ridge, it keeps the Gram matrix and its factor."""
        if problem.H.ridge or self.H.ridge:
            return WorkingSetSolver(problem)
        self.problem, self.H, self.is_warm = problem, problem.H, True
        return self

    def solve(self, start: Floats, among: Mask | None = None) -> Floats | None:
        """Return the minimiser over the atoms `among`, or None if it was not found."""
        problem, H, matrix = self.problem, self.H, self.problem.matrix
        newton = None if problem.loss.quadratic else DampedNewton(problem.loss, problem.y)
        among_or_all = slice(None) if among is None else among
        columns = np.arange(problem.d)[among_or_all]
        alpha, x, g = start.copy(), matrix.sparse_times(start), np.zeros(problem.d)
        unit_noise = NOISE / problem.n * matrix.column_norms
        # The optimum of the LASSO is refined elsewhere; any other takes a second exact round for that.
        exact_rounds, enough = 0, 1 if among is None and not H.ridge else 2
        for turn in range(MOST_ROUNDS):
            slope = problem.loss.slope(x, problem.y)
            g[among_or_all] = matrix.correlations(columns, slope / problem.n)
            gain = -g if H.nonnegative else np.abs(g)
            size = float(np.linalg.norm(slope) + problem.loss.smoothness * np.linalg.norm(x))
            violators = np.flatnonzero(gain > H.weight + size * unit_noise)
            violators = violators[(alpha[violators] == 0) & ~self.twins[violators]]
            is_solved = newton.done if newton else exact_rounds >= enough
            if not violators.size and (is_solved or not alpha.any()):
                return alpha
            self._update_working_set(alpha, gain, violators, newton.weights(x) if newton else None)
            may_be_rough = not exact_rounds and turn < ROUGH_ROUNDS and problem.n > FEW_ROWS
            many = (1 if self.is_warm else MANY) * np.count_nonzero(
                alpha != 0
            )  # a rough round loses the factor
            is_rough = may_be_rough and violators.size > many
            new = self._minimise(alpha, g, size * unit_noise[self.atoms] / 2, is_rough)
            if new is None:
                return None
            if is_rough:
                exact_rounds = 0
            elif violators.size and among is None:
                exact_rounds = 1
            else:
                exact_rounds += 1
            new_x = matrix.sparse_times(new)
            alpha = newton.step(alpha, new, x, new_x, H) if newton else new
            x = new_x if alpha is new else matrix.sparse_times(alpha)
        return None

    def support_gram(self, alpha: Floats) -> Floats:
        slots = np.flatnonzero(alpha[self.atoms])
        slots = slots[np.argsort(self.atoms[slots])]
        return self.problem.n * self.gram[np.ix_(slots, slots)]

    def _update_working_set(
        self, alpha: Floats, gain: Floats, violators: Indices, weights: Floats | None
    ) -> None:
        """Give the worst violators the slots of atoms that are far from entering, or new slots."""
        support = np.flatnonzero(alpha != 0)
        count = max(support.size, FIRST_SIZE, isqrt(GRADIENTS_A_GRAM * alpha.size))
        wanted = np.concatenate([support, worst_violators(violators, gain, count)])
        held = np.zeros(alpha.size, bool)
        held[self.atoms] = True
        new = self._without_duplicates(wanted[~held[wanted]], alpha)

        held[wanted] = False
        idle = np.flatnonzero(held[self.atoms])
        excess = max(self.atoms.size + new.size - support.size - count, 0)
        freed = idle[np.argsort(gain[self.atoms[idle]])[: min(excess, new.size)]]
        before = self.atoms.size
        self.atoms = np.concatenate([self.atoms, new[freed.size :]])
        self.atoms[freed] = new[: freed.size]
        self._update_gram(np.concatenate([freed, np.arange(before, self.atoms.size)]), before, weights)

    def _update_gram(self, slots: Indices, before: int, weights: Floats | None) -> None:
        """Recompute the Gram entries of these slots, or all entries if Newton's weights have changed."""
        problem, m = self.problem, self.atoms.size
        if m > len(self.gram):
            room = min(m + m // 2, problem.d)
            self.gram = _enlarged_square(self.gram, before, room)
            self.R = _enlarged_square(
                self.R, self.active.size, room if self.H.ridge else min(room, problem.n)
            )
        if weights is not None:
            self.gram[:m, :m] = problem._hessian(self.atoms, weights) / problem.n
            slots, self.active = np.arange(m), self.active[:0]
        elif slots.size:
            new = self.atoms[slots]
            across = problem.matrix.gram(new, self.atoms if before else new) / problem.n
            self.gram[slots, :m] = across
            self.gram[:m, slots] = across.T
        self.gram[slots, slots] += self.H.ridge

    def _without_duplicates(self, new: Indices, alpha: Floats) -> Indices:
        """Drop columns that equal an earlier one, which one product with the probe vector shows."""
        if self.H.ridge:
            return new
        marks = self.problem.matrix.correlations(new, self.probe)
        if not self.H.nonnegative:
            marks = np.abs(marks)
        for j, mark in zip(new.tolist(), marks.tolist(), strict=True):
            if self.marks.setdefault(mark, j) < j and alpha[j] == 0:
                self.twins[j] = True
        return new[~self.twins[new]]

    def _minimise(self, alpha: Floats, g: Floats, noise: Floats, is_rough: bool) -> Floats | None:
        a = alpha[self.atoms]
        active = np.empty(a.size, np.int64)
        sign, defect, step = np.zeros((3, a.size))
        if is_rough or not a[self.active].all():
            self.active = self.active[:0]
        active[: self.active.size] = self.active
        sign[self.active] = np.sign(a[self.active])
        model = gram.GramModel(
            gram=self.gram,
            H=self.H.weights._replace(ridge=0.0),
            alpha=a,
            g=g[self.atoms] + self.H.ridge * a,
            noise=noise,
            R=self.R,
            active=active,
            size=np.array([self.active.size]),
            sign=sign,
            before=a.copy(),
            defect=defect,
            step=step,
        )
        if is_rough:
            gram.coordinate_passes(model, PASSES)
        else:
            lacking = np.flatnonzero((a != 0) & (sign == 0))
            # The largest first: an atom near the factor's end is cheap to drop.
            if not gram.minimise_exactly(model, lacking[np.argsort(-np.abs(a[lacking]))]):
                return None
            self.active = active[: model.size[0]]
        new = np.zeros(alpha.size)
        new[self.atoms] = a
        return new if np.isfinite(a).all() else None


def _enlarged_square(square: Floats, used: int, size: int) -> Floats:
    larger = np.empty((size, size))
    larger[:used, :used] = square[:used, :used]
    return larger
