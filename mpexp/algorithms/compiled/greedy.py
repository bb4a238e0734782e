"""`rmp` and `gs`, over the candidate set. Indices here are positions in that set."""

from math import copysign

import numpy as np

from mpexp.algorithms.compiled.candidates import Candidates, candidates, follow_moves, may_miss, move, refresh
from mpexp.algorithms.compiled.columns import Columns, room_for_columns
from mpexp.algorithms.compiled.elastic import Pieces, elastic_moves, room_for_pieces
from mpexp.engine.labels import Labels, labels_of
from mpexp.engine.loop import Loop, Moves
from mpexp.inputs.arrays import Floats, Indices
from mpexp.kernels.jit import inner, kernel
from mpexp.kernels.vectors import Terms, best_key, bits, prox, pull_of, score_key
from mpexp.problem.problem import Problem

BLOCK = 256


@inner
def oracle(g: Floats, weight: Floats, H: Terms) -> int:
    """The first atom of largest score. An argmax does not vectorise; a maximum and then a search do."""
    best = start = 0
    for block in range(0, g.size, BLOCK):
        key = best_key(g[block : block + BLOCK], weight[block : block + BLOCK], H)
        if key > best:
            best, start = key, block
    g, weight = g[start : start + BLOCK], weight[start : start + BLOCK]
    first = BLOCK
    for i in range(g.size):
        first = min(first, i if score_key(g[i], weight[i], H) == best else BLOCK)
    return start + first % BLOCK


@inner
def most_shrinkable(z_min: float, z: Floats) -> int:
    """The first place in `z` of its largest entry, if that is above z_min ≥ 0; else −1."""
    best = least = bits(abs(z_min))  # the bits of −0 lie below those of 0
    for at in range(z.size):
        best = max(best, bits(z[at]))
    if best == least:
        return -1
    first = z.size
    for at in range(z.size):
        first = min(first, at if bits(z[at]) == best else z.size)
    return first


@inner
def rmp_moves(
    a: Floats,
    g: Floats,
    active: Indices,
    H: Terms,
    L1: float,
    j: int,
    scratch: Floats,
    where: Indices,
    value: Floats,
) -> int:
    """`rmp_step`, with the atoms found one at a time: a step seldom needs a second."""
    lam, z = H.weight, scratch[: active.size]
    for place in range(active.size):
        atom = np.uint64(active[place])  # unsigned, to spare the test for a negative index
        z[place] = lam + copysign(1.0, a[atom]) * g[atom]
    z_min = max(pull_of(g[j], H.side) - lam, 0.0)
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


@inner
def gs_moves(c: Candidates, j: int, where: Indices, value: Floats) -> int:
    """`gs_step`: no zero coordinate beats the oracle's atom, so only it and the active ones compete."""
    active, H = c.scalars[0].active, Terms(c.H.weight, 0.0, c.H.side)  # any ridge is in g and L
    best, where[0], value[0] = 0.0, j, c.a[j]
    for at in range(active + 1):
        i = c.active[at] if at < active else j
        a, g, L = c.a[i], c.g[i], c.L[c.kept[i]]
        u = prox(H, a - g / L, L)
        change = g * (u - a) + L / 2 * (u - a) ** 2 + H.weight * (abs(u) - abs(a))
        if change < best or (change == best and change < 0 and i < where[0]):
            best, where[0], value[0] = change, i, u
    return 1


@kernel
def run(
    c: Candidates,
    labels: Labels | None,
    columns: Columns | None,
    pieces: Pieces | None,
    regularized: bool,
    steps: int,
    moves: Moves,
) -> int:
    s = c.scalars[0]
    count = k = 0
    stale = False
    while k < steps and count + c.alpha.size < moves.value.size:
        if stale or s.age >= s.due:
            refresh(c, labels, columns)
        g, weight = c.g[: s.kept], c.weight[: s.kept]
        where, value = moves.coordinate[count:], moves.value[count:]
        if pieces is None:
            j = oracle(g, weight, c.H)
            needed = (pull_of(g[j], c.H.side) - c.H.weight) * weight[j]
            if regularized:
                proposed = rmp_moves(c.a, c.g, c.active[: s.active], c.H, c.L[0], j, c.score, where, value)
            else:
                proposed = gs_moves(c, j, where, value)
        else:
            proposed, z = elastic_moves(pieces, c.a, g, c.H.weight, where, value)
            needed = s.level = z * weight[0]
        stale = may_miss(c, needed)
        if stale:
            continue
        for at in range(proposed):
            i, new = where[at], value[at]
            if new != c.a[i]:
                move(c, labels, columns, i, new)
                moves.coordinate[count], moves.value[count] = c.kept[i], new
                count += 1
        follow_moves(c, labels)
        s.age += 1
        s.steps += 1
        k += 1
        moves.ends[k] = count
    return k


class GreedyLoop(Loop):
    """Each part that a problem does not need is None, and is not compiled."""

    def __init__(
        self, problem: Problem, alpha: Floats, L: Floats, cache_bytes: int, regularized: bool
    ) -> None:
        super().__init__(problem.d)
        ridge = problem.H.ridge
        self.candidates, self.regularized = (
            candidates(problem, alpha, L if regularized else L + ridge),
            regularized,
        )
        self.labels = labels_of(problem)
        self.columns = None if self.labels else room_for_columns(problem.matrix, cache_bytes)
        self.pieces = room_for_pieces(problem.d, problem.L1, ridge) if regularized and ridge else None
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        return run(
            self.candidates, self.labels, self.columns, self.pieces, self.regularized, steps, self.moves
        )
