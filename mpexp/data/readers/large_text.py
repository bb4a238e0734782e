"""Read a large, clean text table quickly: its first rows settle the layout, and pyarrow reads the rest.

Anything unusual gives None. The careful reader then reads it all, and names the fault if there is one.
"""

import numpy as np

from mpexp._internal.errors import UserError
from mpexp.data.readers import split_text
from mpexp.data.readers.numbers import detect_decimal_mark, number_parser
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import CellGrid, parse_cells
from mpexp.data.sizes import check_dense_size

LEAST_BYTES = 1 << 17
HEAD_ROWS = 16
NULLS = ["", "NA", "NaN", "nan", "null", "?"]


def read_large_text(raw: bytes, options: ReadOptions, limit: int) -> CellGrid | None:
    """Read a large text table with pyarrow, or return None if it is small or has anything unusual."""
    import pyarrow as pa
    from pyarrow import csv

    if (
        len(raw) < LEAST_BYTES
        or b"\0" in raw[:2000]
        or options.encoding
        or max(options.ignored_rows, default=0) > HEAD_ROWS // 2
    ):
        return None
    cut = 0
    for _ in range(options.skip_rows + HEAD_ROWS):
        if not (cut := raw.find(b"\n", cut) + 1):
            return None
    try:
        lines = split_text.decode_lines(raw[:cut], None)[:-1]

        delimiter = split_text.detect_delimiter(lines[-6:], options)
        head = parse_cells(lambda: split_text.split_rows(lines, delimiter), delimiter, options, limit)
        rows = list(split_text.split_rows(lines, delimiter))
        mark = {"point": ".", "comma": ","}.get(options.decimal or "") or detect_decimal_mark(
            rows[-6:], delimiter
        )
        is_open = (
            delimiter == ";" and not options.decimal and mark not in "".join(lines[-6:])
        )  # 1.250 may follow
        width = head.values.shape[1]
        if is_open or len(rows[-1][1]) != width:
            return None
        wordy = sorted({j for i, j in head.words if i >= len(head.values) - 6})
        names, end = [str(j) for j in range(width)], len(raw)
        while raw[end - 1] in b"\r\n":
            end -= 1
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(raw).slice(cut, max(end - cut, 0))),
            csv.ReadOptions(column_names=names, block_size=1 << 22),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types={
                    name: pa.string() if j in wordy else pa.float64() for j, name in enumerate(names)
                },
                decimal_point=mark,
                null_values=NULLS,
            ),
        )
    except (UserError, pa.ArrowException):
        return None
    first, count, parse = len(head.values), table.num_rows, number_parser(mark)
    check_dense_size(first + count - 1, width - 1, limit, "table")
    values, empty = np.empty((first + count, width), order="F"), np.ones(count, bool)
    values[:first] = head.values
    for j, column in enumerate(table.columns):
        if j in wordy:
            cells = [cell.strip() for cell in column.to_pylist()]
            values[first:, j] = list(map(parse, cells))
            head.words |= {
                (first + i, j): cells[i]
                for i in np.flatnonzero(~np.isfinite(values[first:, j])).tolist()
                if cells[i]
            }
        else:
            values[first:, j] = column.to_numpy()
        empty &= np.isnan(values[first:, j])
    if empty.any():  # a blank row
        return None
    head.values, head.row_numbers = (
        values,
        [*head.row_numbers, *range(len(lines) + 1, len(lines) + 1 + count)],
    )
    return head
