"""A run's file: one row a recorded step, in row groups."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpexp.inputs.arrays import Floats, Indices
from mpexp.store.parquet import Metadata, array, lists, writing

EPSILONS = np.array([float(f"1e-{power}") for power in range(1, 15)])
SCHEMA = pa.schema(
    [
        ("iteration", pa.int64()),
        ("objective", pa.float64()),
        ("gap", pa.float64()),
        ("nnz", pa.int64()),
        ("seconds", pa.float64()),
        ("support", pa.list_(pa.int64())),
        ("coef", pa.list_(pa.float64())),
    ]
)
ENCODING = dict.fromkeys(("iteration", "nnz"), "DELTA_BINARY_PACKED")
ENCODING |= dict.fromkeys(("objective", "gap"), "BYTE_STREAM_SPLIT")


class Rows(NamedTuple):
    iteration: Indices
    objective: Floats
    gap: Floats
    nnz: Indices
    seconds: Floats  # NaN between clock readings

    def take(self, which: Any) -> "Rows":
        return Rows(*(column[which] for column in self))


def first_under(gap: Floats, targets: Floats) -> list[int]:
    """The first place at which the gap is at most each target, for the falling targets that it reaches."""
    return [int(np.argmax(gap <= target)) for target in targets[targets >= gap.min()]]


def joined(parts: list[Rows]) -> Rows:
    return Rows(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


Iterate = tuple[Indices, Floats]  # the support, and α on it


class RunFile:
    def __init__(self, writer: Any, metadata: Metadata) -> None:
        self.writer, self.metadata = writer, metadata
        metadata["rows"] = 0

    def write(self, rows: Rows, iterates: list[Iterate]) -> None:
        """One row group. `iterates` belong to its last rows."""
        size = rows.iteration.size
        columns = [
            *(array(column) for column in rows[:4]),
            array(rows.seconds, ~np.isnan(rows.seconds)),
            lists([support for support, _ in iterates], np.int64, size),
            lists([coef for _, coef in iterates], np.float64, size),
        ]
        self.writer.write_table(pa.Table.from_arrays(columns, schema=SCHEMA))
        self.metadata["rows"] += size


@contextmanager
def writing_run(path: Path, metadata: Metadata) -> Iterator[RunFile]:
    with writing(path, SCHEMA, metadata, column_encoding=ENCODING, write_statistics=["iteration"]) as writer:
        yield RunFile(writer, metadata)


def row_groups(file: Any) -> Iterator[Rows]:
    for i in range(file.num_row_groups):
        # All columns, so that damage to any of them is noticed.
        group = file.read_row_group(i, use_threads=False)
        yield Rows(*(group.column(name).to_numpy() for name in Rows._fields))


def iterates_of(file: Any, d: int) -> Floats:
    """Every stored α, one a row."""
    table = file.read(columns=["support", "coef"], use_threads=False).drop_null()
    alphas = np.zeros((table.num_rows, d))
    for alpha, support, coef in zip(alphas, *(column.to_pylist() for column in table.columns), strict=True):
        alpha[support] = coef
    return alphas
