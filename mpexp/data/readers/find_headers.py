"""Find the header, the row index and the row of totals in a file's cells."""

import re
from collections import Counter

import numpy as np

from mpexp._internal.arrays import Floats, is_sparse
from mpexp._internal.errors import UserError
from mpexp.data.readers.labelled_table import LabelledTable, drop_advice, normalise_text, same_name
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import MISSING, CellGrid

UNNAMED = re.compile(r"|unnamed: 0(\.\d+)?|\.\.\.1|__index_level_0__|row\.?names?")
TOTALS = re.compile(r"(grand )?(totals?|sums?|summe|gesamt|mean|average)\s*:?")
MOST_HEADER_ROWS = 4  # under the names
INDEX_NAMES = re.compile(r"#|index|idx|id|row|level_0")


def find_headers(grid: CellGrid, options: ReadOptions) -> LabelledTable:
    """Turn a rectangle of cells into a labelled table, by finding its header, row index and totals."""
    values, words = grid.values, grid.words
    rows, columns = grid.row_numbers, list(range(1, values.shape[1] + 1))
    has_header, has_index = grid.has_header, grid.has_index
    if options.transpose:
        values, words = values.T, {(j, i): word for (i, j), word in words.items()}
        rows, columns, has_header, has_index = columns, rows, has_index, has_header
    sheet = LabelledTable(values, words, None, rows, columns, options.transpose, grid.notes)
    if options.transpose:
        _drop_descriptions(sheet, options)
        values, words, rows = sheet.values, sheet.words, sheet.rows
    else:
        sheet.nominal = grid.nominal
    if options.header or (options.header is None and (has_header or _has_header(sheet, options))):
        sheet.names = [sheet.cell(0, j) for j in range(len(columns))]
        sheet.values, sheet.rows = values[1:], rows[1:]
        sheet.words = {(i - 1, j): word for (i, j), word in words.items() if i}
    if not sheet.rows:
        raise UserError("It has a header, but no rows under it.")
    if sheet.names and grid.is_parsed and not options.transpose:
        _refuse_rows_of_units(sheet, options)
    claimed = [sheet.find_column(name, "data.drop") for name in options.drop if name not in sheet.dropped]
    may_guess = not is_sparse(values)
    asked = options.totals
    while asked or (options.totals is not False and may_guess and _has_totals(sheet)):
        asked = False
        line = "Column" if options.transpose else "Row"
        sheet.notes.append(
            f"{line} {sheet.rows[-1]} holds totals, and is dropped. data.totals=false keeps it."
        )
        sheet.values, sheet.rows = sheet.values[:-1], sheet.rows[:-1]
    if options.target is not None and not options.target_path:
        claimed.append(sheet.find_column(options.target, "data.target"))
    if options.index or (
        options.index is None and may_guess and 0 not in claimed and _has_index(sheet, has_index)
    ):
        sheet.left_out.add(0)
        sheet.has_index = True
        what = "row" if options.transpose else "column"
        sheet.notes.append(f"The first {what} is a saved index, and is dropped. data.index=false keeps it.")
    return sheet


def _refuse_rows_of_units(sheet: LabelledTable, options: ReadOptions) -> None:
    """Raise an error if the rows under the header have words, and no number, above columns of numbers."""
    has_number = np.isfinite(sheet.values[: MOST_HEADER_ROWS + 1]).any(axis=1)
    count = int(np.argmax(has_number))
    numeric = np.flatnonzero(np.isfinite(sheet.values[count])).tolist()
    if count and all(any(sheet.cell(i, j).casefold() not in MISSING for j in numeric) for i in range(count)):
        numbers = ",".join(map(str, [*options.ignored_rows, *sheet.rows[:count]]))
        key = f"'data.ignore_rows=[{numbers}]'" if "," in numbers else f"data.ignore_rows={numbers}"
        example = ", ".join(filter(None, (sheet.cell(0, j)[:20] for j in numeric[:3])))
        raise UserError(
            f"Row {sheet.rows[0]} looks like units or a second header ({example}), and not like data. "
            f"To leave it out and keep the names, add {key}."
        )


def _drop_descriptions(sheet: LabelledTable, options: ReadOptions) -> None:
    """Drop the columns of a transposed file that `data.drop` names, which would otherwise be samples."""
    features = {normalise_text(sheet.cell(0, j)) for j in range(len(sheet.columns))}
    lines = range(1, len(sheet.rows))
    gone = set()
    for name in options.drop:
        named = {i for i in lines if same_name(sheet.cell(i, 0), name)}
        if named and isinstance(name, str) and normalise_text(name) not in features:
            gone |= named
            sheet.dropped.append(name)
    kept = [i for i in range(len(sheet.rows)) if i not in gone]
    place = {i: new for new, i in enumerate(kept)}
    sheet.values, sheet.rows = sheet.values[kept], [sheet.rows[i] for i in kept]
    sheet.words = {(place[i], j): word for (i, j), word in sheet.words.items() if i in place}
    texts = Counter(
        i for (i, j), word in sheet.words.items() if i and j and normalise_text(word) not in MISSING
    )
    wordy = [i for i in range(1, len(kept)) if 2 * texts[i] >= len(sheet.columns)]
    if 0 < len(wordy) < len(kept) / 2:
        advice = drop_advice([*options.drop, *(sheet.cell(i, 0) for i in wordy)])
        raise UserError(
            f"Column {sheet.rows[wordy[0]]} holds text, so it cannot be a sample. To leave it "
            f"out, add {advice}."
        )


def counts_up(values: Floats) -> bool:
    """Tell whether the values are 0, 1, 2, … or 1, 2, 3, …."""
    return values.size > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _has_header(sheet: LabelledTable, options: ReadOptions) -> bool:
    first, line = sheet.values[0], "column" if sheet.transposed else "row"
    # Columns of labels hold text in every row, so they say nothing.
    numeric = np.flatnonzero(2 * np.isfinite(sheet.values[1:]).sum(axis=0) >= len(sheet.values) - 1)
    named = [j for j in numeric.tolist() if np.isnan(first[j]) and sheet.cell(0, j).casefold() not in MISSING]
    numbers = first[numeric][np.isfinite(first[numeric])]
    wanted = (
        isinstance(options.target, str)
        and not options.target_path
        and any(same_name(sheet.cell(0, j), options.target) for j in range(first.size))
    )
    counting = counts_up(numbers) and numbers.size >= 2
    if wanted or (named and not numbers.size) or (counting and (named or not sheet.cell(0, 0))):
        return True
    if named:
        raise UserError(
            f"{sheet.describe_cell(0, named[0])} holds the text {sheet.cell(0, named[0])!r}, "
            f"among numbers. If that {line} is a header, add data.header=true."
        )
    if counting and (numbers.size >= 4 or (sheet.values[1:, numeric] % 1 != 0).any(axis=0).all()):
        raise UserError(
            f"The first {line} counts {numbers[0]:g}, {numbers[1]:g}, …, so it could be a header or data. "
            "Add data.header=true or data.header=false."
        )
    columns = numeric[np.isfinite(first[numeric])]
    if _looks_like_numeric_header(numbers, sheet.values[1:1001, columns]):
        raise UserError(
            f"The first {line} ({numbers[0]:g}, {numbers[1]:g}, …) is unlike the others, "
            "so it could be a header of "
            "numbers, or data. Add data.header=true or data.header=false."
        )
    # Only a header has no name above the rows' names.
    return (
        not sheet.cell(0, 0)
        and len(sheet.rows) > 2
        and all((i, 0) in sheet.words for i in range(1, len(sheet.rows)))
    )


def _looks_like_numeric_header(first: Floats, rest: Floats) -> bool:
    """Tell whether a row is ordered numbers, such as years, that are unlike the rows under it."""
    steps = np.diff(first)
    if first.size < 2 or len(rest) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    rest = np.where(np.isfinite(rest), rest, np.nanmedian(rest, axis=0))
    low, high = rest.min(axis=0), rest.max(axis=0)
    outside = np.maximum(low - first, first - high) > 3 * (high - low) + 1
    only_whole = (first % 1 == 0) & ((rest % 1 != 0).mean(axis=0) >= 0.75) & (len(rest) >= 3)
    are_years = bool(((first % 1 == 0) & (first > 1800) & (first < 2200)).all())
    is_even = (
        np.allclose(steps, steps[0])
        and first.size >= (2 if are_years else 4)
        and (are_years or abs(first).min() > 0)
    )
    others_are_even = np.isclose(np.diff(rest, axis=1), steps).all(axis=1).any() or (
        np.allclose(np.diff(rest, 2), 0) and first.size > 2
    )
    unlike = outside | only_whole
    return bool(
        unlike.mean() > 0.6
        or (is_even and not others_are_even and (are_years or first.size >= 5 or unlike.any()))
    )


def _has_totals(sheet: LabelledTable) -> bool:
    """Tell whether the last row is labelled as a total, or is the sum of the others."""
    last, rest = sheet.values[-1], sheet.values[:-1]
    if len(rest) < 2:
        return False
    cells = (sheet.cell(len(rest), j) for j in range(last.size) if j not in sheet.nominal)
    label = next(filter(None, cells), "")
    # A word that other rows have too is a category, unless they are more totals just above.
    earlier = (
        sheet.words.get((i, j)) for i in range(max(len(rest) - 2, 1)) for j in range(min(last.size, 2))
    )
    if TOTALS.fullmatch(label.casefold()) and label not in earlier:
        return True
    sums, given = rest.sum(axis=0), np.isfinite(last)
    sums[np.isnan(sums)] = np.nansum(rest[:, np.isnan(sums)], axis=0)
    equal = np.abs(last - sums)[given] <= 1e-3 * np.abs(sums[given])
    return bool(len(rest) >= 3 and np.count_nonzero(sums[given]) >= 2 and equal.all())


def _has_index(sheet: LabelledTable, marked: bool) -> bool:
    """Tell whether the first column names the rows.

    `marked` says that the form of the file leaves room for such a column.
    """
    column = sheet.values[:, 0]
    cells = [sheet.cell(i, 0) for i in range(column.size if np.isnan(column).all() else 0)]
    distinct = len(set(cells)) == len(cells)
    name = sheet.names[0].casefold() if sheet.names else None
    if marked or (name is not None and UNNAMED.fullmatch(name)):
        if np.isnan(column).all() or (column % 1 == 0).all():
            return True
        doubt = "has no name, but does not look like row names"
    elif distinct and len(cells) >= 3 and np.isnan(column).all():
        return all(cell[:1].isalpha() and cell.casefold() not in MISSING for cell in cells)
    elif 0 in sheet.nominal or not (counts_up(column) and column.size >= 4):
        return False
    elif name is None:
        doubt = "counts the rows, so it could be an index or data"
    elif INDEX_NAMES.fullmatch(name) or sheet.transposed:
        return True
    else:
        sheet.notes.append(f"Column {name!r} counts the rows, and is kept as data. data.index=true drops it.")
        return False
    what = "row" if sheet.transposed else "column"
    raise UserError(
        f"The first {what} {doubt}. Add data.index=true to drop it, or data.index=false to keep it."
    )
