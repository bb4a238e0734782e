"""Assemble P and y from a file's columns. Every kept cell must be a finite number."""

import re
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats, checked_sparse_matrix, is_sparse
from mpexp._internal.errors import UserError
from mpexp.data.readers.interpret_columns import ColumnInterpreter, classes_to_signs
from mpexp.data.readers.labelled_table import LabelledTable, drop_advice, normalise_text
from mpexp.data.readers.options import ReadOptions
from mpexp.data.sizes import check_dense_size
from mpexp.data.table import DataTable

ID_NAME = re.compile(r"(.*[ _.-])?id|id[ _.-].*|identifier|(sample|patient|subject|case|customer|user)id")


def build_table(
    sheet: LabelledTable, target: LabelledTable | None, options: ReadOptions, limit: int
) -> DataTable:
    """Assemble P and y from a file's table. `target` is y's column, if that is not in the table."""
    left_out = sheet.left_out | {
        sheet.find_column(name, "data.drop") for name in options.drop if name not in sheet.dropped
    }
    kept = [j for j in range(len(sheet.columns)) if j not in left_out]
    if len(kept) < 1 + (target is None):
        remedy = "Check that this is the data file."
        if options.drop or options.delimiter:
            remedy = "Use 'data.drop=[]'." if options.drop else "Use data.delimiter=null."
        raise UserError(f"It needs a target and at least one other column. {remedy}")
    if target is None:
        j = kept[-1] if options.target is None else sheet.find_column(options.target, "data.target")
        if j in left_out:
            is_index = j == 0 and sheet.has_index
            others = [
                name
                for name in options.drop
                if name in sheet.dropped or sheet.find_column(name, "data.drop") != j
            ]
            remedy = "data.index=false" if is_index else drop_advice(others)
            raise UserError(f"The target is among the columns left out. To keep it, use {remedy}.")
        sheet.notes.append(
            f"The target is {'row' if sheet.transposed else 'column'} "
            f"{repr(sheet.names[j]) if sheet.names else j + 1}."
        )
        kept.remove(j)
        target = sheet.column(j)
    P = _select_columns(sheet.values, kept)
    cells = ColumnInterpreter(options, len(sheet.rows), sheet.notes)
    declared = [k for k, j in enumerate(kept) if j in sheet.nominal]
    mended = {k: cells.feature(sheet.column(kept[k])) for k in _columns_to_interpret(P, declared)}
    y = cells.target(target)
    rows = cells.rows_to_keep()
    blocks = {
        k: _encode_column(column[rows], sheet.heading(kept[k]), sheet.notes, limit)
        for k, column in mended.items()
    }
    P = _replace_columns(P if rows.all() else P[np.flatnonzero(rows)], blocks, limit)
    if y.dtype.kind == "U":
        y = classes_to_signs(target, y, rows, options.positive, sheet.notes)
    return DataTable(P, y[rows], (*sheet.notes, *_identifier_notes(sheet, kept)))


def _select_columns(values: Any, kept: list[int]) -> Any:
    if is_sparse(values):
        return values[:, kept]
    are_adjacent = kept[-1] - kept[0] == len(kept) - 1  # as is usual, and a slice is quicker to copy
    return np.asfortranarray(values[:, kept[0] : kept[-1] + 1] if are_adjacent else values.T[kept].T)


def _columns_to_interpret(P: Any, declared: list[int]) -> list[int]:
    """Return the columns that are not all numbers, and declared categories that are not already 0 and 1."""
    if is_sparse(P):
        columns = np.repeat(np.arange(P.shape[1]), np.diff(P.indptr))
        unfit = columns[~np.isfinite(P.data) | (np.isin(columns, declared) & ~np.isin(P.data, (0, 1)))]
    else:
        unfit = np.flatnonzero(~np.isfinite(P).all(axis=0))
        unfit = np.append(unfit, np.array(declared, int))
    return [int(k) for k in np.unique(unfit)]


def _encode_column(column: Any, heading: str, notes: list[str], limit: int) -> Floats:
    """Return a column of numbers as it is, or a column of words as a 0/1 column for each category."""
    if column.dtype.kind != "U":
        return np.asarray(column[:, None])
    levels = sorted(np.unique(column).tolist(), key=normalise_text)
    check_dense_size(column.size, len(levels), limit)
    notes.append(f"{heading} becomes {len(levels)} columns of 0 and 1.")
    return np.asarray(column[:, None] == np.array(levels), float)


def _replace_columns(P: Any, blocks: dict[int, Floats], limit: int) -> Any:
    """Replace columns of P by their encoded blocks."""
    parts, start = [], 0
    for k, block in blocks.items():
        parts += [P[:, start:k], block]
        start = k + 1
    parts.append(P[:, start:])
    if is_sparse(P):
        from scipy.sparse import csc_array, hstack

        return checked_sparse_matrix("P", hstack([csc_array(part) for part in parts], format="csc"))
    if blocks:
        check_dense_size(len(P), sum(part.shape[1] for part in parts), limit)
        P = np.hstack(parts)
    return np.asfortranarray(P)


def _identifier_notes(sheet: LabelledTable, kept: list[int]) -> list[str]:
    named = [
        j
        for j in kept
        if sheet.names
        and ID_NAME.fullmatch(normalise_text(re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", sheet.names[j])))
    ]
    return [
        f"{sheet.heading(j)} looks like an identifier, but is fitted as a feature. data.drop leaves it out."
        for j in named
        if (sheet.column(j).values % 1 == 0).all()
    ]
