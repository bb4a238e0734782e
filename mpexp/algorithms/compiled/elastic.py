"""The compiled step of `rmp` for the elastic net. The gradient here includes that of the ridge.

A coordinate moves in up to two pieces: towards zero, and away from it. At the level z, a piece moves by
min(its room, (its level − z)₊/ridge), and the step is at the z where those lengths add up to z/L1.
"""

from math import copysign
from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.jit import inner_kernel


class ElasticPieces(NamedTuple):
    L1: float
    ridge: float
    position: Indices
    level: Floats
    room: Floats
    direction: Floats


def new_elastic_pieces(d: int, L1: float, ridge: float) -> ElasticPieces:
    level, room, direction = np.empty((3, 2 * d))
    return ElasticPieces(
        L1=L1, ridge=ridge, position=np.empty(2 * d, np.int64), level=level, room=room, direction=direction
    )


@inner_kernel
def _collect_pieces(p: ElasticPieces, a: Floats, g: Floats, lam: float) -> tuple[int, float]:
    """Collect the pieces that may move. Return their number, and a lower bound on the level z."""
    count, low, share = 0, 0.0, p.L1 / (p.L1 + p.ridge)
    for i in range(g.size):
        if a[i] == 0 and abs(g[i]) - lam <= low:
            continue
        towards_zero = lam + copysign(1.0, a[i]) * g[i] if a[i] != 0 else 0.0
        direction = -copysign(1.0, a[i] if towards_zero > 0 else g[i])
        away = -direction * g[i] - lam - (p.ridge * abs(a[i]) if towards_zero > 0 else 0.0)
        for level, room in (towards_zero, abs(a[i])), (away, np.inf):
            if level > low:
                p.position[count], p.level[count], p.room[count], p.direction[count] = (
                    i,
                    level,
                    room,
                    direction,
                )
                count += 1
        low = max(low, share * away)
    return count, low


@inner_kernel
def _solve_level(p: ElasticPieces, count: int, low: float) -> float:
    """Find the level z, by Newton's method on a piecewise linear function within a bracket."""
    z, high = low, low
    for at in range(count):
        high = max(high, p.level[at])
    for _ in range(100):
        total, moving = 0.0, 0
        for at in range(count):
            if p.level[at] - z >= p.ridge * p.room[at]:
                total += p.ridge * p.room[at]
            elif p.level[at] > z:
                total, moving = total + p.level[at], moving + 1
        root = total / (moving + p.ridge / p.L1)
        if root == z or high - low <= 4e-16 * high:
            break
        low, high = (z, high) if root > z else (low, z)
        z = root if low < root < high else (low + high) / 2
    return z


@inner_kernel
def elastic_moves(
    p: ElasticPieces, a: Floats, g: Floats, lam: float, where: Indices, value: Floats
) -> tuple[int, float]:
    """Write one elastic-net step into `where` and `value`. Return the number of moves, and the level z."""
    pieces, low = _collect_pieces(p, a, g, lam)
    z, count = _solve_level(p, pieces, low), 0
    for at in range(pieces):
        if p.level[at] > z:
            i = p.position[at]
            if count == 0 or where[count - 1] != i:
                where[count], value[count] = i, a[i]
                count += 1
            value[count - 1] += p.direction[at] * min(p.room[at], (p.level[at] - z) / p.ridge)
    return count, z
