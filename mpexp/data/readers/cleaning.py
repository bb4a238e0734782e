"""A sheet → P and y. Every cell that is kept must end as a finite number, and nothing is imputed."""

import re
from collections import Counter
from typing import Any

import numpy as np

from mpexp.data.readers.grid import MISSING, NO_VALUE
from mpexp.data.readers.options import Options
from mpexp.data.readers.sheet import Sheet, folded, same_name
from mpexp.data.sizes import check_entries
from mpexp.data.table import Table
from mpexp.inputs.arrays import Floats, Mask, is_sparse, sparse_array
from mpexp.inputs.errors import UserError

POSITIVE = ("yes", "y", "true", "t", "positive", "pos")
LOGICAL = {"true": 1.0, "false": 0.0}
ID_NAME = re.compile(r"(.*[ _.-])?id|id[ _.-].*|identifier|(sample|patient|subject|case|customer|user)id")
MOST_LISTED = 20


def to_table(sheet: Sheet, target: Sheet | None, options: Options, limit: int) -> Table:
    """`target` is y's column, if that is not among the sheet's."""
    left_out = sheet.left_out | {sheet.find(name, "data.drop") for name in options.drop}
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
    P: Any = sheet.values[:, kept] if is_sparse(sheet.values) else np.asfortranarray(sheet.values.T[kept].T)
    cells = _Cells(options, len(sheet.rows))
    if is_sparse(P):
        unfit = np.unique(np.searchsorted(P.indptr, np.flatnonzero(~np.isfinite(P.data)), side="right") - 1)
    else:
        unfit = np.flatnonzero(~np.isfinite(P).all(axis=0))
    mended = {k: cells.feature(sheet.column(kept[k])) for k in unfit.tolist()}
    y = cells.target(target)
    rows = cells.rows_to_keep(sheet.notes)
    if is_sparse(P):
        P = sparse_array("P", P[np.flatnonzero(rows)])
    elif mended or not rows.all():
        levels = {k: np.unique(column[rows]) for k, column in mended.items() if column.dtype.kind == "U"}
        check_entries(int(rows.sum()), len(kept) + sum(found.size - 1 for found in levels.values()), limit)
        parts = [
            mended[k][rows, None] == levels[k] if k in levels else mended.get(k, P[:, k])[rows]
            for k in range(len(kept))
        ]
        P = np.asfortranarray(np.column_stack(parts), float)
        sheet.notes += [
            f"{sheet.heading(kept[k])} becomes {found.size} columns of 0 and 1."
            for k, found in levels.items()
        ]
    if y.dtype.kind == "U":
        y = _signs(target, y, rows, options.positive, sheet.notes)
    return Table(P, y[rows], (*sheet.notes, *_ids(sheet, kept)))


class _Cells:
    """Looks at each column that is not all numbers, so that one error can list them all."""

    def __init__(self, options: Options, n: int) -> None:
        self.options, self.missing = options, np.zeros(n, bool)
        self.faults: list[str] = []
        self.mends: dict[str, None] = {}

    def _look(self, column: Sheet) -> tuple[Floats, Any, Mask]:
        """Its numbers, its words, and which cells are words."""
        values = column.values[:, 0].copy()
        words = np.array([folded(column.words.get((i, 0), "")) for i in range(values.size)])
        missing = np.isnan(values) & np.isin(words, list(MISSING))
        if missing.any() and self.options.missing == "error":
            self._fault(column, missing, "data.missing=drop_rows leaves out the rows with missing cells.")
        self.missing |= missing
        if (unsaved := words == NO_VALUE).any():
            self._fault(
                column,
                unsaved,
                "Open the workbook in a spreadsheet and save it, so that it holds the values.",
            )
        return values, words, (words != "") & ~missing & ~np.isinf(values) & ~unsaved

    def _fault(self, column: Sheet, bad: Mask, mend: str) -> None:
        i = int(np.argmax(bad))
        cell = column.cell(i, 0)
        if np.isinf(column.values[i, 0]):
            fault = f"is infinite ({cell})"
        elif folded(cell) in MISSING:
            fault = f"is missing ({cell or 'empty or NaN'})"
        else:
            fault = (
                "holds a formula with no saved value"
                if cell == NO_VALUE
                else f"holds the text {cell[:60]!r}, not a number"
            )
        more = f", with {bad.sum() - 1} more like it" if bad.sum() > 1 else ""
        self.faults.append(f"{column.place(i, 0)} {fault}{more}.")
        self.mends[mend] = None

    def feature(self, column: Sheet) -> Any:
        """Numbers; or words, for a column of categories."""
        values, words, is_word = self._look(column)
        if is_word.any() and set(words[is_word]) <= LOGICAL.keys():
            values[is_word] = [LOGICAL[word] for word in words[is_word]]
        elif is_word.sum() > np.count_nonzero(np.isfinite(values)):
            if self.options.categories == "error":
                self._fault(
                    column,
                    is_word,
                    "data.categories=one_hot makes a column for each category; data.drop leaves one out.",
                )
            return np.array([folded(column.cell(i, 0)) for i in range(values.size)])
        elif is_word.any():
            self._fault(column, is_word, "Mend it, or see data.drop and data.target.")
        if np.isinf(values).any():
            self._fault(column, np.isinf(values), "Mend it, or see data.drop and data.target.")
        return values

    def target(self, column: Sheet) -> Any:
        """Numbers; or words, for classes."""
        if not column.words and np.isfinite(column.values).all() and self.options.positive is None:
            return column.values[:, 0].copy()
        values, words, is_word = self._look(column)
        as_classes = (
            2 * is_word.sum() > is_word.sum() + np.count_nonzero(np.isfinite(values) & ~is_word)
            or self.options.positive is not None
        )
        if (bad := np.isinf(values) | (is_word & np.isnan(values) & (not as_classes))).any():
            self._fault(column, bad, "Mend it, or choose another column with data.target.")
        return np.array([folded(column.cell(i, 0)) for i in range(words.size)]) if as_classes else values

    def rows_to_keep(self, notes: list[str]) -> Mask:
        if self.faults:
            more = [f"And {len(self.faults) - MOST_LISTED} more."] if len(self.faults) > MOST_LISTED else []
            raise UserError(
                ("\n  " if len(self.faults) > 1 else " ").join(
                    [*self.faults[:MOST_LISTED], *more, *self.mends]
                )
            )
        if self.missing.all():
            raise UserError("Every row has a missing cell. Leave out the emptiest columns with data.drop.")
        if self.missing.any():
            notes.append(
                f"{self.missing.sum()} of {self.missing.size} rows have missing cells, and are dropped."
            )
        return ~self.missing


def _signs(column: Sheet, words: Any, rows: Mask, positive: Any, notes: list[str]) -> Floats:
    labels, counts = words.tolist(), Counter(words[rows].tolist())
    if len(counts) != 2:
        rarest = labels.index(counts.most_common()[-1][0])
        some = ", ".join(repr(label[:30]) for label, _ in counts.most_common(4))
        raise UserError(
            f"A target of labels must have two classes, but this has {len(counts)}. "
            f"{column.place(rarest, 0)} "
            f"holds the rarest; the commonest are {some}. Mend it, or choose another column with data.target."
        )
    plus, minus = sorted(counts, key=lambda label: (label not in POSITIVE, label))
    if positive is not None and not same_name(positive, plus):
        if not same_name(positive, minus):
            raise UserError(f"data.positive={positive} is neither class: they are {plus!r} and {minus!r}.")
        plus, minus = minus, plus
    shown = [column.cell(labels.index(label), 0) for label in (plus, minus)]
    notes.append(f"Classes: {shown[0]} is +1, {shown[1]} is −1.")
    return np.where(words == plus, 1.0, -1.0)


def _ids(sheet: Sheet, kept: list[int]) -> list[str]:
    named = [
        j
        for j in kept
        if sheet.names and ID_NAME.fullmatch(folded(re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", sheet.names[j])))
    ]
    return [
        f"{sheet.heading(j)} looks like an identifier, but is fitted as a feature. data.drop leaves it out."
        for j in named
        if (sheet.values[:, j] % 1 == 0).all()
    ]
