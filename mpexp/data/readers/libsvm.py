"""Read LIBSVM text, whose lines have the form `label index:value index:value …`."""

import re
from io import BytesIO
from typing import Any, BinaryIO

from mpexp._internal.arrays import checked_sparse_matrix
from mpexp._internal.errors import UserError
from mpexp.data.readers.arrays import unlabelled_table
from mpexp.data.readers.labelled_table import LabelledTable
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.split_text import decode_lines
from mpexp.data.sizes import check_sparse_size

LINE = re.compile(r"\s*[-+\d.eE]+(\s+qid:\d+)?\s+\d+:[^\s:]+(\s+\d+:|\s*#|\s*$)")
MULTILABEL = re.compile(r"\s*\d+(,\d+)+\s+\d+:[^\s:]+(\s+\d+:|\s*$)")
WEIGHTED = re.compile(r"\s*[-+\d.]+:[\d.eE+-]+(\s+\d+:[^\s:]+)+\s*$")
SIZES = re.compile(r"(\d+)\s+(\d+)\s+\d+")  # the numbers of rows, features and labels


def looks_like_libsvm(lines: list[str]) -> bool:
    return any(LINE.match(line) or MULTILABEL.match(line) or WEIGHTED.match(line) for line in lines[:200])


def _parse_with_sklearn(lines: list[str]) -> Any:
    from sklearn.datasets import load_svmlight_file

    return load_svmlight_file(BytesIO("\n".join(lines).encode()))


def read_libsvm(file: BinaryIO, options: ReadOptions, limit: int) -> LabelledTable:
    """Return the file's sparse matrix, with its labels as the target."""
    if options.transpose:
        raise UserError("LIBSVM text has one sample in each row. Use data.transpose=false.")
    if options.target is not None and not options.target_path:
        raise UserError("LIBSVM text has its label first in each row. Use data.target=null.")
    lines = decode_lines(file.read(), options.encoding)
    rows = {number: data for number, line in enumerate(lines, 1) if (data := line.partition("#")[0].strip())}
    if number := next((number for number, line in rows.items() if MULTILABEL.match(line)), None):
        raise UserError(
            f"Row {number} has several labels: this is multilabel LIBSVM text. Keep one label a row."
        )
    if number := next((number for number, line in rows.items() if WEIGHTED.match(line)), None):
        raise UserError(
            f"Row {number} begins with label:weight, and rows cannot be weighted. Keep only the label there."
        )
    if sizes := SIZES.fullmatch(next(iter(rows.values()))):
        del rows[min(rows)]
    try:
        P, y = _parse_with_sklearn(list(rows.values()))
    except ValueError:
        for number, line in rows.items():  # the library does not say where
            try:
                _parse_with_sklearn([line])
            except ValueError as error:
                raise UserError(f"Row {number} is not LIBSVM text: {error}") from None
        raise
    n, d = map(int, sizes.groups()) if sizes else P.shape
    if n != P.shape[0] or d < P.shape[1]:
        raise UserError(
            f"Its first line says {n}×{d}, but its rows make {P.shape[0]}×{P.shape[1]}. Fetch it again."
        )
    check_sparse_size(n, d, P.nnz, limit)
    P.resize(n, d)
    sheet = unlabelled_table(checked_sparse_matrix("P", P, finite=False))
    if sizes:
        sheet.notes.append("The first line gives the numbers of rows, features and labels, and is skipped.")
    sheet.rows = list(rows)
    sheet.target = LabelledTable(y[:, None], {}, ["label"], sheet.rows, [P.shape[1] + 1])
    return sheet
