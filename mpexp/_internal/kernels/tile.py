"""Compute a small block of a matrix product with explicit vector instructions.

It is about as fast as BLAS, and every entry is summed in one order, wherever it lies in the product.
So equal columns stay tied, and how the work is cut up changes no bit.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

ROWS, LANES = 6, 8  # as many sums as the vector registers hold, on most processors


def _prefetch(builder: Any, address: Any) -> None:
    byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, byte), flag(0), flag(3), flag(1)])  # to read, and keep


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    atoms, which, packed, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, arguments, strict=True)
    )
    n = builder.extract_value(atoms.shape, 1)
    vector, index = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)
    lanes, products = (builder.bitcast(array.data, vector.as_pointer()) for array in (packed, out))
    chosen = (builder.load(builder.gep(which.data, [index(row)])) for row in range(ROWS))
    rows = [builder.gep(atoms.data, [builder.mul(j, n)]) for j in chosen]
    following = builder.gep(rows[-1], [n])  # most often the next tile's
    sums = [cgutils.alloca_once_value(builder, vector([0.0] * LANES)) for _ in rows]
    everywhere = ir.VectorType(index, LANES)([0] * LANES)
    with cgutils.for_range(builder, n) as loop:
        _prefetch(builder, builder.gep(following, [builder.mul(loop.index, n.type(ROWS))]))
        across = builder.load(builder.gep(lanes, [loop.index]), align=8)
        for row, total in zip(rows, sums, strict=True):
            entry = builder.insert_element(across, builder.load(builder.gep(row, [loop.index])), index(0))
            product = builder.fmul(
                builder.shuffle_vector(entry, entry, everywhere), across, flags=["contract"]
            )
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
    for place, total in enumerate(sums):
        builder.store(builder.load(total), builder.gep(products, [index(place)]), align=8)
    return context.get_dummy_value()


def _tile(context: Any, atoms: Any, which: Any, packed: Any, out: Any) -> Any:
    return numba.void(atoms, which, packed, out), _generate


def _plain_tile(atoms: Any, which: Any, packed: Any, out: Any) -> None:
    """Set out[row, lane] = Σ_i atoms[which[row], i]·packed[i, lane] in NumPy, when numba is turned off."""
    out[:] = np.einsum("ai,il->al", atoms[which], packed[: atoms.shape[1] * LANES].reshape(-1, LANES))


tile: Any = _plain_tile if numba.config.DISABLE_JIT else intrinsic(_tile)
