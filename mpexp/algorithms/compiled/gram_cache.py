"""Cache columns of PᵀP/n for the greedy methods, cut down to the atoms in their candidate set.

Each entry is the same sum however it was come by, so the cache never changes an iterate.
"""

from typing import NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import Atoms, add_atom, atom_dot, centring_sum
from mpexp._internal.kernels.jit import inner_kernel, outlined_kernel, with_sparse_version
from mpexp._internal.kernels.tile import LANES, ROWS, tile
from mpexp._internal.kernels.vectors import float_to_bits
from mpexp.problem.matrix import Matrix

MANY_ROWS = 200  # from so many, most of a column's cost is the reading of P, which a larger batch shares
DEAR_BATCH = 2 * LANES


class GramCache(NamedTuple):
    """Cached Gram columns, by position in the kept set. Slot s holds the entries s·m … s·m + m − 1."""

    atoms: Atoms
    n: int
    together: int
    entries: Floats
    slot: Indices  # by position, or −1
    owner: Indices  # the position in each slot
    used: Indices  # slots in use, and the next to be given up
    todo: Indices  # slots
    places: Indices  # the positions to fill in
    which: Indices
    packed: Floats  # the atoms whose columns are being made, side by side
    rows: Indices  # the atoms of a tile
    products: Floats


def new_gram_cache(matrix: Matrix, cache_bytes: int) -> GramCache:
    n, d = matrix.n, matrix.d
    together = 1
    if isinstance(matrix.atoms, np.ndarray):
        together = DEAR_BATCH if n >= MANY_ROWS else LANES
    slot, owner, todo, places, which = np.full((5, d), -1)
    return GramCache(
        atoms=matrix.atoms,
        n=n,
        together=together,
        entries=np.empty(max(min(cache_bytes // 8, d * d), d)),
        slot=slot,
        owner=owner,
        used=np.zeros(2, np.int64),
        todo=todo,
        places=places,
        which=which,
        packed=np.zeros(n * together),
        rows=np.zeros(ROWS, np.int64),
        products=np.empty((ROWS, LANES)),
    )


@inner_kernel
def _compute_sparse_gram_entries(atoms: Atoms, c: GramCache, kept: Indices, slots: int, places: int) -> None:
    for s in c.todo[: slots if places else 0]:
        for i in range(c.n):
            c.packed[i] = 0.0
        add_atom(atoms, kept[c.owner[s]], 1.0, c.packed)
        total = centring_sum(atoms, c.packed)
        for i in c.places[:places]:
            c.entries[s * kept.size + i] = atom_dot(atoms, kept[i], c.packed, total) / c.n


@inner_kernel
def _store_products(
    entries: Floats, m: int, slots: Indices, places: Indices, products: Floats, scale: float
) -> None:
    for lane in range(slots.size):
        for row in range(places.size):
            entries[np.uint64(slots[lane] * m + places[row])] = scale * products[row, lane]


@with_sparse_version(_compute_sparse_gram_entries)
@inner_kernel
def _compute_gram_entries(atoms: Atoms, c: GramCache, kept: Indices, slots: int, places: int) -> None:
    """Compute the first so many of `todo`, at the first so many of `places`."""
    for first in range(0, slots if places else 0, c.together):
        batch = c.todo[first : min(first + c.together, slots)]
        for k in range(batch.size):
            atom, lane = atoms[kept[c.owner[batch[k]]]], c.packed[k // LANES * LANES * c.n + k % LANES :]
            for i in range(c.n):
                lane[i * LANES] = atom[i]
        for at in range(0, places, ROWS):
            rows = c.places[at : min(at + ROWS, places)]
            for row in range(rows.size):
                c.rows[row] = kept[rows[row]]
            for group in range(0, batch.size, LANES):
                tile(atoms, c.rows, c.packed[group * c.n :], c.products)
                _store_products(c.entries, kept.size, batch[group : group + LANES], rows, c.products, 1 / c.n)


@inner_kernel
def _caching_priority(slot: int, g: float, a: float) -> int:
    return float_to_bits(abs(g) if a == 0 else np.inf) * (slot < 0)


@inner_kernel
def _likeliest_next_atom(slot: Indices, g: Floats, a: Floats) -> int:
    """Return the uncached atom most likely to be needed: an active one, else that of largest |g|, else −1."""
    best = 0
    for i in range(slot.size):  # a maximum and then a search vectorise
        best = max(best, _caching_priority(slot[i], g[i], a[i]))
    first = slot.size
    for i in range(slot.size):
        first = min(first, i if _caching_priority(slot[i], g[i], a[i]) == best else slot.size)
    return first if best > 0 else -1


@outlined_kernel
def compute_gram_columns(c: GramCache, kept: Indices, wanted: int, g: Floats, a: Floats) -> None:
    """Cache the Gram column at `wanted`, and those likeliest to be needed next, which cost little more."""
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
        count += 1
        wanted = _likeliest_next_atom(c.slot[:m], g, a) if count < c.together and c.used[0] < room else -1
    for i in range(m):
        c.places[i] = i
    _compute_gram_entries(c.atoms, c, kept, count, m)


@outlined_kernel
def reindex_gram_cache(c: GramCache, old: Indices, kept: Indices, position: Indices, alpha: Floats) -> None:
    """Move cached columns from one kept set to the next. `position` is each atom's new place, or −1.

    Where columns are cheap to make, only those of active atoms are worth moving.
    """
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
        if (
            owner >= 0
            and (c.together == DEAR_BATCH or alpha[kept[owner]] != 0)
            and (slots + 1) * m <= c.entries.size
        ):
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
    _compute_gram_entries(c.atoms, c, kept, slots, fresh)
