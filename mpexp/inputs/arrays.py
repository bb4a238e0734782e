"""Array types, and the check that every array passes on its way in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpexp.inputs.errors import UserError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

EPS = float(np.finfo(np.float64).eps)


def real_array(name: str, values: Any, ndim: int) -> Floats:
    """`values` as a non-empty float array. A vector may come as one row or one column."""
    if hasattr(values, "toarray"):
        values = values.toarray()
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise UserError(f"{name} must hold real numbers: {error}.") from None
    if ndim == 1 and array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim != ndim or array.size == 0:
        kind = "vector" if ndim == 1 else "matrix"
        raise UserError(f"{name} must be a non-empty {kind}; its shape is {array.shape}.")
    return array


def require_finite(name: str, array: Floats) -> Floats:
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0]
        place = ", ".join(f"{word} {i + 1}" for word, i in zip(("row", "column"), at, strict=False))
        raise UserError(f"{name} has the non-finite value {array[tuple(at)]} in {place}. Mend or remove it.")
    return array


def vector(name: str, values: Any, size: int, counted: str) -> Floats:
    """A finite, contiguous copy with one entry for each of P's `size` rows or columns."""
    array = real_array(name, values, 1)
    if array.size != size:
        raise UserError(f"{name} has {array.size} entries, but P has {size} {counted}.")
    return require_finite(name, array).copy()


def is_sparse(values: Any) -> bool:
    return hasattr(values, "tocsc")


def sparse_array(name: str, values: Any, finite: bool = True) -> Any:
    """A copy by columns, with each entry once and no stored zeros."""
    from scipy.sparse import csc_array

    if values.dtype.kind not in "biuf" or values.ndim != 2 or 0 in values.shape:
        raise UserError(
            f"{name} must be a non-empty matrix of real numbers; it is {values.shape} of {values.dtype}."
        )
    array = csc_array(values, dtype=np.float64, copy=True)
    try:
        array.check_format(full_check=True)  # compiled loops trust its indices
    except ValueError as error:
        raise UserError(f"{name} is a damaged sparse matrix: {error}.") from None
    array.sum_duplicates()
    array.eliminate_zeros()
    for at in np.flatnonzero(~np.isfinite(array.data))[: int(finite)]:
        place = f"row {array.indices[at] + 1}, column {np.searchsorted(array.indptr, at, side='right')}"
        raise UserError(f"{name} has the non-finite value {array.data[at]} in {place}. Mend or remove it.")
    return array
