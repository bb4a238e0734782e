"""The exact candidate set: a gradient that is kept up to date only where it can matter.

After a full gradient at residual ρ₀ we keep the active atoms and those of largest score
(|g_j| − λ)/√L_j. For every other atom, |g_j| ≤ |g_j(ρ₀)| + ‖p_j‖·‖ρ − ρ₀‖/n. While that bounds its score
below the best kept one, or below 0, it cannot be chosen, and the iterates are those of the plain method.

Kept gradients are updated from cached columns of PᵀP/n, cut down to the kept atoms.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from mpexp.base.arrays import Floats, Indices
from mpexp.base.jit import kernel
from mpexp.base.vectors import (
    add_scaled,
    best_key,
    combine,
    correlate,
    correlate_four,
    from_bits,
)
from mpexp.problem.problem import Problem

# Rough nanoseconds. They decide how many atoms are kept, and never which one is chosen.
STEP_COST = 0.45  # for each kept atom
GRADIENT_COST = 0.25  # for each entry of P
COLUMN_COST = 0.08  # for each entry of P that a Gram column reads
# To keep fewer atoms, and against drift, refresh as the steps multiply, within these intervals.
SOONEST, LATEST = 32, 1 << 15

SCALARS = np.dtype(
    [
        ("kept", np.int64),
        ("active", np.int64),
        ("steps", np.int64),
        ("age", np.int64),  # steps since the last refresh
        ("due", np.int64),  # the age at which to refresh in any case
        ("next_slot", np.int64),
        ("distance2", np.float64),  # ‖ρ − ρ₀‖²/n, from above
        ("trusted_above", np.float64),  # a score far above the drift since the last gradient from P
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
    inverse_root_L = 1 / np.sqrt(L)
    leverage = float(np.max(np.sqrt(problem.matrix.coordinate_L) * inverse_root_L))
    full_g, score, g, a, weight = np.empty((5, d))
    kept, slot, active, owner = np.empty((4, d), np.int64)
    gram = np.empty(max(min(cache_bytes // 8, d * d), d))
    return Candidates(
        atoms=problem.P.T,
        y=problem.y,
        lam=lam,
        L=L,
        inverse_root_L=inverse_root_L,
        leverage=leverage,
        alpha=alpha,
        everyone=np.arange(d),
        residual=np.empty(n),
        full_g=full_g,
        score=score,
        scalars=np.zeros(1, SCALARS),
        kept=kept,
        g=g,
        a=a,
        weight=weight,
        slot=slot,
        active=active,
        owner=owner,
        gram=gram,
    )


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
def _cost(c: Candidates, m: int, life: float) -> float:
    """Of a step, if m atoms are kept for `life` steps. A change of the set drops its Gram columns."""
    s, (d, n) = c.scalars[0], c.atoms.shape
    columns = 0.0 if m == s.kept == d else min(s.active, life + 4) * COLUMN_COST * n * m
    return float(STEP_COST * m + (GRADIENT_COST * n * d + columns) / life)


@kernel
def cheapest_cut(c: Candidates, best: float) -> float:
    """The lowest score to keep. Fewer atoms make a step cheaper, and the next refresh come sooner."""
    s = c.scalars[0]
    if s.steps == 0:
        return -np.inf
    travelled = c.leverage * sqrt(s.distance2) + 1e-300
    cut, least = -np.inf, _cost(c, c.alpha.size, float(s.due))
    for power in range(-5, 7):
        margin = 1.5**power
        # Distance grows a little slower than the number of steps.
        life = min(s.due, max(s.age * margin**1.5, 1.0))
        trial = best / 2 - margin * travelled
        m = count_from(c.score, trial)
        cost = _cost(c, m, life)
        if m > 0 and cost < least:
            cut, least = trial, cost
    return cut


@kernel
def refresh(c: Candidates) -> None:
    """Take a full gradient, and choose the kept atoms anew."""
    s, (d, n) = c.scalars[0], c.atoms.shape
    # If all are kept, g is the full gradient already. Its drift is harmless until the scores get small.
    best = from_bits(best_key(c.g, c.weight, c.lam)) if s.kept == d else 0.0
    if best > s.trusted_above and s.steps < LATEST:
        full_g, g = c.full_g, c.g
        for j in range(d):
            full_g[j] = g[j]
        rescore(c)
    else:
        combine(c.atoms, c.alpha, c.y, c.residual)
        correlate(c.atoms, c.everyone, c.residual, 1 / n, c.full_g)
        best = rescore(c)
        s.trusted_above = 1e-4 * (best + c.lam * c.inverse_root_L[0])
    s.due = min(max(2 * s.steps, SOONEST), LATEST)
    cut = cheapest_cut(c, best)
    if cut == -np.inf:
        s.due = max(s.due // 4, SOONEST)  # looking again costs little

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
def may_miss(c: Candidates, best_score: float) -> bool:
    """Whether an atom that is left out could have a positive score of `best_score` or more."""
    s = c.scalars[0]
    bound = s.cut + c.leverage * sqrt(s.distance2)
    return bool(s.age > 0 and bound > 0 and bound >= best_score)


@kernel
def cache_columns(c: Candidates, wanted: int) -> None:
    """Four columns cost little more than one, so also take the three likeliest to be wanted next."""
    s = c.scalars[0]
    m, slots = s.kept, min(c.gram.size // s.kept, s.kept)
    first = second = third = wanted
    top = middle = low = 0.0
    for i in range(m if slots >= 8 else 0):
        size = abs(c.g[i]) if c.a[i] == 0 else np.inf
        if size > low and c.slot[i] < 0 and i != wanted:
            third, low = i, size
            if low > middle:
                second, middle, third, low = third, low, second, middle
            if middle > top:
                first, top, second, middle = second, middle, first, top
    chosen = (wanted, first, second, third)
    for i in chosen:
        if c.slot[i] < 0:
            if c.owner[s.next_slot] >= 0:
                c.slot[c.owner[s.next_slot]] = -1
            c.owner[s.next_slot], c.slot[i] = i, s.next_slot
            s.next_slot = (s.next_slot + 1) % slots
    atoms = (c.kept[wanted], c.kept[first], c.kept[second], c.kept[third])
    starts = (c.slot[wanted] * m, c.slot[first] * m, c.slot[second] * m, c.slot[third] * m)
    correlate_four(c.atoms, c.kept[:m], atoms, 1 / c.y.size, c.gram, starts)


@kernel
def move(c: Candidates, i: int, value: float) -> None:
    """Set the coefficient at position i, and bring everything else up to date."""
    s = c.scalars[0]
    m, j, old = s.kept, c.kept[i], c.a[i]
    if c.slot[i] < 0:
        cache_columns(c, i)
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
