"""Keep the gradient of a greedy method up to date only for the coordinates that could be chosen.

After a full gradient at the slopes ρ₀ we keep the active atoms and those of largest score
(|g_j| − λ)/√L_j. For every other atom, |g_j| ≤ |g_j(ρ₀)| + ‖p_j‖·‖ρ − ρ₀‖/n. While that bounds its score
below the one that it takes to move, it cannot be chosen, and the iterates are those of the plain method.

A ridge counts as part of the loss. Under the squared loss the kept gradients are updated from cached
columns of PᵀP/n; under the logistic loss, from P.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import Atoms, add_atom, correlate
from mpexp._internal.kernels.jit import inner_kernel, outlined_kernel, record_dtype
from mpexp._internal.kernels.vectors import (
    PenaltyWeights,
    add_scaled,
    best_score_bits,
    bits_to_float,
    descent_slope,
)
from mpexp.algorithms.compiled.gram_cache import GramCache, compute_gram_columns, reindex_gram_cache
from mpexp.algorithms.compiled.logistic import LogisticState, logistic_slopes, loss_slopes
from mpexp.problem.problem import Problem

# Rough nanoseconds. They decide how many atoms are kept, and never which one is chosen.
STEP_COST = 0.45  # for each kept atom
GRADIENT_COST = 0.3  # for each entry of P
COLUMN_COST = 0.06  # for each entry of P that a Gram column reads
ENTRY_COST = 2.0  # for each entry of a Gram column that is written
SPARSE_COST = 6  # times those, for a stored entry
# To keep fewer atoms, and against drift, refresh as the steps multiply, within these intervals.
SOONEST, LATEST = 32, 1 << 15

SCALARS = record_dtype(
    [
        ("kept", np.int64),
        ("active", np.int64),
        ("steps", np.int64),
        ("age", np.int64),  # steps since the last refresh
        ("due", np.int64),  # the age at which to refresh in any case
        ("entered", np.int64),  # atoms that have become active in that time
        ("distance2", np.float64),  # ‖ρ − ρ₀‖²/n, from above
        ("trusted_above", np.float64),  # a score far above the drift since the last gradient from P
        ("cut", np.float64),  # every score left out was below this, at ρ₀
        ("level", np.float64),  # the score that it last took to move, if that is not the best one
    ]
)


class CandidateSet(NamedTuple):
    atoms: Atoms
    y: Floats
    H: PenaltyWeights
    L: Floats
    inverse_root_L: Floats
    leverage: float  # the largest ‖p_j‖/√(n L_j): what a score can gain for a unit of distance
    depth: float  # the work in a column
    alpha: Floats
    everyone: Indices
    first_slopes: Floats  # ρ₀
    slopes: Floats
    full_g: Floats  # at ρ₀
    score: Floats
    position: Indices
    scalars: Any
    # By position in the kept set, which is in index order:
    kept: Indices
    kept_before: Indices
    g: Floats
    a: Floats
    weight: Floats  # 1/√L_j
    active: Indices  # the positions with a ≠ 0, in order


def new_candidate_set(problem: Problem, alpha: Floats, L: Floats) -> CandidateSet:
    matrix, d, inverse_root_L = problem.matrix, problem.d, 1 / np.sqrt(L)
    full_g, score, g, a, weight = np.empty((5, d))
    kept, kept_before, position, active = np.empty((4, d), np.int64)
    scalars = np.zeros(1, SCALARS)
    scalars["level"] = np.inf
    return CandidateSet(
        atoms=matrix.atoms,
        y=problem.y,
        H=problem.H.weights,
        L=L,
        inverse_root_L=inverse_root_L,
        leverage=float(np.max(np.sqrt(matrix.coordinate_L) * inverse_root_L)),
        depth=matrix.entries / d * (1 if isinstance(matrix.atoms, np.ndarray) else SPARSE_COST),
        alpha=alpha,
        everyone=np.arange(d),
        first_slopes=np.empty(problem.n),
        slopes=np.empty(problem.n),
        full_g=full_g,
        score=score,
        position=position,
        scalars=scalars,
        kept=kept,
        kept_before=kept_before,
        g=g,
        a=a,
        weight=weight,
        active=active,
    )


@inner_kernel
def _step_cost(c: CandidateSet, m: int, life: float, by_columns: bool) -> float:
    """Estimate the cost of a step, if m atoms are kept for `life` steps."""
    s = c.scalars[0]
    refreshing = GRADIENT_COST * c.depth * c.alpha.size / life
    if not by_columns:
        return float((STEP_COST + 3 * COLUMN_COST * c.depth) * m + refreshing)
    # Atoms that enter need a column, and the columns at hand need entries for atoms that are newly kept.
    # Those count thrice, as a large set is seldom needed for as long as it lasts.
    fresh = 0.0 if m == c.alpha.size == s.kept else max(m - s.kept, 0) + 0.1 * min(m, c.alpha.size - s.kept)
    entries = m * s.entered / max(s.age, 1) + 3 * s.active * fresh / life
    return float(STEP_COST * m + refreshing + (COLUMN_COST * c.depth + ENTRY_COST) * entries)


@inner_kernel
def cheapest_score_threshold(c: CandidateSet, best: float, by_columns: bool) -> float:
    """Choose the lowest score to keep. Fewer atoms make a step cheaper, but the next refresh come sooner."""
    s, score = c.scalars[0], c.score
    if s.steps == 0:
        return -np.inf
    travelled = c.leverage * sqrt(s.distance2) + 1e-300
    cut, least = -np.inf, np.inf
    for power in range(-6, 7):
        margin = 1.5**power if power > -6 else np.inf  # first, all the atoms
        if by_columns and s.kept == score.size and margin < 1:
            continue  # whole columns are dear to make again, so they are not given up for a short life
        # Distance grows a little slower than the number of steps.
        life = min(s.due, max(s.age * margin**1.5, 1.0))
        trial, m = best / 2 - margin * travelled, 0
        for j in range(score.size):
            m += score[j] >= trial
        cost = _step_cost(c, m, life, by_columns)
        if m > 0 and cost < least:
            cut, least = trial, cost
    return cut


@outlined_kernel
def refresh_candidates(c: CandidateSet, labels: LogisticState | None, columns: GramCache | None) -> None:
    """Take a full gradient, and choose the kept atoms anew."""
    s, d, H, full_g, score = c.scalars[0], c.alpha.size, c.H, c.full_g, c.score
    # If all are kept, g is the full gradient already. Its drift is harmless until the scores get small.
    best = bits_to_float(best_score_bits(c.g, c.weight, H)) if s.kept == d and labels is None else 0.0
    if best > s.trusted_above and s.steps < LATEST:
        for j in range(d):
            full_g[j] = c.g[j]
    else:
        loss_slopes(c.atoms, c.alpha, c.y, labels, c.first_slopes)
        correlate(c.atoms, c.everyone, c.first_slopes, 1 / c.y.size, full_g)
        add_scaled(full_g, H.ridge, c.alpha)
        best = bits_to_float(best_score_bits(full_g, c.inverse_root_L, H))
        s.trusted_above = 1e-4 * (best + H.weight * c.inverse_root_L[0])
    for j in range(d):
        score[j] = (
            (descent_slope(full_g[j], H.side) - H.weight) * c.inverse_root_L[j] if c.alpha[j] == 0 else np.inf
        )
    s.due = min(max(2 * s.steps, SOONEST), LATEST)
    cut = cheapest_score_threshold(c, min(best, s.level), labels is None)

    m, same = 0, True
    for i in range(s.kept):
        c.kept_before[i] = c.kept[i]
    for j in range(d):
        c.position[j] = -1
        if score[j] >= cut:
            same = same and m < s.kept and c.kept[m] == j
            c.kept[m], c.position[j] = j, m
            m += 1
    if columns is not None and not (same and m == s.kept):
        reindex_gram_cache(columns, c.kept_before[: s.kept], c.kept[:m], c.position, c.alpha)
    if 2 * m > d:
        s.due = max(s.due // 4, SOONEST)  # looking again costs little
    s.kept, s.active, s.age, s.entered, s.distance2, s.cut = m, 0, 0, 0, 0.0, cut if m < d else -np.inf
    for i in range(m):
        j = c.kept[i]
        c.g[i], c.a[i], c.weight[i] = full_g[j], c.alpha[j], c.inverse_root_L[j]
        if c.a[i] != 0:
            c.active[s.active] = i
            s.active += 1


@inner_kernel
def may_miss_best_atom(c: CandidateSet, needed: float) -> bool:
    """Whether an atom that is left out could have a positive score of `needed` or more."""
    s = c.scalars[0]
    bound = s.cut + c.leverage * sqrt(s.distance2)
    return bool(bound > 0 and bound >= needed)


@inner_kernel
def set_coefficient(
    c: CandidateSet, labels: LogisticState | None, columns: GramCache | None, i: int, value: float
) -> None:
    """Set the coefficient at position i. With cached `columns`, the kept gradients are updated at once."""
    s = c.scalars[0]
    m, j, old = s.kept, c.kept[i], c.a[i]
    t = value - old
    if columns is not None:
        if columns.slot[i] < 0:
            compute_gram_columns(columns, c.kept[:m], i, c.g, c.a)
        entries = columns.entries[columns.slot[i] * m :]
        # p_jᵀ(ρ − ρ₀)/n is the change in g_j. The last term outweighs any rounding in it.
        change = t * (2 * (c.g[i] - c.full_g[j]) + t * (entries[i] + c.H.ridge))
        s.distance2 = max(s.distance2 + change, 0.0) + 1e-11 * abs(t) * (abs(c.g[i]) + abs(c.full_g[j]))
        add_scaled(c.g[:m], t, entries)
        if c.H.ridge != 0:
            c.g[i] += t * c.H.ridge
    if labels is not None:
        add_atom(c.atoms, j, t, labels.x)
    c.a[i] = c.alpha[j] = value

    if old == 0:
        at = s.active
        while at > 0 and c.active[at - 1] > i:
            c.active[at] = c.active[at - 1]
            at -= 1
        c.active[at] = i
        s.active += 1
        s.entered += 1
    elif value == 0:
        s.active -= 1
        for at in range(s.active):
            if c.active[at] >= i:
                c.active[at] = c.active[at + 1]


@inner_kernel
def update_logistic_gradients(c: CandidateSet, labels: LogisticState | None) -> None:
    """Under the logistic loss, take the kept gradients afresh after a step's moves."""
    if labels is not None:
        s, n = c.scalars[0], c.y.size
        logistic_slopes(labels, c.slopes)
        correlate(c.atoms, c.kept[: s.kept], c.slopes, 1 / n, c.g)
        add_scaled(c.g[: s.kept], c.H.ridge, c.a)
        squares = 0.0
        for i in range(n):
            squares += (c.slopes[i] - c.first_slopes[i]) ** 2
        s.distance2 = (1 + 1e-9) * squares / n
