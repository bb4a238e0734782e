"""Decode a text file, and split it into lines and then into cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mpexp._internal.errors import UserError
from mpexp.data.readers.numbers import ANY_NUMBER
from mpexp.data.readers.options import DELIMITERS, ReadOptions

NumberedRow = tuple[int, list[str]]  # its number in the file, and its cells
NEWLINE = re.compile(r"\r\r\n|\r\n|\r|\n")
CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _marked_encoding(raw: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zeros of UTF-16 without one."""
    if marked := next((name for mark, name in MARKS.items() if raw.startswith(mark)), None):
        return marked
    start = raw[:2000]
    if 4 * start.count(0) > len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def decode_start(raw: bytes, encoding: str | None) -> str:
    """Decode the first bytes of a file, to tell its format by. Return "" if they are not text."""
    try:
        text = raw.decode(str(encoding or _marked_encoding(raw) or "utf-8"), errors="replace")
    except LookupError:
        raise UserError(
            f"There is no encoding {encoding}. Let it be detected, with data.encoding=null."
        ) from None
    is_binary = "\0" in text or 50 * len(CONTROL.findall(text[:2000])) > max(len(text[:2000]), 50)
    return "" if is_binary else NEWLINE.sub("\n", text.lstrip("\ufeff"))


def decode_lines(raw: bytes, encoding: str | None) -> list[str]:
    """Decode a file's bytes, detecting the encoding unless it is given, and split them into lines."""
    known = encoding or _marked_encoding(raw)
    try:
        content = raw.decode(str(known or "utf-8"))
    except UnicodeError as error:
        if known:
            remedy = (
                "Let the encoding be detected, with data.encoding=null." if encoding else "Save it as UTF-8."
            )
            raise UserError(f"It is not text in {known} ({error}). {remedy}") from None
        # Numbers are the same in every code page. Only names could be misread, and data.encoding mends that.
        content = raw.decode("cp1252", errors="replace")
    if "\0" in content:
        raise UserError(
            "It begins as text, but has zero bytes later, so it is damaged. Fetch or save it again."
        )
    return NEWLINE.split(content.lstrip("\ufeff").rstrip("\x1a"))


def split_rows(lines: list[str], delimiter: str) -> Iterator[NumberedRow]:
    """Split lines into cells, and yield each row with its line number."""
    spaced = (" ".join(line.split()) for line in lines) if delimiter == " " else lines
    csv.field_size_limit(1 << 30)
    reader = csv.reader((line + "\n" for line in spaced), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for cells in reader:
        yield number, cells
        number = reader.line_num + 1


def detect_delimiter(lines: list[str], options: ReadOptions) -> str:
    """Return the delimiter that leaves the most cells as numbers, in rows of the most even width."""
    if options.delimiter:
        return DELIMITERS[options.delimiter]
    sample = list(islice((line for line in reversed(lines) if line.strip()), 20))

    def share(delimiter: str) -> float:
        split = [cells for line in sample for _, cells in split_rows([line], delimiter) if len(cells) > 1]
        if 2 * len(split) < len(sample):
            return -1.0
        cells = [cell.strip() for row in split for cell in row[:200]]
        numeric = sum(not cell or bool(ANY_NUMBER.fullmatch(cell)) for cell in cells) / max(len(cells), 1)
        return numeric * max(Counter(map(len, split)).values(), default=0)

    return max(DELIMITERS.values(), key=share)
