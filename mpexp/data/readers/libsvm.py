"""Read LIBSVM text, whose lines have the form `label index:value index:value …`."""

import re
from io import BytesIO
from typing import Any

from mpexp._internal.arrays import checked_sparse_matrix
from mpexp._internal.errors import UserError
from mpexp.data.readers.arrays import unlabelled_table
from mpexp.data.readers.labelled_table import LabelledTable
from mpexp.data.readers.options import ReadOptions
from mpexp.data.sizes import check_sparse_size

LINE = re.compile(r"\s*[-+\d.eE]+(\s+qid:\d+)?\s+\d+:[^\s:]+(\s+\d+:|\s*#|\s*$)")
MULTILABEL = re.compile(r"\s*\d+(,\d+)+\s+\d+:[^\s:]+(\s+\d+:|\s*$)")


def looks_like_libsvm(lines: list[str]) -> bool:
    return any(LINE.match(line) or MULTILABEL.match(line) for line in lines[:200])


def _parse(lines: list[str]) -> Any:
    from sklearn.datasets import load_svmlight_file

    return load_svmlight_file(BytesIO("\n".join(lines).encode()))


def read_libsvm(lines: list[str], options: ReadOptions, limit: int) -> LabelledTable:
    if options.transpose or (options.target is not None and not options.target_path):
        raise UserError(
            "LIBSVM text has one sample a row and its label first: drop data.transpose and data.target."
        )
    rows = {number: data for number, line in enumerate(lines, 1) if (data := line.partition("#")[0].strip())}
    if number := next((number for number, line in rows.items() if MULTILABEL.match(line)), None):
        raise UserError(
            f"Row {number} has several labels: this is multilabel LIBSVM text. Keep one label a row."
        )
    try:
        P, y = _parse(list(rows.values()))
    except ValueError:
        for number, line in rows.items():  # the library does not say where
            try:
                _parse([line])
            except ValueError as error:
                raise UserError(f"Row {number} is not LIBSVM text: {error}") from None
        raise
    check_sparse_size(P.shape[0], P.shape[1], P.nnz, limit)
    sheet = unlabelled_table(checked_sparse_matrix("P", P, finite=False))
    sheet.rows = list(rows)
    sheet.target = LabelledTable(y[:, None], {}, ["label"], sheet.rows, [P.shape[1] + 1])
    return sheet
