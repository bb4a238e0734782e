"""The heart of a matrix product, in explicit vector instructions.

It is about as fast as BLAS, and every entry is summed in one order, wherever it lies in the product.
So equal columns stay tied, and how the work is cut up changes no bit.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    arrays = [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args, arguments, strict=True)
    ]
    *atoms, packed, out = arrays
    vector, index = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)
    lanes, products = (builder.bitcast(array.data, vector.as_pointer()) for array in (packed, out))
    sums = [cgutils.alloca_once_value(builder, vector([0.0] * LANES)) for _ in atoms]
    everywhere = ir.VectorType(index, LANES)([0] * LANES)
    with cgutils.for_range(builder, atoms[0].nitems) as loop:
        row = builder.load(builder.gep(lanes, [loop.index]), align=8)
        for atom, total in zip(atoms, sums, strict=True):
            entry = builder.insert_element(row, builder.load(builder.gep(atom.data, [loop.index])), index(0))
            product = builder.fmul(builder.shuffle_vector(entry, entry, everywhere), row, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
    for place, total in enumerate(sums):
        builder.store(builder.load(total), builder.gep(products, [index(place)]), align=8)
    return context.get_dummy_value()


def _tile(context: Any, first: Any, second: Any, third: Any, packed: Any, out: Any) -> Any:
    return numba.void(first, second, third, packed, out), _generate


def _plain_tile(first: Any, second: Any, third: Any, packed: Any, out: Any) -> None:
    out[:] = np.einsum("ai,il->al", [first, second, third], packed.reshape(-1, LANES))


# tile(p0, p1, p2, packed, out) sets out[a, lane] = Σ_i p_a[i]·packed[i, lane]. All must be contiguous.
tile: Any = _plain_tile if numba.config.DISABLE_JIT else intrinsic(_tile)
