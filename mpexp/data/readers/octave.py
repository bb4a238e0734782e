"""Read the text files that Octave's `save` writes by default. No Python library reads them."""

import re
from collections import Counter
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from mpexp._internal.errors import UserError
from mpexp.data.readers.arrays import Named
from mpexp.data.readers.matrix_market import sparse_from_entries
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.split_text import decode_lines
from mpexp.data.sizes import check_dense_size, check_sparse_size

VARIABLE = re.compile(r"^[#%] name: (.*)\n((?:[#%] (?!name:).*\n)*)", re.MULTILINE)
DENSE = re.compile(r"(global )?((float|bool|u?int\d+) )?matrix")
SPARSE = re.compile(r"(global )?sparse (bool )?matrix")


def read_octave(file: BinaryIO, options: ReadOptions, limit: int) -> Named:
    """Return a loader for each variable in the file. The fields of a struct count as variables too."""
    _, *parts = VARIABLE.split("\n".join(decode_lines(file.read(), options.encoding)) + "\n")
    names = [name.strip() for name in parts[::3]]
    counts = Counter(names)
    return {
        name: partial(_parse_variable, name, header, body, counts[name], limit)
        for name, header, body in zip(names, parts[1::3], parts[2::3], strict=True)
    }


def _parse_variable(name: str, header: str, body: str, namesakes: int, limit: int) -> Any:
    about = dict(re.findall(r"[#%] (\w+): *(.*?) *\n", header))
    if namesakes > 1:
        raise UserError(
            f"It has {namesakes} variables or fields called {name}. Save only the one that you mean."
        )
    if not (DENSE.fullmatch(about["type"]) or SPARSE.fullmatch(about["type"])):
        raise UserError(
            f"{name} has the Octave type {about['type']!r}, not a real matrix. Save full(double({name}))."
        )
    numbers = np.array(body.replace("NA", "nan").replace("_", "?").split(), float)
    if "ndims" in about:  # the sizes come first, and then the entries by columns
        dimensions = int(about["ndims"])
        return numbers[dimensions:].reshape(numbers[:dimensions].astype(int), order="F")
    n, d = int(about["rows"]), int(about["columns"])
    if min(n, d) < 0:
        raise ValueError(f"{name} has a negative size")
    if "nnz" not in about:
        check_dense_size(n, d, limit)
        return numbers.reshape(n, d)
    entries = numbers.reshape(int(about["nnz"]), 3)
    check_sparse_size(n, d, len(entries), limit)
    if (entries[:, :2] % 1 != 0).any():
        raise ValueError(f"{name} has an index that is not a whole number")
    return sparse_from_entries(entries, n, d, mirror=0)
