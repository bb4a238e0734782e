"""Write and read the trace of a run, which has one row for each recorded step."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mpexp._internal.arrays import Floats, Indices
from mpexp.store.parquet import Metadata, arrow_array, arrow_list_column, parquet_reader, parquet_writer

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
TOTAL_PASSES = "total_passes"  # the column that sums the passes which a method logs


class TraceRows(NamedTuple):
    """Some rows of a trace, as one array for each column."""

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
    def from_columns(columns: dict[str, Any]) -> "TraceRows":
        more = {name: column for name, column in columns.items() if name not in NUMBERS}
        return TraceRows(**{name: columns[name] for name in NUMBERS}, more=more)

    def take(self, which: Any) -> "TraceRows":
        return TraceRows.from_columns({name: column[which] for name, column in self.columns.items()})


def first_indices_below(gap: Floats, targets: Floats) -> list[int]:
    """Return the first index at which the gap reaches each of the falling targets, as far as it does."""
    return [int(np.argmax(gap <= target)) for target in targets[targets >= gap.min()]]


def concatenate_rows(parts: list[TraceRows]) -> TraceRows:
    """Join parts of a trace. A column that some part lacks is NaN there."""
    each = [part.columns for part in parts]
    names = dict.fromkeys(name for columns in each for name in columns)
    return TraceRows.from_columns(
        {
            name: np.concatenate(
                [
                    columns[name] if name in columns else np.full(columns["gap"].size, np.nan)
                    for columns in each
                ]
            )
            for name in names
        }
    )


Iterate = tuple[Indices, Floats]  # the support, and α on it


class TraceWriter:
    """Writes a run's file, one row group at a time. `metadata` may be filled in until it is closed."""

    def __init__(self, path: Path, metadata: Metadata) -> None:
        self.path, self.metadata = path, metadata
        self.open_file = ExitStack()
        self.writer: Any = None
        metadata["rows"] = 0

    def write(self, rows: TraceRows, iterates: list[Iterate]) -> None:
        """Write one row group. The `iterates` belong to its last rows."""
        size = rows.iteration.size
        columns = {name: arrow_array(rows.columns[name]) for name in NUMBERS[:4]}
        columns["support"] = arrow_list_column([support for support, _ in iterates], np.int64, size)
        columns["coef"] = arrow_list_column([coef for _, coef in iterates], np.float64, size)
        for name, values in ({"seconds": rows.seconds} | rows.more).items():
            columns[name] = arrow_array(values, ~np.isnan(values))
        if self.writer is None or rows.more.keys() - set(self.writer.schema.names):
            self._open(list(rows.more))
        self._write_columns(columns, size)
        self.metadata["rows"] += size

    def _write_columns(self, columns: dict[str, Any], size: int) -> None:
        schema = self.writer.schema
        arrays = [
            columns[each.name] if each.name in columns else pa.nulls(size, each.type) for each in schema
        ]
        self.writer.write_table(pa.Table.from_arrays(arrays, schema=schema))

    def _open(self, more: list[str]) -> None:
        """Start the file. If a method logs a new key late in its run, start it again with that column too."""
        schema = self.writer.schema if self.writer else SCHEMA
        self.open_file.close()
        earlier = self.writer and pq.ParquetFile(pa.BufferReader(self.path.read_bytes()))
        schema = pa.schema([*schema, *((name, pa.float64()) for name in more if name not in schema.names)])
        self.writer = self.open_file.enter_context(
            parquet_writer(
                self.path, schema, self.metadata, column_encoding=ENCODING, write_statistics=["iteration"]
            )
        )
        for index in range(earlier.num_row_groups if earlier else 0):
            group = earlier.read_row_group(index, use_threads=False)
            self._write_columns(dict(zip(group.column_names, group.columns, strict=True)), group.num_rows)


@contextmanager
def trace_writer(path: Path, metadata: Metadata) -> Iterator[TraceWriter]:
    """Yield a writer for a run's file, and close the file with its metadata when the block ends."""
    writer = TraceWriter(path, metadata)
    with writer.open_file:
        yield writer


def _to_numpy(column: Any) -> Any:
    """Convert an Arrow column, with NaN for null. `to_numpy` would import pandas, which is slow."""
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


def read_row_group(file: Any, index: int) -> TraceRows:
    # All columns, so that damage to any of them is noticed.
    group = file.read_row_group(index, use_threads=False)
    return TraceRows.from_columns(
        {name: _to_numpy(group.column(name)) for name in group.column_names if name not in ITERATE}
    )


def read_iterates(file: Any, d: int) -> Floats:
    """Read every stored α of an open run file, as the rows of a matrix."""
    table = file.read(columns=["support", "coef"], use_threads=False).drop_null()
    alphas = np.zeros((table.num_rows, d))
    for alpha, support, coef in zip(alphas, *(column.to_pylist() for column in table.columns), strict=True):
        alpha[support] = coef
    return alphas


def read_trace(path: Path) -> Iterator[TraceRows]:
    """Yield the rows of a stored trace, one row group at a time."""
    with parquet_reader(path, "run") as (file, _):
        for index in range(file.num_row_groups):
            yield read_row_group(file, index)
