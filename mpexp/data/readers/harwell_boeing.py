"""Read Harwell-Boeing and Rutherford-Boeing files, with a right-hand side if they have one.

SciPy's reader takes only the type RUA without a right-hand side. The published least-squares problems are
of the type RRA, and have one.
"""

import re
from itertools import accumulate, pairwise
from typing import Any, BinaryIO

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.data.readers.matrix_market import sparse_from_entries
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.split_text import decode_lines
from mpexp.data.sizes import check_sparse_size

FORTRAN_FORMAT = re.compile(r"\([^()]*?\d*[IEDFG](\d+)[^()]*\)", re.IGNORECASE)
MIRRORS = {"u": 0, "r": 0, "s": 1, "h": 1, "z": -1}


def _fields(lines: list[str], width: int, count: int) -> list[str]:
    """Split lines into numbers. Fortran's fixed-width fields may touch, while other writers use spaces."""
    fields = " ".join(lines).split()
    if len(fields) != count:
        cut = (line[at : at + width].strip() for line in lines for at in range(0, len(line), width))
        fields = list(filter(None, cut))
    if len(fields) != count:
        raise ValueError(f"a section has {len(fields)} numbers, where its header says {count}")
    return fields


def _reals(fields: list[str]) -> Floats:
    """Parse Fortran's numbers, whose exponent may be written as in 1.5D+02, 1.5E 02 or 1.5+100."""
    texts = (
        re.sub(r"(?<=[\d.])(?=[-+])", "e", text.lower().replace("d", "e").replace("e ", "e+"))
        for text in fields
    )
    return np.array([float(text.replace("_", "?")) for text in texts])


def read_harwell_boeing(file: BinaryIO, options: ReadOptions, limit: int) -> Any:
    """Return the sparse matrix, or the named arrays A and b if the file has one full right-hand side."""
    _, counts, about, formats, *body = decode_lines(file.read(), options.encoding)
    _, *section_lines = map(int, counts.split())
    (kind, symmetry, layout), sizes = list(about[:3].lower()), about.split()[1:]
    n, d, stored = map(int, sizes[:3])
    if kind == "c" or layout == "e":
        raise UserError(
            f"Its type is {about[:3]}, but only real, assembled matrices are read. Save it as one."
        )
    check_sparse_size(n, d, stored, limit)
    widths = list(map(int, FORTRAN_FORMAT.findall(formats)))
    right_hand_sides = body.pop(0).lower().split() if any(section_lines[3:]) else []
    sections = [body[start:end] for start, end in pairwise(accumulate(section_lines, initial=0))]
    starts = np.array(_fields(sections[0], widths[0], d + 1), np.int64) - 1
    if starts[0] != 0 or starts[-1] != stored or (np.diff(starts) < 0).any():
        raise ValueError(f"its column pointers do not rise from 1 to {stored + 1}")
    rows = np.array(_fields(sections[1], widths[1], stored), np.int64)
    values = np.ones(stored) if kind == "p" else _reals(_fields(sections[2], widths[2], stored))
    entries = np.column_stack([rows, np.repeat(np.arange(1, d + 1), np.diff(starts)), values])
    matrix = sparse_from_entries(entries, n, d, MIRRORS[symmetry])
    if right_hand_sides[1:2] != ["1"] or not right_hand_sides[0].startswith("f"):
        return matrix
    vectors = 1 + sum(
        letter in "gx" for letter in right_hand_sides[0][1:]
    )  # a guess or a solution may follow
    b = _reals(_fields(sections[3], widths[-1], n + (vectors - 1) * d)[:n])
    return {"A": lambda: matrix, "b": lambda: b}
