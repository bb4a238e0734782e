"""Tell a file's format from its content, and unpack it."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp._internal.workers import call_in_worker
from mpexp.data.readers import arff, arrays, large_text, libsvm, split_text, typed_tables
from mpexp.data.readers.find_headers import find_headers
from mpexp.data.readers.labelled_table import LabelledTable
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import CellGrid, parse_cells
from mpexp.data.sizes import to_dense

T = TypeVar("T")

BYTES_AN_ENTRY = 32  # numpy.savetxt takes 25
REFUSED = {
    b"\xd0\xcf\x11\xe0": "This is an old .xls workbook, or a locked one. Save it as .xlsx or CSV.",
    b"\x89HDF": "HDF5 is not read. Save the arrays P and y as .npz.",
    b"MATLAB 7.3": "MATLAB's version 7.3 files are not read. Save it with the option '-v7'.",
    b"\x80": "This looks like a pickle, which could run code and is never opened. Save it as .npz or CSV.",
}
PACKED: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
ARFF = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?(\s|%[^\r\n]*)*+@relation\s", re.IGNORECASE)
GCT = re.compile(rb"(\xef\xbb\xbf)?#1\.[23]\s+\d+\s+\d+\s")  # a gene table, under its version and its size
MOST_LAYERS = 3


@contextmanager
def _opened(path: Path, limit: int) -> Iterator[tuple[BinaryIO, str]]:
    """The unpacked content, and its format."""
    with path.open("rb") as packed:
        try:
            file: BinaryIO = packed
            for _ in range(MOST_LAYERS):
                if unpack := next(
                    (unpack for magic, unpack in PACKED.items() if re.match(magic, _start(file))), None
                ):
                    file = BytesIO(_unpacked(file, unpack, limit))
            size = file.seek(0, 2)
            if (kind := _format(file, path.suffix.lower())) in ("text", "arff", "mtx"):
                checks.within_limit(
                    "The likely number of entries in the file", size // BYTES_AN_ENTRY, "entries", limit
                )
            yield file, kind
        except (UserError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own for a damaged file
            raise UserError(f"The file is damaged, or in no format that is read ({error}).") from None


def _start(file: BinaryIO) -> bytes:
    file.seek(0)
    start = file.read(1 << 16)
    file.seek(0)
    return start


def _unpacked(file: BinaryIO, unpack: Callable[[BinaryIO], Any], limit: int) -> bytes:
    """Refused as soon as what has been unpacked so far, or half of what that points to, is too much."""
    packed, chunks, entries = file.seek(0, 2), [], 0
    file.seek(0)
    with unpack(file) as stream:
        while chunk := stream.read(1 << 22):
            chunks.append(chunk)
            sample = chunk[: 1 << 16]
            marks = max(sample.count(mark) for mark in b",;\t|:") * len(chunk) // len(sample)
            entries += max(len(chunk) // BYTES_AN_ENTRY, marks // 2)
            likely = max(entries, entries * packed // (2 * max(file.tell(), 1)))
            checks.within_limit("The likely number of entries in the unpacked file", likely, "entries", limit)
    return b"".join(chunks)


def _format(file: BinaryIO, suffix: str) -> str:
    start = _start(file)
    for magic, reason in REFUSED.items():
        if start.startswith(magic):
            raise UserError(reason)
    if start.startswith(b"PK\x03\x04"):
        archive, size = zipfile.ZipFile(file), file.seek(0, 2)
        if any(member.compress_size > size for member in archive.infolist()):
            raise UserError(
                "The file is damaged: a member of the archive is said to be larger than the whole."
            )
        kind = "xlsx" if "xl/workbook.xml" in archive.namelist() else "npz"
        file.seek(0)
        return kind
    if start.startswith((b"PAR1", b"\x93NUMPY")):
        return "parquet" if start.startswith(b"PAR1") else "npy"
    if start.lstrip(b"\xef\xbb\xbf \r\n").lower().startswith(b"%%matrixmarket"):
        return "mtx"
    is_marked = start.startswith(b"MATLAB ") and (suffix == ".mat" or b".0 MAT" in start[:16])
    if is_marked or (suffix == ".mat" and b"\0" in start[:16]):  # version 4 has no mark
        return "mat"
    return "arff" if ARFF.match(start.replace(b"\0", b"")) else "text"


def _of_arrays(read: Callable[..., T], file: BinaryIO, kind: str, options: ReadOptions, limit: int) -> T:
    if kind != "mat":
        return read(file, kind, options, limit)
    import scipy.io  # noqa: F401  (once, and not in each child)

    # SciPy trusts the types and sizes that a .mat file states, and a wrong one can end the process.
    try:
        return call_in_worker(partial(read, BytesIO(file.read()), kind, options, limit))
    except MemoryError:
        raise UserError("The file is damaged, or its arrays do not fit in memory.") from None


def read_sheet(path: Path, options: ReadOptions, limit: int) -> LabelledTable:
    with _opened(path, limit) as (file, kind):
        if kind in arrays.LOADERS:
            return _of_arrays(arrays.read, file, kind, options, limit)
        if kind == "xlsx":
            rows = typed_tables.read_xlsx(file, options, limit)
            return find_headers(parse_cells(lambda: iter(rows), "", options, limit), options)
        if kind != "text":
            return find_headers(_typed(file, kind, options.encoding, limit), options)
        raw = file.read()
        if GCT.match(raw):
            options = replace(options, skip_rows=max(options.skip_rows, 2))
        if grid := large_text.read_large_text(raw, options, limit):
            return find_headers(grid, options)
        lines = split_text.decode_lines(raw, options.encoding)
        if libsvm.looks_like_libsvm(lines):
            return libsvm.read_libsvm(lines, options, limit)
        delimiter = split_text.detect_delimiter(lines, options)
        return find_headers(
            parse_cells(lambda: split_text.split_rows(lines, delimiter), delimiter, options, limit), options
        )


def _typed(file: BinaryIO, kind: str, encoding: str | None, limit: int) -> CellGrid:
    if kind == "parquet":
        return typed_tables.read_parquet(file, limit)
    return arff.read_arff(split_text.decode_lines(file.read(), encoding), limit)


def read_cells(path: Path, options: ReadOptions, limit: int) -> tuple[list[list[str]], str]:
    """A small file as rows of text, whatever its format; and its delimiter."""
    with _opened(path, limit) as (file, kind):
        if kind in arrays.LOADERS:
            return _of_arrays(arrays.cells_of, file, kind, options, limit), ""
        if kind in ("parquet", "arff"):
            grid = _typed(file, kind, options.encoding, limit)
            return [
                [grid.words.get((i, j), repr(value)) for j, value in enumerate(row)]
                for i, row in enumerate(to_dense(grid.values, limit).tolist())
            ], ""
        if kind == "xlsx":
            return [
                cells for _, cells in typed_tables.read_xlsx(file, ReadOptions(), limit, needs_numbers=False)
            ], ""
        lines = [
            line
            for line in split_text.decode_lines(file.read(), options.encoding)
            if line.strip() and not line.startswith("#")
        ]
        delimiter = next((mark for mark in "\t;,|" if all(mark in line for line in lines)), " ")
        if delimiter == " " and not all(len(line.split()) > 1 for line in lines[1:] or lines):
            delimiter = "\t"  # one column
        return [cells for _, cells in split_text.split_rows(lines, delimiter)], delimiter
