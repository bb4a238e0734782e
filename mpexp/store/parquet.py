"""Read and write Parquet files that have page checksums, and JSON metadata under the key `mpexp`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mpexp._internal import atomic
from mpexp._internal.errors import UserError

FORMAT = 3
KEY = b"mpexp"
Metadata = dict[str, Any]


class UnreadableFile(UserError):
    """A file that is damaged, or not ours."""


class ForeignFile(UnreadableFile):
    """A sound Parquet file that mpexp did not write."""


class NewerFormat(UserError):
    """A file from a later release. It is neither read nor replaced."""


def arrow_array(values: NDArray[Any], valid: NDArray[np.bool_] | None = None) -> Any:
    """Convert a NumPy array to Arrow.

    pyarrow.array would import pandas, which takes longer than a usual run.
    """
    mask = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    data = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, [mask, data])


def arrow_list_column(rows: list[NDArray[Any]], dtype: Any, length: int) -> Any:
    """Build an Arrow column of `length` lists, of which the last are `rows` and the rest are null."""
    sizes = np.zeros(length + 1, np.int32)
    sizes[length + 1 - len(rows) :] = [row.size for row in rows]
    valid = np.packbits(np.arange(length) >= length - len(rows), bitorder="little")
    values = arrow_array(np.concatenate([np.zeros(0, dtype), *rows], dtype=dtype))
    buffers = [pa.py_buffer(valid), pa.py_buffer(np.cumsum(sizes, dtype=np.int32))]
    return pa.Array.from_buffers(pa.list_(values.type), length, buffers, children=[values])


@contextmanager
def parquet_writer(path: Path, schema: Any, metadata: Metadata, **options: Any) -> Iterator[Any]:
    """Yield a writer for a stored file. `metadata` may be filled in until the block ends."""
    options |= {"compression": "zstd", "use_dictionary": False, "write_page_checksum": True}
    # A stored Arrow schema would hide metadata that is added at the end.
    with (
        atomic.open_durably(path) as file,
        pq.ParquetWriter(file, schema, store_schema=False, **options) as writer,
    ):
        yield writer
        writer.add_key_value_metadata({KEY: json.dumps({"format": FORMAT} | metadata)})


@contextmanager
def parquet_reader(path: Path, kind: str) -> Iterator[tuple[Any, Metadata]]:
    """Yield an open stored file and its metadata. Any damage met in the block raises UnreadableFile."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
            if KEY not in (stored := file.metadata.metadata or {}):
                raise ForeignFile(f"{path} was not written by mpexp.")
            metadata = json.loads(stored[KEY])
            if metadata["format"] > FORMAT:
                raise NewerFormat(
                    f"{path} has format {metadata['format']}, from a newer mpexp; this one reads up to "
                    f"{FORMAT}. Upgrade mpexp, or use another folder."
                )
            if metadata["kind"] != kind:
                raise UnreadableFile(f"{path} is a {metadata['kind']} file, not a {kind} file.")
            yield file, metadata
    except UserError:
        raise
    except (OSError, pa.ArrowException, ValueError, LookupError, TypeError) as error:
        raise UnreadableFile(
            f"{path} is damaged, or not Parquet ({' '.join(str(error).split())[:120]})."
        ) from None
