"""Tell a file's format from its content."""

import gzip
import zipfile
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from mpexp.base import checks
from mpexp.base.errors import UserError
from mpexp.data.readers import arrays, columnar, libsvm, text
from mpexp.data.readers.grid import to_grid
from mpexp.data.readers.layout import to_sheet
from mpexp.data.readers.options import Options
from mpexp.data.readers.sheet import Sheet

BYTES_AN_ENTRY = 32  # numpy.savetxt takes 25
REFUSED = {
    b"\xd0\xcf\x11\xe0": "This is an old .xls workbook, or a locked one. Save it as .xlsx or CSV.",
    b"\x89HDF": "HDF5 is not read. Save the arrays P and y as .npz.",
    b"MATLAB 7.3": "MATLAB's version 7.3 files are not read. Save it with the option '-v7'.",
    b"\x80": "This looks like a pickle, which could run code and is never opened. Save it as .npz or CSV.",
}


def read_sheet(path: Path, options: Options, limit: int) -> Sheet:
    with path.open("rb") as file:
        try:
            return _read(file, path.suffix.lower(), options, limit)
        except (UserError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own for a damaged file
            raise UserError(f"The file is damaged, or in no format that is read ({error}).") from None


def _read(file: BinaryIO, suffix: str, options: Options, limit: int) -> Sheet:
    start = file.read(16)
    file.seek(0)
    for magic, reason in REFUSED.items():
        if start.startswith(magic):
            raise UserError(reason)
    if start.startswith(b"\x1f\x8b"):
        with gzip.GzipFile(fileobj=file) as unzipped:
            return _read(BytesIO(_contents(unzipped, limit)), "", options, limit)
    if start.startswith(b"PAR1"):
        return to_sheet(columnar.read_parquet(file, limit), options)
    if start.startswith(b"\x93NUMPY"):
        return arrays.read_npy(file, options, limit)
    if start.startswith(b"MATLAB ") and (suffix == ".mat" or b".0 MAT" in start):
        return arrays.read_mat(file, options, limit)
    if start.startswith(b"PK\x03\x04"):
        if "xl/workbook.xml" in zipfile.ZipFile(file).namelist():
            rows = columnar.read_xlsx(file, options, limit)
            return to_sheet(to_grid(lambda: iter(rows), "", options, limit), options)
        return arrays.read_npz(file, options, limit)
    if suffix == ".mat" and b"\0" in start:  # version 4 has no mark
        return arrays.read_mat(file, options, limit)
    lines = text.lines_of(_contents(file, limit), options.encoding)
    if libsvm.looks_like(lines):
        return libsvm.read(lines, options, limit)
    delimiter = text.delimiter_of(lines, options)
    return to_sheet(to_grid(lambda: text.rows_of(lines, delimiter), delimiter, options, limit), options)


def _contents(file: BinaryIO | gzip.GzipFile, limit: int) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(1 << 24):
        chunks.append(chunk)
        size += len(chunk)
        checks.within_limit(
            "The likely number of entries in the file", size // BYTES_AN_ENTRY, "entries", limit
        )
    return b"".join(chunks)
