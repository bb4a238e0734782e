"""Read tables whose cells have types, through pyarrow, pandas and openpyxl."""

import shlex
import warnings
from typing import Any, BinaryIO

import numpy as np

from mpexp._internal.errors import UserError
from mpexp.data.readers.labelled_table import same_name
from mpexp.data.readers.numbers import ANY_NUMBER
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import NO_VALUE, CellGrid, parse_cells
from mpexp.data.readers.split_text import NumberedRow
from mpexp.data.sizes import check_dense_size


def read_parquet(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    import pyarrow.parquet as pq

    parquet = pq.ParquetFile(file)
    check_dense_size(parquet.metadata.num_rows, parquet.metadata.num_columns - 1, limit, "table")
    return _cells_of_arrow(parquet.read(use_threads=False), limit)


def read_feather(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    from pyarrow import feather

    with warnings.catch_warnings(action="ignore"):  # that version 1 of the format is old
        return _cells_of_arrow(feather.read_table(file, use_threads=False), limit)


def read_orc(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    from pyarrow import orc

    return _cells_of_arrow(orc.ORCFile(file).read(), limit)


def read_stata(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    import pandas as pd
    import pyarrow as pa

    return _cells_of_arrow(pa.Table.from_pandas(pd.read_stata(file), preserve_index=False, nthreads=1), limit)


def read_json_lines(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    from pyarrow import json

    return _cells_of_arrow(json.read_json(file, json.ReadOptions(use_threads=False)), limit)


def _cells_of_arrow(table: Any, limit: int) -> CellGrid:
    """Convert an Arrow table to cells, keeping its index and its declared categories."""
    import pyarrow as pa

    check_dense_size(table.num_rows, table.num_columns - 1, limit, "table")
    table.validate(full=True)
    # pandas stores its index last. In front, it is where any other file has it.
    about = table.schema.pandas_metadata or {}
    index = [name for name in about.get("index_columns", []) if isinstance(name, str)]
    declared = {
        each.get("field_name") for each in about.get("columns", []) if each["pandas_type"] == "categorical"
    }
    declared |= {each.name for each in table.schema if pa.types.is_dictionary(each.type)}
    if len(index) > 1:
        raise UserError(f"It has an index of {len(index)} levels. Save it with index=False.")
    order = sorted(range(table.num_columns), key=lambda j: table.column_names[j] not in index)
    values = np.full((table.num_rows + 1, len(order)), np.nan)
    words = {}
    for j, place in enumerate(order):
        column, words[0, j] = table.column(place), table.column_names[place]
        if any(
            test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
        ):
            values[1:, j] = column.cast(pa.float64(), safe=False).to_numpy()
            continue
        for i, cell in enumerate(column.to_pylist(), start=1):
            if isinstance(cell, bool | int | float):
                values[i, j] = cell
            if isinstance(cell, bool) or (cell is not None and not isinstance(cell, int | float)):
                words[i, j] = str(cell).strip()
    nominal = {j for j in range(len(order)) if words[0, j] in declared}
    return CellGrid(
        values, words, list(range(len(values))), has_header=True, has_index=bool(index), nominal=nominal
    )


def read_xlsx(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    rows = worksheet_rows(file, options, limit)
    return parse_cells(lambda: iter(rows), "", options, limit)


def worksheet_rows(
    file: BinaryIO, options: ReadOptions, limit: int, needs_numbers: bool = True
) -> list[NumberedRow]:
    """Return the rows of the worksheet that `data.sheet` names, or else of the only one with numbers."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles
        book, formulas = (
            openpyxl.load_workbook(file, read_only=True, data_only=saved) for saved in (True, False)
        )
        sheets, unsaved = {}, False
        for sheet in book.worksheets:
            if options.sheet is None or same_name(sheet.title, options.sheet):
                rows = _rows_as_text(sheet, formulas[sheet.title], options, limit)
                unsaved |= any(NO_VALUE in cells for _, cells in rows)
                if any(
                    ANY_NUMBER.fullmatch(cell) or not needs_numbers for _, cells in rows for cell in cells
                ):
                    sheets[sheet.title] = rows
    names = ", ".join(map(repr, sheets or book.sheetnames))
    if not sheets and unsaved:
        raise UserError("Its formulas have no saved values. Open the workbook in a spreadsheet, and save it.")
    if not sheets:
        which = f" named {options.sheet}" if options.sheet else ""
        raise UserError(f"No sheet{which} holds numbers. It has {names}.")
    if len(sheets) > 1:
        raise UserError(
            f"It has {names}. Choose one sheet, as in {shlex.quote(f'data.sheet={next(iter(sheets))}')}."
        )
    return sheets.popitem()[1]


def _rows_as_text(sheet: Any, formulas: Any, options: ReadOptions, limit: int) -> list[NumberedRow]:
    sheet.reset_dimensions()  # some writers state them wrongly
    formulas.reset_dimensions()
    rows, widest, blanks = [], 0, set[tuple[int, int]]()
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        # A formula that gave an empty text has the type "str".
        empty = {
            (number, j)
            for j, cell in enumerate(cells)
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
        }
        if empty or any(cell.value is not None for cell in cells):
            rows.append((number, [_cell_text(cell.value, options) for cell in cells]))
            blanks |= empty
        if any(cell.value is not None for cell in cells):
            widest = max(widest, len(cells))
            check_dense_size(len(rows) - 1, widest - 1, limit, "start of the sheet")
    texts = dict(rows)
    for number, cells in enumerate(formulas.iter_rows() if blanks else (), start=1):
        for j, cell in enumerate(cells):
            if cell.data_type == "f" and (number, j) in blanks:
                texts[number][j] = NO_VALUE
    return [(number, cells) for number, cells in rows if any(cells)]


def _cell_text(cell: object, options: ReadOptions) -> str:
    if isinstance(cell, float):  # with an exponent, so that it can be read in one way only
        return f"{cell:.17e}".replace(".", "," if options.decimal == "comma" else ".")
    return "" if cell is None else str(cell)
