"""Compute sums of products in twice the working precision (Ogita, Rump and Oishi, 2005).

`longdouble` is a plain double on Windows and Apple silicon. These are as accurate on every machine.
"""

from fractions import Fraction
from math import isfinite
from typing import Any

import numba
from numba.extending import intrinsic

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.atoms import SparseAtoms
from mpexp._internal.kernels.jit import kernel

LANES = 32  # partial sums side by side, so that they run on vector instructions


def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    return numba.float64(a, b, c), lambda context, builder, signature, operands: builder.fma(*operands)


def _plain_fused(a: float, b: float, c: float) -> float:
    return float(Fraction(a) * Fraction(b) + Fraction(c)) if isfinite(a * b + c) else a * b + c


fma: Any = _plain_fused if numba.config.DISABLE_JIT else intrinsic(_fused)  # ab + c, rounded once


@kernel
def add_product(high: float, low: float, a: float, b: float) -> tuple[float, float]:
    """Return (high + low) + a·b as two floats, keeping both rounding errors in the second."""
    product = a * b
    total = high + product
    part = total - high
    return total, low + (((high - (total - part)) + (product - part)) + fma(a, b, -product))


@kernel
def add_atoms(atoms: Floats, which: Indices, alpha: Floats, high: Floats, low: Floats) -> None:
    """Add Σ α_j·(column j) over `which` to the vector high + low, in extra precision."""
    for j in which:
        atom, size = atoms[j], alpha[j]
        for i in range(high.size):
            high[i], low[i] = add_product(high[i], low[i], atom[i], size)
    for i in range(high.size):
        high[i], low[i] = add_product(high[i], 0.0, low[i], 1.0)


@kernel
def dense_slope_excesses(
    atoms: Floats, which: Indices, u: Floats, levels: Floats, high: Floats, low: Floats, out: Floats
) -> None:
    """out[k] = −⟨atoms[which[k]], u⟩/n − levels[k], accurate however much cancels.

    `high` and `low` are scratch, of LANES entries.
    """
    n = u.size
    for k in range(which.size):
        atom = atoms[which[k]]
        for lane in range(LANES):
            high[lane] = low[lane] = 0.0
        for first in range(0, n, LANES):
            p, v = atom[first : first + LANES], u[first : first + LANES]
            for lane in range(p.size):
                high[lane], low[lane] = add_product(high[lane], low[lane], p[lane], v[lane])
        total, error = add_product(0.0, 0.0, levels[k], float(n))
        for lane in range(LANES):
            total, error = add_product(total, error + low[lane], high[lane], 1.0)
        out[k] = -(total + error) / n


@kernel
def add_sparse_atoms(atoms: SparseAtoms, which: Indices, alpha: Floats, high: Floats, low: Floats) -> None:
    shift = error = 0.0
    for j in which:
        shift, error = add_product(shift, error, atoms.means[j], alpha[j])
        for at in range(atoms.starts[j], atoms.starts[j + 1]):
            i = atoms.rows[at]
            high[i], low[i] = add_product(high[i], low[i], atoms.values[at], alpha[j])
    for i in range(high.size):
        high[i], rest = add_product(high[i], low[i] - error, shift, -1.0)
        high[i], low[i] = add_product(high[i], 0.0, rest, 1.0)


@kernel
def sparse_slope_excesses(atoms: SparseAtoms, which: Indices, u: Floats, levels: Floats, out: Floats) -> None:
    high = low = 0.0
    for i in range(u.size):
        high, low = add_product(high, low, u[i], 1.0)
    for k in range(which.size):
        j = which[k]
        total, error = add_product(0.0, -atoms.means[j] * low, levels[k], float(u.size))
        total, error = add_product(total, error, -atoms.means[j], high)
        for at in range(atoms.starts[j], atoms.starts[j + 1]):
            total, error = add_product(total, error, atoms.values[at], u[atoms.rows[at]])
        out[k] = -(total + error) / u.size
