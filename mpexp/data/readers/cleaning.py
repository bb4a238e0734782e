"""A sheet → P and y. Every cell that is kept must end as a finite number, and nothing is imputed."""

import re
from typing import Any

import numpy as np

from mpexp.data.readers.cells import Cells, signs
from mpexp.data.readers.options import Options
from mpexp.data.readers.sheet import Sheet, folded
from mpexp.data.sizes import check_entries
from mpexp.data.table import Table
from mpexp.inputs.arrays import Floats, is_sparse, sparse_array
from mpexp.inputs.errors import UserError

ID_NAME = re.compile(r"(.*[ _.-])?id|id[ _.-].*|identifier|(sample|patient|subject|case|customer|user)id")


def to_table(sheet: Sheet, target: Sheet | None, options: Options, limit: int) -> Table:
    """`target` is y's column, if that is not among the sheet's."""
    left_out = sheet.left_out | {
        sheet.find(name, "data.drop") for name in options.drop if name not in sheet.dropped
    }
    kept = [j for j in range(len(sheet.columns)) if j not in left_out]
    if len(kept) < 1 + (target is None):
        raise UserError("It needs a target and at least one other column. See data.delimiter and data.drop.")
    if target is None:
        j = kept[-1] if options.target is None else sheet.find(options.target, "data.target")
        if j in left_out:
            raise UserError(
                "The target is among the columns left out. See data.target, data.drop and data.index."
            )
        sheet.notes.append(
            f"The target is {'row' if sheet.transposed else 'column'} "
            f"{repr(sheet.names[j]) if sheet.names else j + 1}."
        )
        kept.remove(j)
        target = sheet.column(j)
    P = _columns(sheet.values, kept)
    cells = Cells(options, len(sheet.rows), sheet.notes)
    declared = [k for k, j in enumerate(kept) if j in sheet.nominal]
    mended = {k: cells.feature(sheet.column(kept[k])) for k in _to_look_at(P, declared)}
    y = cells.target(target)
    rows = cells.rows_to_keep()
    blocks = {
        k: _block(column[rows], sheet.heading(kept[k]), sheet.notes, limit) for k, column in mended.items()
    }
    P = _with_blocks(P if rows.all() else P[np.flatnonzero(rows)], blocks, limit)
    if y.dtype.kind == "U":
        y = signs(target, y, rows, options.positive, sheet.notes)
    return Table(P, y[rows], (*sheet.notes, *_ids(sheet, kept)))


def _columns(values: Any, kept: list[int]) -> Any:
    if is_sparse(values):
        return values[:, kept]
    are_adjacent = kept[-1] - kept[0] == len(kept) - 1  # as is usual, and a slice is quicker to copy
    return np.asfortranarray(values[:, kept[0] : kept[-1] + 1] if are_adjacent else values.T[kept].T)


def _to_look_at(P: Any, declared: list[int]) -> list[int]:
    """The columns that are not all numbers, and the declared categories that are not 0 and 1 already."""
    if is_sparse(P):
        columns = np.repeat(np.arange(P.shape[1]), np.diff(P.indptr))
        unfit = columns[~np.isfinite(P.data) | (np.isin(columns, declared) & ~np.isin(P.data, (0, 1)))]
    else:
        unfit = np.flatnonzero(~np.isfinite(P).all(axis=0))
        unfit = np.append(unfit, np.array(declared, int))
    return [int(k) for k in np.unique(unfit)]


def _block(column: Any, heading: str, notes: list[str], limit: int) -> Floats:
    """One column of numbers, or one of 0 and 1 for each category."""
    if column.dtype.kind != "U":
        return np.asarray(column[:, None])
    levels = sorted(np.unique(column).tolist(), key=folded)
    check_entries(column.size, len(levels), limit)
    notes.append(f"{heading} becomes {len(levels)} columns of 0 and 1.")
    return np.asarray(column[:, None] == np.array(levels), float)


def _with_blocks(P: Any, blocks: dict[int, Floats], limit: int) -> Any:
    """Each in the place of its column."""
    parts, start = [], 0
    for k, block in blocks.items():
        parts += [P[:, start:k], block]
        start = k + 1
    parts.append(P[:, start:])
    if is_sparse(P):
        from scipy.sparse import csc_array, hstack

        return sparse_array("P", hstack([csc_array(part) for part in parts], format="csc"))
    if blocks:
        check_entries(len(P), sum(part.shape[1] for part in parts), limit)
        P = np.hstack(parts)
    return np.asfortranarray(P)


def _ids(sheet: Sheet, kept: list[int]) -> list[str]:
    named = [
        j
        for j in kept
        if sheet.names and ID_NAME.fullmatch(folded(re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", sheet.names[j])))
    ]
    return [
        f"{sheet.heading(j)} looks like an identifier, but is fitted as a feature. data.drop leaves it out."
        for j in named
        if (sheet.column(j).values % 1 == 0).all()
    ]
