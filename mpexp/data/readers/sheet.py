"""Columns, perhaps named → P and y. Every cell that is kept must be a finite number."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from mpexp.base.arrays import Floats
from mpexp.base.errors import UserError
from mpexp.data.readers.grid import MISSING
from mpexp.data.readers.options import Options
from mpexp.data.table import Table

POSITIVE = ("yes", "y", "true", "t", "positive", "pos")


def _folded(name: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def same_name(a: Any, b: Any) -> bool:
    return _folded(a) == _folded(b)


@dataclass
class Sheet:
    values: Floats
    words: dict[tuple[int, int], str]
    names: list[str] | None
    rows: list[int]  # where each row and column is in the file
    columns: list[int]
    transposed: bool = False
    notes: list[str] = field(default_factory=list)
    left_out: set[int] = field(default_factory=set)
    target: int | None = None  # if the format says which

    def cell(self, i: int, j: int) -> str:
        value = self.values[i, j]
        return self.words.get((i, j), "" if np.isnan(value) else f"{value:.15g}")

    def place(self, i: int, j: int) -> str:
        row, column = (self.columns[j], self.rows[i]) if self.transposed else (self.rows[i], self.columns[j])
        return f"Row {row}, column {column}" + (
            f" ({self.names[j]!r})" if self.names and self.names[j] else ""
        )

    def find(self, wanted: Any, key: str) -> int:
        """The column of this name; else at this place, counted from 1, or from the end if negative."""
        names, count = self.names or [], len(self.columns)
        exact = [j for j, name in enumerate(names) if name == str(wanted)]
        matches = exact or [j for j, name in enumerate(names) if same_name(name, wanted)]
        if len(matches) > 1:
            places = " and ".join(str(j + 1) for j in matches)
            raise UserError(f"{key}={wanted} names columns {places}. Give the column's number.")
        if matches:
            return matches[0]
        if type(wanted) is int:
            if 1 <= abs(wanted) <= count:
                return wanted - 1 if wanted > 0 else count + wanted
            raise UserError(f"{key}={wanted} is no column: they are counted from 1 to {count}.")
        near = get_close_matches(str(wanted), names) or [*names[:3], *names[3:][-3:]]
        hint = (
            f"Its names include {', '.join(map(repr, near))}." if near else "It has no header: give a number."
        )
        raise UserError(f"{key}={wanted} names no column. {hint}")


def to_table(sheet: Sheet, options: Options) -> Table:
    left_out = sheet.left_out | {sheet.find(name, "data.drop") for name in options.drop}
    kept = [j for j in range(len(sheet.columns)) if j not in left_out]
    if len(kept) < 2:
        raise UserError("It needs a target and at least one other column. See data.delimiter and data.drop.")
    target = sheet.target
    if target is None:
        target = kept[-1] if options.target is None else sheet.find(options.target, "data.target")
        name = repr(sheet.names[target]) if sheet.names else target + 1
        sheet.notes.append(f"The target is {'row' if sheet.transposed else 'column'} {name}.")
    if target in left_out:
        raise UserError(
            "The target is among the columns left out. See data.target, data.drop and data.index."
        )
    kept.remove(target)
    P = np.asfortranarray(sheet.values[:, kept])
    if not np.isfinite(P).all():
        i, j = np.argwhere(~np.isfinite(P))[0]
        raise _bad_cell(sheet, i, kept[j], "Mend it, or see data.drop and data.target.")
    return Table(P, _target(sheet, target, options.positive), tuple(sheet.notes))


def _bad_cell(sheet: Sheet, i: int, j: int, mend: str) -> UserError:
    cell = sheet.cell(i, j)
    if np.isinf(sheet.values[i, j]):
        fault = f"is infinite ({cell})"
    elif _folded(cell) in MISSING:
        fault = f"is missing ({cell or 'empty or NaN'})"
    else:
        fault = f"holds the text {cell[:60]!r}, not a number"
    return UserError(f"{sheet.place(i, j)} {fault}. {mend}")


def _target(sheet: Sheet, j: int, positive: Any) -> Floats:
    y = sheet.values[:, j].copy()
    labels = [_folded(sheet.cell(i, j)) for i in range(y.size)]
    is_word = np.array([(i, j) in sheet.words and label not in MISSING for i, label in enumerate(labels)])
    as_classes = 2 * is_word.sum() > y.size or positive is not None
    bad = np.isin(labels, list(MISSING)) | np.isinf(y) if as_classes else ~np.isfinite(y)
    if bad.any():
        raise _bad_cell(sheet, int(np.argmax(bad)), j, "Mend it, or choose another column with data.target.")
    if not as_classes:
        return y
    counts = Counter(labels)
    if len(counts) != 2:
        rarest = labels.index(counts.most_common()[-1][0])
        some = ", ".join(repr(label[:30]) for label, _ in counts.most_common(4))
        raise UserError(
            f"A target of labels must have two classes, but this has {len(counts)}. {sheet.place(rarest, j)} "
            f"holds the rarest; the commonest are {some}. Mend it, or choose another column with data.target."
        )
    plus, minus = sorted(counts, key=lambda label: (label not in POSITIVE, label))
    if positive is not None and not same_name(positive, plus):
        if not same_name(positive, minus):
            raise UserError(f"data.positive={positive} is neither class: they are {plus!r} and {minus!r}.")
        plus, minus = minus, plus
    shown = [sheet.cell(labels.index(label), j) for label in (plus, minus)]
    sheet.notes.append(f"Classes: {shown[0]} is +1, {shown[1]} is −1.")
    return np.where(np.array(labels) == plus, 1.0, -1.0)
