"""Check the indices of a sparse matrix, because neither SciPy's loops nor ours check them."""

from typing import Any

from mpexp._internal.errors import UserError


def _out_of_range_message(indices: Any, size: int) -> str | None:
    if not indices.size or (indices.min() >= 0 and indices.max() < size):
        return None
    worst = indices.min() if indices.min() < 0 else indices.max()
    hint = "; were they counted from 1?" if worst == size and indices.min() > 0 else "."
    return f"the index {worst} is outside 0…{size - 1}{hint}"


def _index_error_message(S: Any) -> str | None:
    if S.format == "coo":
        if any(indices.shape != S.data.shape for indices in S.coords):
            return "its indices and its values differ in number."
        return next(filter(None, map(_out_of_range_message, S.coords, S.shape)), None)
    if S.format not in ("csr", "csc", "bsr"):
        return None
    lines, across = (1, *S.shape)[-2:][:: -1 if S.format == "csc" else 1]
    if S.format == "bsr":
        lines, across = lines // S.blocksize[0], across // S.blocksize[1]
    starts = S.indptr
    if starts.shape != (lines + 1,) or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        return f"its indptr must be {lines + 1} numbers that rise from 0."
    if starts[-1] > min(len(S.indices), len(S.data)):
        return "its indptr points past its values."
    return _out_of_range_message(S.indices[: starts[-1]], across)


def check_sparse_indices(name: str, S: Any) -> Any:
    """Return the sparse matrix, or raise an error if its indices are damaged."""
    if S.format == "lil":  # this only copies its lists
        S = S.tocsr()
    if fault := _index_error_message(S):
        raise UserError(f"{name} is a damaged sparse matrix: {fault}")
    return S
