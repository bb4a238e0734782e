"""The step of `rmp` under a ridge. The gradient here includes the ridge's own.

A coordinate moves in up to two pieces: towards zero, and away from it. At the level z, a piece moves by
min(its room, (its level − z)₊/ridge), and the step is at the z where those lengths add up to z/L1.
"""

from math import copysign
from typing import NamedTuple

import numpy as np

from mpexp.inputs.arrays import Floats, Indices
from mpexp.kernels.jit import inner


class Pieces(NamedTuple):
    L1: float
    ridge: float
    position: Indices
    level: Floats
    room: Floats
    direction: Floats


def room_for_pieces(d: int, L1: float, ridge: float) -> Pieces:
    level, room, direction = np.empty((3, 2 * d))
    return Pieces(
        L1=L1, ridge=ridge, position=np.empty(2 * d, np.int64), level=level, room=room, direction=direction
    )


@inner
def _gather(p: Pieces, a: Floats, g: Floats, lam: float) -> tuple[int, float]:
    """The pieces that may move, and a level that z is not below."""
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


@inner
def _level(p: Pieces, count: int, low: float) -> float:
    """Newton's method on a piecewise linear function, kept within a bracket."""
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


@inner
def elastic_moves(
    p: Pieces, a: Floats, g: Floats, lam: float, where: Indices, value: Floats
) -> tuple[int, float]:
    """The number of moves, and z."""
    pieces, low = _gather(p, a, g, lam)
    z, count = _level(p, pieces, low), 0
    for at in range(pieces):
        if p.level[at] > z:
            i = p.position[at]
            if count == 0 or where[count - 1] != i:
                where[count], value[count] = i, a[i]
                count += 1
            value[count - 1] += p.direction[at] * min(p.room[at], (p.level[at] - z) / p.ridge)
    return count, z
