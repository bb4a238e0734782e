"""Open a data file: decompress it, identify its format, and call that format's reader."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from mpexp._internal import checks, workers
from mpexp._internal.errors import WARNING, UserError
from mpexp.data.readers import arrays, typed_tables
from mpexp.data.readers.find_headers import find_headers
from mpexp.data.readers.formats import FILE_FORMATS, TEXT_TABLE, WORKBOOK, FileFormat, FileStart
from mpexp.data.readers.labelled_table import LabelledTable
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import CellGrid
from mpexp.data.readers.split_text import decode_start
from mpexp.data.readers.text_table import split_target_text
from mpexp.data.sizes import to_dense

T = TypeVar("T")
BYTES_AN_ENTRY = 32  # numpy.savetxt takes 25
START_BYTES = 1 << 16
MOST_LAYERS = 3
COMPRESSIONS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def read_table(path: Path, options: ReadOptions, limit: int) -> LabelledTable:
    """Read a file in any known format, as columns with their names."""
    table, notes = _read(path, _as_table, options, limit)
    table.notes += notes
    return table


def read_target_rows(
    path: Path, options: ReadOptions, limit: int, notes: list[str]
) -> tuple[list[list[str]], str]:
    """Read a small file of targets, in any known format, as rows of text. Also return its delimiter."""
    rows, more = _read(path, _as_rows, options, limit)
    notes += more
    return rows


def _as_table(file: BinaryIO, form: FileFormat, options: ReadOptions, limit: int) -> LabelledTable:
    assert callable(form.read)
    found = form.read(file, options, limit)
    if isinstance(found, CellGrid):
        return find_headers(found, options)
    if isinstance(found, LabelledTable):
        return found
    return arrays.table_of_arrays(found, options, limit, needs_target=form.is_text)


def _as_rows(
    file: BinaryIO, form: FileFormat, options: ReadOptions, limit: int
) -> tuple[list[list[str]], str]:
    if form is TEXT_TABLE:
        return split_target_text(file.read(), options.encoding)
    if form is WORKBOOK:
        return [
            cells for _, cells in typed_tables.worksheet_rows(file, ReadOptions(), limit, needs_numbers=False)
        ], ""
    assert callable(form.read)
    found = form.read(file, ReadOptions(encoding=options.encoding), limit)
    if isinstance(found, LabelledTable):
        raise UserError(
            f"It is {form.name}, which cannot serve as a file of targets. Save y as one column of text."
        )
    if not isinstance(found, CellGrid):
        return arrays.target_rows(found, options, limit), ""
    rows = enumerate(to_dense(found.values, limit).tolist())
    return [[found.words.get((i, j), repr(value)) for j, value in enumerate(row)] for i, row in rows], ""


def _read(
    path: Path,
    convert: Callable[[BinaryIO, FileFormat, ReadOptions, int], T],
    options: ReadOptions,
    limit: int,
) -> tuple[T, list[str]]:
    """Identify a file and convert it. Also return a warning if its name promises another format."""
    suffix = Path(re.sub(r"(\.(gz|bz2|xz))+$", "", path.name.lower())).suffix
    with path.open("rb") as stored:
        with _blaming_damage("an archive"):
            file = _decompressed(stored, limit)
            start = _file_start(file, suffix, options.encoding)
        form = next(each for each in FILE_FORMATS if each.matches(start))
        promised = [each for each in FILE_FORMATS if suffix in each.suffixes.split()]
        mismatch = (
            f"Its name ends in {suffix}, but it is not {promised[0].name}."
            if promised and form not in promised
            else ""
        )
        if isinstance(form.read, str):
            said = f"{mismatch} It is {form.name}." if mismatch else f"It is {form.name}, and cannot be read."
            raise UserError(f"{said} {form.read}")
        is_doubtful = bool(mismatch) and form is TEXT_TABLE
        advice = f"{mismatch} If it is a text table, rename it to end in .csv."
        if is_doubtful and promised[0].is_text:  # damaged text of that format could pass for a table
            raise UserError(advice)
        if form.is_text:
            entries = file.seek(0, 2) // BYTES_AN_ENTRY
            checks.within_limit("The likely number of entries in the file", entries, "entries", limit)
        file.seek(0)
        try:
            with _blaming_damage(form.name):
                if form.may_crash:
                    found = workers.call_in_worker(
                        partial(convert, BytesIO(file.read()), form, options, limit)
                    )
                else:
                    found = convert(file, form, options, limit)
        except UserError:
            if is_doubtful:
                raise UserError(advice) from None
            raise
    return found, [f"{WARNING}{path.name}: {mismatch} It is read as {form.name}."] if mismatch else []


@contextmanager
def _blaming_damage(what: str) -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except MemoryError:
        raise UserError("The file is damaged, or its arrays do not fit in memory.") from None
    except Exception as error:  # each library has errors of its own for a damaged file
        raise UserError(f"It begins like {what}, but is damaged ({error}). Fetch or save it again.") from None


def _first_bytes(file: BinaryIO, count: int = START_BYTES) -> bytes:
    file.seek(0)
    start = file.read(count)
    file.seek(0)
    return start


def _file_start(file: BinaryIO, suffix: str, encoding: str | None) -> FileStart:
    raw, members = _first_bytes(file), []
    if raw.startswith(b"PK\x03\x04"):
        archive, size = zipfile.ZipFile(file), file.seek(0, 2)
        if any(member.compress_size > size for member in archive.infolist()):
            raise ValueError("a member is said to be larger than the whole")
        members = archive.namelist()
    text = decode_start(raw, encoding)
    if re.fullmatch(r"(\s|%.*)*+@?\w*", text):  # only comments so far, as ARFF may have at any length
        text = decode_start(_first_bytes(file, -1), encoding)
    return FileStart(raw, text, suffix, members)


def _decompressed(file: BinaryIO, limit: int) -> BinaryIO:
    for _ in range(MOST_LAYERS):
        for magic, decompress in COMPRESSIONS.items():
            if re.match(magic, _first_bytes(file)):
                file = BytesIO(_decompress_within_limit(file, decompress, limit))
    return file


def _decompress_within_limit(file: BinaryIO, decompress: Callable[[BinaryIO], Any], limit: int) -> bytes:
    """Decompress a file, but stop as soon as its size so far, or half of what that points to, is too much."""
    packed, chunks, entries = file.seek(0, 2), [], 0
    file.seek(0)
    with decompress(file) as stream:
        while chunk := stream.read(1 << 22):
            chunks.append(chunk)
            sample = chunk[: 1 << 16]
            marks = max(sample.count(mark) for mark in b",;\t|:") * len(chunk) // len(sample)
            entries += max(len(chunk) // BYTES_AN_ENTRY, marks // 2)
            likely = max(entries, entries * packed // (2 * max(file.tell(), 1)))
            checks.within_limit("The likely number of entries in the unpacked file", likely, "entries", limit)
    return b"".join(chunks)
