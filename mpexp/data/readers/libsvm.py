"""LIBSVM text: `label index:value index:value …`."""

import re
from io import BytesIO
from typing import Any

import numpy as np

from mpexp.base.errors import UserError
from mpexp.data.readers.arrays import plain_sheet
from mpexp.data.readers.options import Options
from mpexp.data.readers.sheet import Sheet
from mpexp.data.source import check_entries

LINE = re.compile(r"\s*[-+\d.eE]+(\s+qid:\d+)?\s+\d+:[^\s:]+(\s+\d+:|\s*#|\s*$)")
INDEX = re.compile(r"\s(\d+):")


def looks_like(lines: list[str]) -> bool:
    return any(LINE.match(line) for line in lines[:200])


def _parse(lines: list[str]) -> Any:
    from sklearn.datasets import load_svmlight_file

    return load_svmlight_file(BytesIO("\n".join(lines).encode()))


def read(lines: list[str], options: Options, limit: int) -> Sheet:
    if options.transpose or options.target is not None:
        raise UserError(
            "LIBSVM text has one sample a row and its label first: drop data.transpose and data.target."
        )
    rows = {number: data for number, line in enumerate(lines, 1) if (data := line.partition("#")[0].strip())}
    largest = max(int(index) for line in rows.values() for index in INDEX.findall(line))
    check_entries(len(rows), largest, limit)
    try:
        P, y = _parse(list(rows.values()))
    except ValueError:
        for number, line in rows.items():  # the library does not say where
            try:
                _parse([line])
            except ValueError as error:
                raise UserError(f"Row {number} is not LIBSVM text: {error}") from None
        raise
    sheet = plain_sheet(np.column_stack([P.toarray(), y]), target=P.shape[1])
    sheet.rows, sheet.names = list(rows), [""] * P.shape[1] + ["label"]
    return sheet
