"""Define the array types, and check the arrays that users pass in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpexp._internal.dataframes import check_numeric_columns
from mpexp._internal.errors import UserError
from mpexp._internal.sparse_indices import check_sparse_indices

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

EPS = float(np.finfo(np.float64).eps)


def real_array(name: str, values: Any, ndim: int) -> Floats:
    """Convert user input to a non-empty float array. A vector may be given as one row or one column."""
    if hasattr(values, "matvec"):
        raise UserError(
            f"{name} is a LinearOperator, but its entries are needed. "
            f"Make it a matrix with {name} @ numpy.eye({name}.shape[1])."
        )
    if hasattr(values, "toarray"):
        values = (check_sparse_indices(name, values) if is_sparse(values) else values).toarray()
    elif hasattr(values, "iloc"):
        check_numeric_columns(name, values)
    elif isinstance(values, np.ndarray) and np.any(mask := getattr(values, "mask", False)):
        raise UserError(f"{name} has a masked value in {_first_position(mask)}. Correct or remove it.")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise UserError(
            f"{name} must hold real numbers, which this {type(values).__name__} does not: {error}."
        ) from None
    if ndim == 1 and array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim != ndim or array.size == 0:
        kind = "vector" if ndim == 1 else "matrix"
        raise UserError(f"{name} must be a non-empty {kind}; its shape is {array.shape}.")
    return array


def _first_position(marked: Any) -> str:
    """Describe the row and column of the first true entry, for an error message."""
    at = np.argwhere(marked)[0]
    return ", ".join(f"{word} {i + 1}" for word, i in zip(("row", "column"), at, strict=False))


def require_finite(name: str, array: Floats) -> Floats:
    """Return the array, or raise an error that gives the position of its first NaN or infinity."""
    if not np.isfinite(array).all():
        bad = ~np.isfinite(array)
        raise UserError(
            f"{name} has the non-finite value {array[bad][0]} in {_first_position(bad)}. Correct "
            "or remove it."
        )
    return array


def checked_vector(name: str, values: Any, size: int, counted: str) -> Floats:
    """Return a finite copy of user input, which must have one entry for each of P's rows or columns."""
    array = real_array(name, values, 1)
    if array.size != size:
        raise UserError(f"{name} has {array.size} entries, but P has {size} {counted}.")
    return require_finite(name, array).copy()


def is_sparse(values: Any) -> bool:
    return hasattr(values, "tocsc")


def checked_sparse_matrix(name: str, values: Any, finite: bool = True) -> Any:
    """Return a checked copy of a sparse matrix in CSC format, without duplicates or stored zeros."""
    from scipy.sparse import csc_array

    if values.dtype.kind not in "biuf" or values.ndim != 2 or 0 in values.shape:
        raise UserError(
            f"{name} must be a non-empty matrix of real numbers; it is {values.shape} of {values.dtype}."
        )
    array = csc_array(check_sparse_indices(name, values), dtype=np.float64, copy=True)
    array.sum_duplicates()
    array.eliminate_zeros()
    for at in np.flatnonzero(~np.isfinite(array.data))[: int(finite)]:
        place = f"row {array.indices[at] + 1}, column {np.searchsorted(array.indptr, at, side='right')}"
        raise UserError(f"{name} has the non-finite value {array.data[at]} in {place}. Correct or remove it.")
    return array
