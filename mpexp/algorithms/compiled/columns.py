"""Columns of PᵀP/n, cut down to the kept atoms. They are made several at a time, and outlive a change of those.

Each entry is the same sum however it was come by, so the cache never changes an iterate.
"""

from typing import NamedTuple

import numpy as np

from mpexp.base.arrays import Floats, Indices
from mpexp.base.atoms import Atoms, correlate_four
from mpexp.base.jit import kernel, seldom
from mpexp.problem.matrix import Matrix

CHUNK_ENTRIES = 1 << 14  # of P: they stay in the processor's cache while every wanted column meets them


class Columns(NamedTuple):
    """Positions are those in the kept set. Slot s holds the entries s·m … s·m + m − 1."""

    atoms: Atoms
    n: int
    together: int
    chunk: int
    entries: Floats
    slot: Indices  # by position, or −1
    owner: Indices  # the position in each slot
    used: Indices  # slots in use, and the next to be given up
    todo: Indices  # slots
    places: Indices  # the positions to fill in
    which: Indices  # their atoms
    spare: Floats


def room_for_columns(matrix: Matrix, cache_bytes: int) -> Columns:
    n, d, is_dense = matrix.n, matrix.d, isinstance(matrix.atoms, np.ndarray)
    slot, owner, todo, places, which = np.full((5, d), -1)
    chunk = min(max(CHUNK_ENTRIES // n, 2), d) if is_dense else d
    return Columns(
        atoms=matrix.atoms,
        n=n,
        together=(16 if n * d > 1 << 20 else 4) if is_dense else 1,
        chunk=chunk,
        entries=np.empty(max(min(cache_bytes // 8, d * d), d)),
        slot=slot,
        owner=owner,
        used=np.zeros(2, np.int64),
        todo=todo,
        places=places,
        which=which,
        spare=np.empty(4 * chunk),
    )


@seldom
def _fill(c: Columns, kept: Indices, slots: int, places: int) -> None:
    m, last = kept.size, slots - 1
    for at in range(places):
        c.which[at] = kept[c.places[at]]
    for first in range(0, places, c.chunk):
        size = min(c.chunk, places - first)
        for t in range(0, slots, 4):
            s0, s1, s2, s3 = (
                c.todo[t],
                c.todo[min(t + 1, last)],
                c.todo[min(t + 2, last)],
                c.todo[min(t + 3, last)],
            )
            four = kept[c.owner[s0]], kept[c.owner[s1]], kept[c.owner[s2]], kept[c.owner[s3]]
            correlate_four(
                c.atoms, c.which[first : first + size], four, 1 / c.n, c.spare, (0, size, 2 * size, 3 * size)
            )
            for u in range(min(4, slots - t)):
                for at in range(size):
                    c.entries[c.todo[t + u] * m + c.places[first + at]] = c.spare[u * size + at]


@seldom
def make(c: Columns, kept: Indices, wanted: int, g: Floats, a: Floats) -> None:
    """Several columns cost little more than one, so also take those likeliest to be wanted next."""
    m = kept.size
    room, count = min(c.entries.size // m, m), 0
    while wanted >= 0:
        s = c.used[0]
        if s < room:
            c.used[0] += 1
        else:
            s = c.used[1] = (c.used[1] + 1) % room
            c.slot[c.owner[s]] = -1
        c.owner[s], c.slot[wanted], c.todo[count] = wanted, s, s
        count, wanted, top = count + 1, -1, 0.0
        for i in range(m if count < c.together and c.used[0] < room else 0):
            size = abs(g[i]) if a[i] == 0 else np.inf
            if size > top and c.slot[i] < 0:
                wanted, top = i, size
    for i in range(m):
        c.places[i] = i
    _fill(c, kept, count, m)


@seldom
def carry_over(c: Columns, old: Indices, kept: Indices, position: Indices) -> None:
    """From one kept set to the next. `position` gives each atom's in the new one, or −1."""
    m, shared, slots = kept.size, 0, 0
    for i in range(m):
        c.slot[i], c.places[i] = -1, 0
    for i in range(old.size):
        if position[old[i]] >= 0:
            c.todo[shared], c.which[shared] = i, position[old[i]]
            c.places[c.which[shared]] = 1
            shared += 1
    # Entries close up from the front, then spread out from the back, so that none is overwritten.
    for s in range(c.used[0]):
        owner = position[old[c.owner[s]]]
        if owner >= 0 and (slots + 1) * m <= c.entries.size:
            for at in range(shared):
                c.entries[slots * shared + at] = c.entries[s * old.size + c.todo[at]]
            c.owner[slots], c.slot[owner] = owner, slots
            slots += 1
    for s in range(slots - 1, -1, -1):
        for at in range(shared - 1 if shared < m else -1, -1, -1):
            c.entries[s * m + c.which[at]] = c.entries[s * shared + at]
    c.used[0], fresh = slots, 0
    for s in range(slots):
        c.todo[s] = s
    for i in range(m):
        if c.places[i] == 0:
            c.places[fresh] = i
            fresh += 1
    _fill(c, kept, slots, fresh)
