"""`rmp` and `gs` on the LASSO, over the candidate set. Indices here are positions in that set."""

from math import copysign

from mpexp.algorithms.compiled.candidates import Candidates, candidates, is_due, may_miss, move, refresh
from mpexp.algorithms.compiled.jit import kernel, vector_kernel
from mpexp.algorithms.compiled.vectors import soft_threshold
from mpexp.algorithms.loop import Loop, Moves
from mpexp.problem.arrays import Floats, Indices
from mpexp.problem.problem import Problem


@vector_kernel
def best_score(g: Floats, weight: Floats, lam: float) -> float:
    best = 0.0
    for i in range(g.size):
        best = max(best, (abs(g[i]) - lam) * weight[i])
    return best


@kernel
def first_with(g: Floats, weight: Floats, lam: float, score: float) -> int:
    """The oracle's atom. A maximum and then a search is faster than an argmax, which does not vectorise."""
    for i in range(g.size):
        if (abs(g[i]) - lam) * weight[i] >= score:
            return i
    return 0


@kernel
def rmp_moves(c: Candidates, j: int, where: Indices, value: Floats) -> int:
    """`rmp_step`, with the atoms found one at a time: a step seldom needs a second."""
    a, g, L1 = c.a, c.g, c.L[0]
    z_min = max(abs(g[j]) - c.lam, 0.0)
    count, moved, j_zeroed_at = 0, 0.0, -1
    last_z, last_i = 1e308, -1
    while True:
        z, i = z_min, -1
        for candidate in c.active[: c.scalars[0].active]:
            z_candidate = c.lam + copysign(1.0, a[candidate]) * g[candidate]
            if z_candidate > z and (z_candidate < last_z or (z_candidate == last_z and candidate > last_i)):
                z, i = z_candidate, candidate
        if i < 0:
            break
        room = z / L1 - moved
        if room < abs(a[i]):
            where[count], value[count] = i, a[i] - copysign(max(room, 0.0), a[i])
            return count + 1
        where[count], value[count] = i, 0.0
        if i == j:
            j_zeroed_at = count
        count, moved, last_z, last_i = count + 1, moved + abs(a[i]), z, i
    added = -copysign(max(z_min / L1 - moved, 0.0), g[j])
    if j_zeroed_at >= 0:
        value[j_zeroed_at] = added
        return count
    where[count], value[count] = j, a[j] + added
    return count + 1


@kernel
def gs_moves(c: Candidates, j: int, where: Indices, value: Floats) -> int:
    """`gs_step`: no zero coordinate beats the oracle's atom, so only it and the active ones compete."""
    active = c.scalars[0].active
    best, where[0], value[0] = 0.0, j, c.a[j]
    for at in range(active + 1):
        i = c.active[at] if at < active else j
        a, g, L = c.a[i], c.g[i], c.L[c.kept[i]]
        u = soft_threshold(a - g / L, c.lam / L)
        change = g * (u - a) + L / 2 * (u - a) ** 2 + c.lam * (abs(u) - abs(a))
        if change < best or (change == best and change < 0 and i < where[0]):
            best, where[0], value[0] = change, i, u
    return 1


@kernel
def run(c: Candidates, regularized: bool, steps: int, moves: Moves) -> int:
    s = c.scalars[0]
    count = k = 0
    stale = False
    while k < steps and count + c.alpha.size < moves.value.size:
        if stale or is_due(c):
            refresh(c, stale)
        g, weight = c.g[: s.kept], c.weight[: s.kept]
        score = best_score(g, weight, c.lam)
        stale = may_miss(c, score)
        if stale:
            continue
        j = first_with(g, weight, c.lam, score)
        where, value = moves.coordinate[count:], moves.value[count:]
        proposed = rmp_moves(c, j, where, value) if regularized else gs_moves(c, j, where, value)
        for at in range(proposed):
            i, new = where[at], value[at]
            if new != c.a[i]:
                move(c, i, new)
                moves.coordinate[count], moves.value[count] = c.kept[i], new
                count += 1
        s.age += 1
        k += 1
        moves.ends[k] = count
    return k


class GreedyLoop(Loop):
    def __init__(
        self, problem: Problem, alpha: Floats, L: Floats, cache_bytes: int, regularized: bool
    ) -> None:
        super().__init__(problem.d)
        self.candidates, self.regularized = candidates(problem, alpha, L, cache_bytes), regularized
        self.advance(0)  # compiles, before any clock starts

    def advance(self, steps: int) -> int:
        return run(self.candidates, self.regularized, steps, self.moves)
