"""Write the constants of one matrix, with their certificates, as a Parquet file of one row."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mpexp._internal import atomic
from mpexp.store.parquet import Metadata, parquet_writer

CERTIFICATES = ("certificate_w", "certificate_v", "certificate_X")
TYPES = (
    dict.fromkeys(("n", "d", "rank"), pa.int64())
    | dict.fromkeys(("mu1_lower_by", "mu1_upper_by", "note"), pa.string())
    | dict.fromkeys(CERTIFICATES, pa.list_(pa.float64()))
)


def write_geometry(path: Path, row: dict[str, Any], metadata: Metadata) -> None:
    schema = pa.schema([(name, TYPES.get(name, pa.float64())) for name in row])
    flat = {name: [value.ravel() if isinstance(value, np.ndarray) else value] for name, value in row.items()}
    with atomic.temporary_path(path) as temporary:
        with parquet_writer(temporary, schema, metadata | {"rows": 1}, write_statistics=False) as writer:
            writer.write_table(pa.table(flat, schema=schema))
        atomic.rename(temporary, path)
