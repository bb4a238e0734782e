"""Hold a file's columns with their names, and remember where each cell is in the file for error messages."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from mpexp._internal.arrays import is_sparse
from mpexp._internal.errors import UserError


def normalise_text(name: Any) -> str:
    """Normalise case, spaces and Unicode, so that names can be compared."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def same_name(a: Any, b: Any) -> bool:
    return normalise_text(a) == normalise_text(b)


def drop_advice(columns: Sequence[Any]) -> str:
    """Return the word that leaves these columns out, quoted for Hydra and for the shell."""
    texts = (
        str(name)
        if isinstance(name, int) or re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)
        else '"' + name.replace('"', r"\"") + '"'
        for name in columns
    )
    return shlex.quote(f"data.drop=[{','.join(texts)}]")


@dataclass
class LabelledTable:
    """A file's cells, with the names of its columns and the position of each cell in the file."""

    values: Any  # dense or sparse; NaN where a cell is not a number
    words: dict[tuple[int, int], str]
    names: list[str] | None
    rows: list[int]  # where each row and column is in the file
    columns: list[int]
    transposed: bool = False
    notes: list[str] = field(default_factory=list)
    left_out: set[int] = field(default_factory=set)
    dropped: list[str] = field(default_factory=list)  # the entries of `data.drop` that named samples
    file: str = ""  # its name, if it is not the matrix's
    has_index: bool = False  # whether the first column names the rows
    target: "LabelledTable | None" = None  # y, if the format keeps it apart
    nominal: set[int] = field(default_factory=set)  # the columns that are declared to hold categories

    def column(self, j: int, order: list[int] | None = None) -> "LabelledTable":
        """Return one column as a table, with its rows in this order."""
        order = list(range(len(self.rows))) if order is None else order
        values = self.values[:, [j]]
        words = {(new, 0): self.words[i, j] for new, i in enumerate(order) if (i, j) in self.words}
        dense = values.toarray() if is_sparse(values) else values
        names = self.names and [self.names[j]]
        return LabelledTable(
            dense[order],
            words,
            names,
            [self.rows[i] for i in order],
            [self.columns[j]],
            self.transposed,
            file=self.file,
            nominal={0} if j in self.nominal else set(),
        )

    def heading(self, j: int) -> str:
        return f"Column {repr(self.names[j]) if self.names else j + 1}"

    def cell(self, i: int, j: int) -> str:
        if (i, j) in self.words:
            return self.words[i, j]
        value = self.values[i, j]
        return "" if np.isnan(value) else f"{value:.15g}"

    def describe_cell(self, i: int, j: int) -> str:
        """Describe where a cell is in the file, for a message."""
        row, column = (self.columns[j], self.rows[i]) if self.transposed else (self.rows[i], self.columns[j])
        return f"Row {row}, column {column}{self.file and ' of ' + self.file}" + (
            f" ({self.names[j]!r})" if self.names and self.names[j] else ""
        )

    def find_column(self, wanted: Any, key: str) -> int:
        """Return the index of the column with this name or number. A negative one counts from the end."""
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
            raise UserError(f"{key}={wanted} is not a column. They are counted from 1 to {count}.")
        near = get_close_matches(str(wanted), names) or [*names[:3], *names[3:][-3:]]
        hint = (
            f"Its names include {', '.join(map(repr, near))}." if near else "It has no header: give a number."
        )
        raise UserError(f"{key}={wanted} names no column. {hint}")
