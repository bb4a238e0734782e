"""Read a table of text, such as a CSV file, into a rectangle of cells."""

from dataclasses import replace
from typing import BinaryIO

from mpexp.data.readers.large_text import read_large_text
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import CellGrid, parse_cells
from mpexp.data.readers.split_text import decode_lines, detect_delimiter, split_rows


def read_text_table(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    """Read delimited text, with pyarrow if it is large and clean."""
    raw = file.read()
    if grid := read_large_text(raw, options, limit):
        return grid
    lines = decode_lines(raw, options.encoding)
    delimiter = detect_delimiter(lines, options)
    return parse_cells(lambda: split_rows(lines, delimiter), delimiter, options, limit)


def read_gct(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    """Read a GCT gene table, which is a text table under two lines that give its version and size."""
    return read_text_table(file, replace(options, skip_rows=max(options.skip_rows, 2)), limit)


def split_target_text(raw: bytes, encoding: str | None) -> tuple[list[list[str]], str]:
    """Split a text file of targets, which may have only one column, into cells. Also return its delimiter."""
    lines = [line for line in decode_lines(raw, encoding) if line.strip() and not line.startswith("#")]
    delimiter = next((mark for mark in "\t;,|" if all(mark in line for line in lines)), " ")
    if delimiter == " " and not all(len(line.split()) > 1 for line in lines[1:] or lines):
        delimiter = "\t"  # one column
    return [cells for _, cells in split_rows(lines, delimiter)], delimiter
