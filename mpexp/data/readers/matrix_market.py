"""Read Matrix Market files. SciPy's reader would silently read 1.5D+02 as 1.5."""

import re
from io import BytesIO
from typing import Any, BinaryIO

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.split_text import decode_lines
from mpexp.data.sizes import check_dense_size, check_sparse_size

BANNER = re.compile(
    rb"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)"
    rb"\s+(general|symmetric|hermitian|skew-symmetric)\s*"
)
INDEX = rb"\+?\d{1,15}"
NUMBER = rb"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|nan|inf(?:inity)?)"
MIRRORS = {b"general": 0, b"symmetric": 1, b"hermitian": 1, b"skew-symmetric": -1}


def _parse_lines(text: bytes, fields: list[bytes], first_line: int) -> Floats:
    """Parse lines of numbers, each of which must be blank or hold exactly these fields."""
    row = rb"[ \t]++".join(fields)
    if bad := re.search(rb"(?m)^(?![ \t]*+(?:%b)?[ \t]*+$).*" % row, text):
        line = first_line + text.count(b"\n", 0, bad.start())
        wanted = " and ".join(["whole numbers"] * (INDEX in fields) + ["a value"] * (NUMBER in fields))
        raise UserError(
            f"Line {line}, {bad[0][:60].decode(errors='replace')!r}, "
            f"must have {len(fields)} fields: {wanted}."
        )
    if not text.strip():
        return np.zeros((0, len(fields)))
    return np.loadtxt(BytesIO(text.replace(b"d", b"e")), ndmin=2)


def _check_count(found: int, stated: int) -> None:
    if found != stated:
        raise UserError(f"It states {stated} entries, but has {found}.")


def _dense_matrix(values: Floats, n: int, d: int, mirror: int) -> Floats:
    """Arrange values that are listed by columns. A symmetric matrix lists only its lower triangle."""
    _check_count(values.size, n * (n + mirror) // 2 if mirror else n * d)
    if not mirror:
        return values.reshape(d, n).T
    upper = np.zeros((n, n))
    upper[np.triu_indices(n, int(mirror < 0))] = values
    return upper.T + mirror * np.triu(upper, 1)


def sparse_from_entries(entries: Floats, n: int, d: int, mirror: int) -> Any:
    """Build a sparse matrix from rows of (row, column, value), counted from 1.

    `mirror` is ±1 if only one triangle is given.
    """
    from scipy.sparse import coo_array

    i, j = entries[:, :2].T.astype(np.int64) - 1
    values = entries[:, 2] if entries.shape[1] == 3 else np.ones(len(entries))
    for at in np.flatnonzero((i < 0) | (i >= n) | (j < 0) | (j >= d))[:1]:
        raise UserError(f"Entry {at + 1} is at ({i[at] + 1}, {j[at] + 1}), outside 1…{n} × 1…{d}.")
    if mirror:
        apart = i != j
        if np.intersect1d((i * n + j)[apart], (j * n + i)[apart]).size:
            raise UserError("It is declared symmetric, but gives some entries on both sides of the diagonal.")
        i, j, values = np.r_[i, j[apart]], np.r_[j, i[apart]], np.r_[values, mirror * values[apart]]
    return coo_array((values, (i, j)), (n, d))


def read_matrix_market(file: BinaryIO, options: ReadOptions, limit: int) -> Any:
    """Return the file's matrix, which is sparse if it lists coordinates."""
    text = "\n".join(decode_lines(file.read(), options.encoding)).lower().encode()
    if not (banner := BANNER.fullmatch(text.lstrip().partition(b"\n")[0])):
        raise UserError("Its first line does not declare a real, integer or pattern matrix.")
    layout, kind, symmetry = banner.groups()
    text = re.sub(rb"(?m)^[ \t]*+%.*", b"", text)  # the lines keep their numbers
    size_line = 1 + text.count(b"\n", 0, len(text) - len(text.lstrip()))
    size, _, body = text.lstrip().partition(b"\n")
    is_sparse, mirror = layout == b"coordinate", MIRRORS[symmetry]
    if not size:
        raise UserError("It has no line that gives its size.")
    n, d, *stated = _parse_lines(size, [INDEX] * (2 + is_sparse), size_line)[0].astype(np.int64).tolist()
    if mirror and n != d:
        raise UserError(f"It is declared {symmetry.decode()}, but is {n}×{d}.")
    if not is_sparse:
        check_dense_size(n, d, limit)
        return _dense_matrix(_parse_lines(body, [NUMBER], size_line + 1).ravel(), n, d, mirror)
    check_sparse_size(n, d, stated[0], limit)
    entries = _parse_lines(body, [INDEX, INDEX] + [NUMBER] * (kind != b"pattern"), size_line + 1)
    _check_count(len(entries), stated[0])
    return sparse_from_entries(entries, n, d, mirror)
