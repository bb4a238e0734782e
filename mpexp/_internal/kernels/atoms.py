"""Compiled products with the columns of P, which are called atoms. Each serves dense and sparse P."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.jit import kernel, vector_kernel, with_sparse_version
from mpexp._internal.kernels.vectors import add_scaled, dot


class SparseAtoms(NamedTuple):
    """The columns of a sparse P. Column j is its stored entries, less means[j] in every row."""

    starts: Indices
    rows: NDArray[np.uint32]
    values: Floats
    means: Floats
    centred: bool


Atoms = Any  # a Sparse, or Pᵀ as an array


@vector_kernel
def _sum_if_centred(atoms: SparseAtoms, v: Floats) -> float:
    total = 0.0
    for i in range(v.size if atoms.centred else 0):
        total += v[i]
    return total


@with_sparse_version(_sum_if_centred)
@kernel
def centring_sum(atoms: Atoms, v: Floats) -> float:
    """Return the sum of v if P is implicitly centred, and otherwise 0. `atom_dot` needs it."""
    return 0.0


@vector_kernel
def _sparse_dot(atoms: SparseAtoms, j: int, v: Floats, total: float) -> float:
    product = 0.0
    for at in range(np.uint64(atoms.starts[j]), np.uint64(atoms.starts[j + 1])):
        product += atoms.values[at] * v[atoms.rows[at]]
    return float(product - atoms.means[j] * total)


@with_sparse_version(_sparse_dot)
@vector_kernel
def atom_dot(atoms: Atoms, j: int, v: Floats, total: float) -> float:
    """Return the inner product of column j with v, where `total` is `centring_sum(atoms, v)`."""
    return dot(atoms[j], v)


@kernel
def _add_stored(atoms: SparseAtoms, j: int, t: float, out: Floats) -> None:
    for at in range(np.uint64(atoms.starts[j]), np.uint64(atoms.starts[j + 1])):
        out[atoms.rows[at]] += t * atoms.values[at]


@kernel
def _sparse_add(atoms: SparseAtoms, j: int, t: float, out: Floats) -> None:
    _add_stored(atoms, j, t, out)
    shift = t * atoms.means[j]
    for i in range(out.size if shift != 0 else 0):
        out[i] -= shift


@with_sparse_version(_sparse_add)
@vector_kernel
def add_atom(atoms: Atoms, j: int, t: float, out: Floats) -> None:
    """Add t times column j of P to `out`."""
    add_scaled(out, t, atoms[j])


@kernel
def _sparse_residual_into(atoms: SparseAtoms, alpha: Floats, target: Floats, out: Floats) -> None:
    shift = dot(atoms.means, alpha) if atoms.centred else 0.0
    for i in range(out.size):
        out[i] = -target[i] - shift
    for j in range(alpha.size):
        if alpha[j] != 0:
            _add_stored(atoms, j, alpha[j], out)


@with_sparse_version(_sparse_residual_into)
@kernel
def residual_into(atoms: Atoms, alpha: Floats, target: Floats, out: Floats) -> None:
    """Set out = Pα − target, reading only the columns where α is not zero."""
    for i in range(out.size):
        out[i] = -target[i]
    for j in range(alpha.size):
        if alpha[j] != 0:
            add_scaled(out, alpha[j], atoms[j])


@kernel
def _sparse_correlate(atoms: SparseAtoms, which: Indices, v: Floats, scale: float, out: Floats) -> None:
    total = _sum_if_centred(atoms, v)
    for k in range(which.size):
        out[k] = scale * _sparse_dot(atoms, which[k], v, total)


@with_sparse_version(_sparse_correlate)
@vector_kernel
def correlate(atoms: Atoms, which: Indices, v: Floats, scale: float, out: Floats) -> None:
    """Set out[k] = scale·⟨column which[k] of P, v⟩, four at a time to share the loads of v."""
    last = which.size - 1
    for k in range(0, which.size, 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        p0, p1, p2, p3 = atoms[which[k]], atoms[which[k1]], atoms[which[k2]], atoms[which[k3]]
        s0 = s1 = s2 = s3 = 0.0
        for i in range(v.size):
            s0 += p0[i] * v[i]
            s1 += p1[i] * v[i]
            s2 += p2[i] * v[i]
            s3 += p3[i] * v[i]
        out[k], out[k1], out[k2], out[k3] = scale * s0, scale * s1, scale * s2, scale * s3
