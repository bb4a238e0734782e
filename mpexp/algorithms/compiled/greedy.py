"""The compiled form of the greedy methods `rmp` and `gs`. Indices are positions in the candidate set."""

from math import copysign

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.jit import inner_kernel, kernel
from mpexp._internal.kernels.vectors import (
    PenaltyWeights,
    best_score_bits,
    descent_slope,
    float_to_bits,
    scalar_prox,
    score_bits,
)
from mpexp.algorithms.compiled.candidates import (
    CandidateSet,
    may_miss_best_atom,
    new_candidate_set,
    refresh_candidates,
    set_coefficient,
    update_logistic_gradients,
)
from mpexp.algorithms.compiled.elastic import ElasticPieces, elastic_moves, new_elastic_pieces
from mpexp.algorithms.compiled.gram_cache import GramCache, new_gram_cache
from mpexp.algorithms.compiled.logistic import LogisticState, logistic_state
from mpexp.algorithms.loop import CoordinateUpdates, StepLoop
from mpexp.problem.problem import Problem

BLOCK = 256


@inner_kernel
def best_atom(g: Floats, weight: Floats, H: PenaltyWeights) -> int:
    """Return the first atom of largest score.

    A maximum followed by a search can use vector instructions, and an argmax cannot.
    """
    best = start = 0
    for block in range(0, g.size, BLOCK):
        key = best_score_bits(g[block : block + BLOCK], weight[block : block + BLOCK], H)
        if key > best:
            best, start = key, block
    g, weight = g[start : start + BLOCK], weight[start : start + BLOCK]
    first = BLOCK
    for i in range(g.size):
        first = min(first, i if score_bits(g[i], weight[i], H) == best else BLOCK)
    return start + first % BLOCK


@inner_kernel
def most_shrinkable(z_min: float, z: Floats) -> int:
    """Return the index of the first largest entry of z if that is above z_min ≥ 0, and otherwise −1."""
    best = least = float_to_bits(abs(z_min))  # the bits of −0 lie below those of 0
    for at in range(z.size):
        best = max(best, float_to_bits(z[at]))
    if best == least:
        return -1
    first = z.size
    for at in range(z.size):
        first = min(first, at if float_to_bits(z[at]) == best else z.size)
    return first


@inner_kernel
def rmp_moves(
    a: Floats,
    g: Floats,
    active: Indices,
    H: PenaltyWeights,
    L1: float,
    j: int,
    scratch: Floats,
    where: Indices,
    value: Floats,
) -> int:
    """Write one step of `rmp` into `where` and `value`, and return the number of coordinates that move."""
    lam, z = H.weight, scratch[: active.size]
    for place in range(active.size):
        atom = np.uint64(active[place])  # unsigned, to spare the test for a negative index
        z[place] = lam + copysign(1.0, a[atom]) * g[atom]
    z_min = max(descent_slope(g[j], H.side) - lam, 0.0)
    count, moved, j_zeroed_at = 0, 0.0, -1
    while True:
        at = most_shrinkable(z_min, z)
        if at < 0:
            break
        i = active[at]
        room = z[at] / L1 - moved
        if room < abs(a[i]):
            where[count], value[count] = i, a[i] - copysign(max(room, 0.0), a[i])
            return count + 1
        where[count], value[count] = i, 0.0
        if i == j:
            j_zeroed_at = count
        count, moved, z[at] = count + 1, moved + abs(a[i]), 0.0
    added = -copysign(max(z_min / L1 - moved, 0.0), g[j])
    if j_zeroed_at >= 0:
        value[j_zeroed_at] = added
        return count
    where[count], value[count] = j, a[j] + added
    return count + 1


@inner_kernel
def gs_moves(c: CandidateSet, j: int, where: Indices, value: Floats) -> int:
    """Write one step of `gs` into `where` and `value`. Only atom j and the active atoms can be chosen."""
    active, H = c.scalars[0].active, PenaltyWeights(c.H.weight, 0.0, c.H.side)  # any ridge is in g and L
    best, where[0], value[0] = 0.0, j, c.a[j]
    for at in range(active + 1):
        i = c.active[at] if at < active else j
        a, g, L = c.a[i], c.g[i], c.L[c.kept[i]]
        u = scalar_prox(H, a - g / L, L)
        change = g * (u - a) + L / 2 * (u - a) ** 2 + H.weight * (abs(u) - abs(a))
        if change < best or (change == best and change < 0 and i < where[0]):
            best, where[0], value[0] = change, i, u
    return 1


@kernel
def greedy_steps(
    c: CandidateSet,
    labels: LogisticState | None,
    columns: GramCache | None,
    pieces: ElasticPieces | None,
    regularized: bool,
    steps: int,
    moves: CoordinateUpdates,
) -> int:
    """Take up to `steps` steps of `rmp` or `gs`, write them into `moves`, and return how many were taken."""
    s = c.scalars[0]
    count = k = 0
    stale = False
    while k < steps and count + c.alpha.size < moves.value.size:
        if stale or s.age >= s.due:
            refresh_candidates(c, labels, columns)
        g, weight = c.g[: s.kept], c.weight[: s.kept]
        where, value = moves.coordinate[count:], moves.value[count:]
        if pieces is None:
            j = best_atom(g, weight, c.H)
            needed = (descent_slope(g[j], c.H.side) - c.H.weight) * weight[j]
            if regularized:
                proposed = rmp_moves(c.a, c.g, c.active[: s.active], c.H, c.L[0], j, c.score, where, value)
            else:
                proposed = gs_moves(c, j, where, value)
        else:
            proposed, z = elastic_moves(pieces, c.a, g, c.H.weight, where, value)
            needed = s.level = z * weight[0]
        stale = may_miss_best_atom(c, needed)
        if stale:
            continue
        for at in range(proposed):
            i, new = where[at], value[at]
            if new != c.a[i]:
                set_coefficient(c, labels, columns, i, new)
                moves.coordinate[count], moves.value[count] = c.kept[i], new
                count += 1
        update_logistic_gradients(c, labels)
        s.age += 1
        s.steps += 1
        k += 1
        moves.ends[k] = count
    return k


class GreedyLoop(StepLoop):
    """The compiled loop of `rmp` and `gs`.

    A part that the problem does not need is None, and is not compiled.
    """

    def __init__(
        self, problem: Problem, alpha: Floats, L: Floats, cache_bytes: int, regularized: bool
    ) -> None:
        super().__init__(problem.d)
        ridge = problem.H.ridge
        self.candidates, self.regularized = (
            new_candidate_set(problem, alpha, L if regularized else L + ridge),
            regularized,
        )
        self.labels = logistic_state(problem)
        self.columns = None if self.labels else new_gram_cache(problem.matrix, cache_bytes)
        self.pieces = new_elastic_pieces(problem.d, problem.L1, ridge) if regularized and ridge else None
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        return greedy_steps(
            self.candidates, self.labels, self.columns, self.pieces, self.regularized, steps, self.moves
        )
