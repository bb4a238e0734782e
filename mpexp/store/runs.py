"""A run's file: one row a recorded step, in row groups."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpexp.inputs.arrays import Floats, Indices
from mpexp.store.parquet import Metadata, array, lists, reading, writing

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
NUMBERS, ITERATE = SCHEMA.names[:5], SCHEMA.names[5:]
ENCODING = dict.fromkeys(("iteration", "nnz"), "DELTA_BINARY_PACKED")
ENCODING |= dict.fromkeys(("objective", "gap"), "BYTE_STREAM_SPLIT")


# The columns of a trace and of the table `runs`, and what a plot may have for y: no measure can be called so.
TAKEN_NAMES = frozenset(
    """iteration objective gap nnz seconds support coef bound passes iterations run_id algo label data seed
    n d lambda_ratio lambda_max given loss penalty init iters tol status failure steps unit relative_gap
    optimum duality_gap optimum_nnz fitted_intercept support_settled rounding_floor loose older_code estimate
    solver intercept file""".split()  # noqa: SIM905
)
BOUND = "bound"  # the column of a guarantee that has no formula


class Rows(NamedTuple):
    iteration: Indices
    objective: Floats
    gap: Floats
    nnz: Indices
    seconds: Floats  # NaN between clock readings
    more: dict[str, Floats]  # the measures, and any tabulated bound

    @property
    def columns(self) -> dict[str, Any]:
        return dict(zip(NUMBERS, self, strict=False)) | self.more

    @staticmethod
    def of(columns: dict[str, Any]) -> "Rows":
        more = {name: column for name, column in columns.items() if name not in NUMBERS}
        return Rows(**{name: columns[name] for name in NUMBERS}, more=more)

    def take(self, which: Any) -> "Rows":
        return Rows.of({name: column[which] for name, column in self.columns.items()})


def first_under(gap: Floats, targets: Floats) -> list[int]:
    """The first place at which the gap is at most each target, for the falling targets that it reaches."""
    return [int(np.argmax(gap <= target)) for target in targets[targets >= gap.min()]]


def joined(parts: list[Rows]) -> Rows:
    each = [part.columns for part in parts]
    return Rows.of({name: np.concatenate([columns[name] for columns in each]) for name in each[0]})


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
            *(
                array(rows.more[name], ~np.isnan(rows.more[name]))
                for name in self.writer.schema.names[len(SCHEMA) :]
            ),
        ]
        self.writer.write_table(pa.Table.from_arrays(columns, schema=self.writer.schema))
        self.metadata["rows"] += size


@contextmanager
def writing_run(path: Path, metadata: Metadata, more: list[str]) -> Iterator[RunFile]:
    """`more` names the columns of numbers that it has beside the usual ones."""
    schema = pa.schema([*SCHEMA, *((name, pa.float64()) for name in more)])
    with writing(path, schema, metadata, column_encoding=ENCODING, write_statistics=["iteration"]) as writer:
        yield RunFile(writer, metadata)


def _numbers(column: Any) -> Any:
    """With NaN for null. `to_numpy` would import pandas, which takes longer than a usual run."""
    whole = column.combine_chunks()
    valid, data = whole.buffers()
    kind = np.int64 if pa.types.is_int64(whole.type) else np.float64
    if not (pa.types.is_float64(whole.type) or kind is np.int64):
        raise TypeError(f"it has a column of {whole.type}")
    values = np.frombuffer(data, kind, len(whole), 8 * whole.offset)
    if not whole.null_count:
        return values
    present = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[whole.offset :][: len(whole)]
    return np.where(present, values, np.nan)


def row_group(file: Any, index: int) -> Rows:
    # All columns, so that damage to any of them is noticed.
    group = file.read_row_group(index, use_threads=False)
    return Rows.of({name: _numbers(group.column(name)) for name in group.column_names if name not in ITERATE})


def iterates_of(file: Any, d: int) -> Floats:
    """Every stored α, one a row."""
    table = file.read(columns=["support", "coef"], use_threads=False).drop_null()
    alphas = np.zeros((table.num_rows, d))
    for alpha, support, coef in zip(alphas, *(column.to_pylist() for column in table.columns), strict=True):
        alpha[support] = coef
    return alphas


def groups_of(path: Path) -> Iterator[Rows]:
    with reading(path, "run") as (file, _):
        for index in range(file.num_row_groups):
            yield row_group(file, index)
