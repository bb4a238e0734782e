"""Read y from a file of its own. If both files name their samples, rows are matched by name."""

from collections import Counter
from pathlib import Path

import numpy as np

from mpexp._internal.errors import WARNING, UserError
from mpexp.data.readers.find_headers import INDEX_NAMES, UNNAMED, counts_up
from mpexp.data.readers.labelled_table import LabelledTable, normalise_text, same_name
from mpexp.data.readers.numbers import detect_decimal_mark, number_parser
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import MISSING
from mpexp.data.readers.read_file import read_target_rows


def read_target(path: Path, sheet: LabelledTable, options: ReadOptions, limit: int) -> LabelledTable:
    """Read the target from its own file, with a row for each row of the matrix's table."""
    cells, delimiter = read_target_rows(path, options, limit, sheet.notes)
    rows, n = (
        [[cell.strip() for cell in row] for row in cells if any(cell.strip() for cell in row)],
        len(sheet.rows),
    )
    if not rows:
        raise UserError("It is empty.")
    filled = [j for j in range(max(map(len, rows))) if any(j < len(row) and row[j] for row in rows)]
    rows = [[row[j] for j in filled if j < len(row)] for row in rows]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) - 1 >= n:  # a header that has no cell above the names
        rows[0] = ["", *rows[0]]
    if len(rows) <= 2 < n and len(rows[-1]) >= n:  # one sample a column
        rows = [list(column) for column in zip(*rows, strict=True)]
    width = max(map(len, rows))
    rows = [
        [""] * (width - len(row)) + row if i == 0 else row + [""] * (width - len(row))
        for i, row in enumerate(rows)
    ]
    if (
        delimiter == ","
        and width == 2
        and all(row[1].isdigit() and row[0].lstrip("-").isdigit() for row in rows)
        and not options.target
    ):
        raise UserError(
            "Its rows could be two columns, or numbers with decimal commas. Use data.target=2 for the first."
        )
    parse = number_parser(detect_decimal_mark(enumerate(rows, 1), delimiter))
    ours = _matrix_sample_names(sheet, rows[0][0]) if width > 1 else None
    has_header = _has_header(rows, n, ours, options, np.isnan([parse(row[-1]) for row in rows]))
    if not (body := rows[has_header:]):
        raise UserError("It has a header, but no rows under it.")
    whole = LabelledTable(
        np.array([[parse(cell) for cell in row] for row in body]),
        {},
        rows[0] if has_header else None,
        list(range(1 + has_header, len(rows) + 1)),
        list(range(1, width + 1)),
        file=path.name,
    )
    whole.words = {
        (i, j): body[i][j] for i, j in np.argwhere(~np.isfinite(whole.values)).tolist() if body[i][j]
    }
    j = width - 1 if options.target is None else whole.find_column(options.target, "data.target")
    is_named = (
        width > 1
        and j > 0
        and (
            np.isnan(whole.values[:, 0]).all()
            or (ours is not None and bool(set(ours) & {_sample_key(row[0]) for row in body}))
            or (
                has_header
                and bool(
                    UNNAMED.fullmatch(normalise_text(rows[0][0]))
                    or INDEX_NAMES.fullmatch(normalise_text(rows[0][0]))
                )
            )
        )
    )
    theirs = [_sample_key(row[0]) for row in body] if is_named else None
    if (
        ours
        and theirs
        and _should_match_by_name(ours, theirs, rows[0][0] if has_header else "", options, sheet.notes)
    ):
        order, how = _matching_order(ours, theirs), "matched by the samples' names"
        how += f"; {len(body) - n} other samples there are left out" * (len(body) > n)
    elif options.match == "name":
        raise UserError("The two files do not both name their samples. Use data.match=order.")
    elif len(body) == n:
        order, how = list(range(n)), "taken in order"
        how += "" if options.match else ", as the files do not both name their samples"
    else:
        remedy = "Check that the two files belong together."
        if len(body) == len(sheet.columns) - len(sheet.left_out):
            remedy = f"Add data.transpose={str(not options.transpose).lower()}."
        raise UserError(f"It has {len(body)} targets, but the matrix has {n} samples. {remedy}")
    sheet.notes.append(
        f"The target is column {repr(rows[0][j]) if has_header else j + 1} of {path.name}, {how}."
    )
    return whole.column(j, order)


def _is_automatic_index(names: list[str]) -> bool:
    """Tell whether names only count the rows, as R and pandas do for rows that have none."""
    return all(map(str.isdecimal, names)) and counts_up(np.array(names, float))


def _should_match_by_name(
    ours: list[str], theirs: list[str], heading: str, options: ReadOptions, notes: list[str]
) -> bool:
    if options.match:
        return options.match == "name"
    is_automatic = UNNAMED.fullmatch(normalise_text(heading)) and (
        _is_automatic_index(ours) or _is_automatic_index(theirs)
    )
    if not is_automatic or ours == theirs or len(ours) != len(theirs):
        return True
    if set(ours) != set(theirs):
        return False
    notes.append(
        f"{WARNING}One file numbers its rows in order, and the other has the same numbers in another order. "
        "They are matched as names (data.match=name). If they merely count the rows, add data.match=order."
    )
    return True


def _sample_key(name: str) -> str:
    try:
        return f"{float(name):.15g}"
    except ValueError:
        return normalise_text(name)


def _matrix_sample_names(sheet: LabelledTable, heading: str) -> list[str] | None:
    """Return the names of the matrix's rows: a column with this heading, or else its saved index."""
    shared = [j for j, name in enumerate(sheet.names or []) if heading and same_name(name, heading)]
    if not (shared or sheet.has_index):
        return None
    sheet.left_out.add(j := (shared or [0])[0])
    return [_sample_key(sheet.cell(i, j)) for i in range(len(sheet.rows))]


def _has_header(
    rows: list[list[str]], n: int, ours: list[str] | None, options: ReadOptions, is_text: np.ndarray
) -> bool:
    if isinstance(options.target, str) and any(same_name(cell, options.target) for cell in rows[0]):
        return True
    if ours is not None and _sample_key(rows[0][0]) in ours:
        return False
    last = normalise_text(rows[0][-1])
    is_a_word_apart = (
        is_text[0] and last not in MISSING and last not in {normalise_text(row[-1]) for row in rows[1:]}
    )
    is_lone_class = is_text.all() and len({normalise_text(row[-1]) for row in rows}) == 2
    return bool(
        (is_a_word_apart and not is_lone_class)
        or (len(rows) == n + 1 and len(rows[0]) > 1 and not rows[0][0])
    )


def _matching_order(ours: list[str], theirs: list[str]) -> list[int]:
    for names, where in (ours, "the matrix"), (theirs, "this file"):
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise UserError(
                f"The sample {name!r} is named {count} times in {where}, so it cannot be matched."
            )
    place = {name: i for i, name in enumerate(theirs)}
    if lacking := [name for name in ours if name not in place]:
        remedy = (
            "To pair the rows in order, add data.match=order."
            if len(ours) == len(theirs)
            else "Correct the names."
        )
        raise UserError(
            f"It names its samples, but lacks {len(lacking)} of the matrix's, such as {lacking[0]!r}; "
            f"its own begin with {theirs[0]!r}. {remedy}"
        )
    return [place[name] for name in ours]
