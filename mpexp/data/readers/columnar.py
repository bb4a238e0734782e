"""Tables whose cells have types: Parquet and .xlsx."""

import warnings
from typing import BinaryIO

import numpy as np

from mpexp.base.errors import UserError
from mpexp.data.readers.grid import Grid
from mpexp.data.readers.numbers import ANY_NUMBER
from mpexp.data.readers.options import Options
from mpexp.data.readers.sheet import same_name
from mpexp.data.readers.text import Row
from mpexp.data.source import check_entries


def read_parquet(file: BinaryIO, limit: int) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    parquet = pq.ParquetFile(file)
    check_entries(parquet.metadata.num_rows, parquet.metadata.num_columns - 1, limit, "table")
    table = parquet.read(use_threads=False)
    # pandas stores its index last. In front, it is where any other file has it.
    index = [
        name
        for name in (table.schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(name, str)
    ]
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
    return Grid(values, words, list(range(len(values))), has_header=True, has_index=bool(index))


def read_xlsx(file: BinaryIO, options: Options, limit: int) -> list[Row]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            if options.sheet is None or same_name(sheet.title, options.sheet):
                sheet.reset_dimensions()  # some writers state them wrongly
                rows, widest = [], 0
                for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
                    if any(cell is not None for cell in cells):
                        rows.append((number, [_text(cell, options) for cell in cells]))
                        widest = max(widest, len(cells))
                        check_entries(len(rows) - 1, widest - 1, limit, "start of the sheet")
                if any(ANY_NUMBER.fullmatch(cell) for _, cells in rows for cell in cells):
                    sheets[sheet.title] = rows
    names = ", ".join(map(repr, sheets or book.sheetnames))
    if not sheets:
        raise UserError(
            f"No sheet{f' named {options.sheet}' * bool(options.sheet)} holds numbers. It has {names}."
        )
    if len(sheets) > 1:
        raise UserError(f"Choose one sheet with data.sheet. It has {names}.")
    return sheets.popitem()[1]


def _text(cell: object, options: Options) -> str:
    if isinstance(cell, float):  # with an exponent, so that it can be read in one way only
        return f"{cell:.17e}".replace(".", "," if options.decimal == "comma" else ".")
    return "" if cell is None else str(cell)
