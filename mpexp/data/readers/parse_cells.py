"""Parse rows of text into a rectangle of numbers and words, leaving out blank rows and titles."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.data.readers.numbers import detect_decimal_mark, number_parser
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.split_text import NumberedRow
from mpexp.data.sizes import check_dense_size

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "?", "-", "."}
RULE = re.compile(r"(:?-{3,}:?|:--:?|--:)?")
NO_VALUE = "=formula"  # stands for a workbook's formula that was saved without its value


@dataclass
class CellGrid:
    """The cells of a file as a rectangle, before its header is known."""

    values: Any  # dense or sparse; NaN where a cell is not a number
    words: dict[tuple[int, int], str]  # the cells that hold text
    row_numbers: list[int]  # in the file
    notes: list[str] = field(default_factory=list)
    has_header: bool = False  # known from the format
    has_index: bool = False
    is_parsed: bool = False  # whether it comes from text or a worksheet, whose rows can be skipped
    nominal: set[int] = field(default_factory=set)  # the columns that are declared to hold categories


def _non_blank_rows(
    rows: Iterator[NumberedRow], skip: int, ignored: Collection[int]
) -> Iterator[NumberedRow]:
    """Yield the rows to read, stripped. The rule under a Markdown table's header counts as blank."""
    for number, cells in rows:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        is_rule = bool(cells) and "--" in cells[-1] and all(RULE.fullmatch(cell) for cell in cells)
        if cells and number > skip and number not in ignored and not is_rule:
            yield number, cells


def parse_cells(
    rows: Callable[[], Iterator[NumberedRow]], delimiter: str, options: ReadOptions, limit: int
) -> CellGrid:
    """Parse rows of text into a rectangle of numbers and words, leaving out blank rows and titles."""

    def filled() -> Iterator[NumberedRow]:
        return _non_blank_rows(rows(), options.skip_rows, options.ignored_rows)

    given = {"point": ".", "comma": ","}.get(options.decimal or "")
    parse = number_parser(given or detect_decimal_mark(filled(), delimiter))

    def is_text(cells: list[str]) -> bool:
        return all(np.isnan(parse(cell)) and (not cell or cell.casefold() not in MISSING) for cell in cells)

    widths, margin = Counter[int](), None
    for _, cells in filled():
        if not is_text(cells):
            widths[len(cells)] += 1
            blank = next(i for i, cell in enumerate(cells) if cell)
            margin = blank if margin is None else min(margin, blank)
    if not widths:
        remedy = (
            "Let it be detected, with data.delimiter=null."
            if options.delimiter
            else "Check that this is the data file."
        )
        raise UserError(f"It holds no rows of numbers. {remedy}")
    width = max(widths, key=lambda w: (widths[w], w))
    check_dense_size(widths.total(), width - 1, limit, "table")

    top, notes = list(islice(filled(), 1000)), []
    while len(top) > 1 and _is_title(top[0][1], top[1][1], width, margin or 0, is_text):
        notes.append(f"Row {top.pop(0)[0]} is a title, and is left out.")
    first, head = top[0]
    if head[0].startswith("#") and head[0].casefold() not in MISSING:  # as numpy.savetxt writes a header
        head = _uncommented(head, width)
    short = len(head) == width - 1 and is_text(head) and options.index is not False
    if is_text(head) and len(head) > width:  # the last column is mostly empty
        width = len(head)
    # A table may start in a sheet's second column; an empty column under a name is missing data.
    margin = min(margin or 0, next((i for i, cell in enumerate(head) if cell), 0))

    values: list[Floats] = []
    words, numbers = {}, []
    for number, cells in _non_blank_rows(rows(), first - 1, options.ignored_rows):
        cells = [""] * short + head if number == first else cells
        if len(cells) > width:
            raise UserError(
                f"Row {number} has {len(cells)} cells, but most rows have {width}. Correct that row."
            )
        row = np.full(width - margin, np.nan)
        row[: len(cells) - margin] = list(map(parse, cells[margin:]))
        for j in np.flatnonzero(~np.isfinite(row[: len(cells) - margin])).tolist():
            if cells[margin + j]:
                words[len(values), j] = cells[margin + j]
        values.append(row)
        numbers.append(number)
    notes += [f"Row {number} is left out, as data.ignore_rows asks." for number in options.ignored_rows]
    return CellGrid(
        np.array(values), words, numbers, notes, has_header=short, has_index=short, is_parsed=True
    )


def _uncommented(cells: list[str], width: int) -> list[str]:
    cells = [cells[0].lstrip("# "), *cells[1:]]
    return cells[1:] if not cells[0] and len(cells) != width else cells


def _is_title(
    cells: list[str], following: list[str], width: int, margin: int, is_text: Callable[[list[str]], bool]
) -> bool:
    if cells[0].startswith("#") and cells[0].casefold() not in MISSING:
        return len(_uncommented(cells, width)) != width or is_text(following)
    if is_text(cells):
        count = sum(map(bool, cells))
        return count < max(width - margin - 1, 2) or (len(cells) != width and is_text(following))
    # A title may hold a year, but only above a header can that be told from a broken row.
    return len(cells) != width and is_text(cells[:1]) and is_text(following) and len(following) >= width - 1
