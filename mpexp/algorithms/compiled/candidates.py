"""The exact candidate set: a gradient that is kept up to date only where it can matter.

After a full gradient at residual ρ₀ we keep the active atoms and those of largest score
(|g_j| − λ)/√L_j. For every other atom, |g_j| ≤ |g_j(ρ₀)| + ‖p_j‖·‖ρ − ρ₀‖/n. While that bounds its score
below the best kept one, or below 0, it cannot be chosen, and the iterates are those of the plain method.

Kept gradients are updated from cached columns of PᵀP/n, cut down to the kept atoms.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from mpexp.algorithms.compiled.jit import kernel
from mpexp.algorithms.compiled.vectors import add_scaled, best_key, combine, correlate, from_bits
from mpexp.problem.arrays import Floats, Indices
from mpexp.problem.problem import Problem

FEWEST = 64  # inactive atoms to keep
PATIENCE = 8  # refresh anyway, against drift, once steps have cost this many full gradients

SCALARS = np.dtype(
    [
        ("kept", np.int64),
        ("active", np.int64),
        ("wanted", np.int64),  # inactive atoms to keep at the next refresh
        ("age", np.int64),  # steps since the last refresh
        ("hurried", np.int64),  # refreshes in a row that came too soon to pay
        ("next_slot", np.int64),
        ("distance2", np.float64),  # ‖ρ − ρ₀‖²/n, from above
        ("cut", np.float64),  # every score left out was below this, at ρ₀
    ],
    align=True,
)


class Candidates(NamedTuple):
    atoms: Floats
    y: Floats
    lam: float
    L: Floats
    inverse_root_L: Floats
    leverage: float  # the largest ‖p_j‖/√(n L_j): what a score can gain for a unit of distance
    alpha: Floats
    everyone: Indices
    residual: Floats
    full_g: Floats  # at ρ₀
    score: Floats
    scalars: Any
    # By position in the kept set, which is in index order:
    kept: Indices
    g: Floats
    a: Floats
    weight: Floats  # 1/√L_j
    slot: Indices  # where the Gram column is cached, or −1
    active: Indices  # the positions with a ≠ 0, in order
    owner: Indices  # the position cached in each slot
    gram: Floats


def candidates(problem: Problem, alpha: Floats, L: Floats, cache_bytes: int) -> Candidates:
    n, d, lam = problem.n, problem.d, problem.H.weight
    scalars = np.zeros(1, SCALARS)
    # At λ = 0 the scores shrink with the steps, so nothing could stay out for long.
    scalars["wanted"] = FEWEST if lam > 0 else d
    inverse_root_L = 1 / np.sqrt(L)
    leverage = float(np.max(np.sqrt(problem.matrix.coordinate_L) * inverse_root_L))
    full_g, score, g, a, weight = np.empty((5, d))
    kept, slot, active, owner = np.empty((4, d), np.int64)
    gram = np.empty(max(min(cache_bytes // 8, d * d), d))
    fixed = (problem.P.T, problem.y, lam, L, inverse_root_L, leverage)
    work = (alpha, np.arange(d), np.empty(n), full_g, score, scalars)
    return Candidates(*fixed, *work, kept, g, a, weight, slot, active, owner, gram)


@kernel
def count_from(score: Floats, cut: float) -> int:
    count = 0
    for j in range(score.size):
        count += score[j] >= cut
    return count


@kernel
def rescore(c: Candidates) -> float:
    """Fill in the scores, with the active atoms above all others, and return the best true one, or 0."""
    g, weight, score, alpha, lam = c.full_g, c.inverse_root_L, c.score, c.alpha, c.lam
    for j in range(g.size):
        score[j] = (abs(g[j]) - lam) * weight[j] if alpha[j] == 0 else np.inf
    return from_bits(best_key(g, weight, lam))


@kernel
def cut_for(score: Floats, best: float, wanted: int, scale: float) -> float:
    """A score that at least `wanted` atoms reach, and seldom many more."""
    low, high = best - scale, best
    if count_from(score, low) < wanted:
        return -np.inf
    for _ in range(20):
        middle = (low + high) / 2
        count = count_from(score, middle)
        if count < wanted:
            high = middle
        else:
            low = middle
            if 8 * count <= 9 * wanted:
                break
    return low


@kernel
def resize(c: Candidates, stale: bool) -> None:
    """Keep more atoms when refreshes come too soon to pay, and fewer when fewer would have done."""
    s, (d, n) = c.scalars[0], c.atoms.shape
    if stale:
        s.hurried = s.hurried + 1 if 2 * s.age * s.kept < n * d // PATIENCE else 0
        # While the support is being found, no size would last.
        if s.hurried >= 32:
            s.wanted, s.hurried = min(2 * s.wanted, d), 28
    elif s.age > 0 and c.lam > 0:
        within_reach = count_from(c.score, -c.leverage / 2 * sqrt(s.distance2)) - s.active
        s.wanted, s.hurried = max(FEWEST, min(s.wanted, within_reach)), 0


@kernel
def refresh(c: Candidates, stale: bool) -> None:
    """Take a full gradient, and choose the kept atoms anew."""
    s, (d, n) = c.scalars[0], c.atoms.shape
    combine(c.atoms, c.alpha, c.y, c.residual)
    correlate(c.atoms, c.everyone, c.residual, 1 / n, c.full_g)
    best = rescore(c)
    resize(c, stale)
    cut = -np.inf
    if 3 * (s.wanted + s.active) < d:
        cut = cut_for(c.score, best, s.wanted + s.active, best + c.lam * c.inverse_root_L[0])

    m, same, score, kept = 0, True, c.score, c.kept
    for j in range(d):
        if score[j] >= cut:
            same = same and m < s.kept and kept[m] == j
            kept[m] = j
            m += 1
    if not (same and m == s.kept):
        for i in range(m):
            c.slot[i] = c.owner[i] = -1
        s.next_slot = 0
    s.kept, s.active, s.age, s.distance2, s.cut = m, 0, 0, 0.0, cut if m < d else -np.inf
    for i in range(m):
        j = kept[i]
        c.g[i], c.a[i], c.weight[i] = c.full_g[j], c.alpha[j], c.inverse_root_L[j]
        if c.a[i] != 0:
            c.active[s.active] = i
            s.active += 1


@kernel
def is_due(c: Candidates) -> bool:
    s = c.scalars[0]
    return bool(s.kept == 0 or (s.age >= 256 and s.age * s.kept >= PATIENCE * c.atoms.size))


@kernel
def may_miss(c: Candidates, best_score: float) -> bool:
    """Whether an atom that is left out could have a positive score of `best_score` or more."""
    s = c.scalars[0]
    bound = s.cut + c.leverage * sqrt(s.distance2)
    return bool(s.age > 0 and bound > 0 and bound >= best_score)


@kernel
def move(c: Candidates, i: int, value: float) -> None:
    """Set the coefficient at position i, and bring everything else up to date."""
    s = c.scalars[0]
    m, j, old = s.kept, c.kept[i], c.a[i]
    if c.slot[i] < 0:
        slot = s.next_slot
        s.next_slot = (slot + 1) % min(c.gram.size // m, m)
        if c.owner[slot] >= 0:
            c.slot[c.owner[slot]] = -1
        c.owner[slot], c.slot[i] = i, slot
        correlate(c.atoms, c.kept[:m], c.atoms[j], 1 / c.y.size, c.gram[slot * m :])
    column = c.gram[c.slot[i] * m :]
    t = value - old
    # p_jᵀ(ρ − ρ₀)/n is the change in g_j. The last term outweighs any rounding in it.
    change = t * (2 * (c.g[i] - c.full_g[j]) + t * column[i])
    s.distance2 = max(s.distance2 + change, 0.0) + 1e-11 * abs(t) * (abs(c.g[i]) + abs(c.full_g[j]))
    add_scaled(c.g[:m], t, column)
    c.a[i] = c.alpha[j] = value

    if old == 0:
        at = s.active
        while at > 0 and c.active[at - 1] > i:
            c.active[at] = c.active[at - 1]
            at -= 1
        c.active[at] = i
        s.active += 1
    elif value == 0:
        s.active -= 1
        for at in range(s.active):
            if c.active[at] >= i:
                c.active[at] = c.active[at + 1]
