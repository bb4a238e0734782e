"""Records → the tables `runs`, `epsilon`, `rates` and `geometry`."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from mpexp.analysis.records import Record, geometries_of, read_records, runs_of, stored_files, varied
from mpexp.analysis.scan import Row
from mpexp.atomic import replacing
from mpexp.errors import UserError

ALREADY_COLUMNS = ("algo.name", "data.name", "data.n", "data.d", "loss.name", "penalty.name")
RATES = (
    "run_id observed_rate fit_from fit_to bound kind formula rate start holds first_crossing largest_ratio"
)
TYPES: dict[str, Any] = (
    dict.fromkeys(
        ("iterations", "fit_from", "fit_to", "start", "first_crossing", "support_settled", "seed"), "Int64"
    )
    | dict.fromkeys(
        ("observed_rate", "rate", "largest_ratio", "tol", "lambda_ratio", "mu1_exact", "sdp_gap"), float
    )
    | {"holds": "boolean"}
)


def _frame(rows: list[Row], columns: list[str] | None = None) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    return frame.astype({name: kind for name, kind in TYPES.items() if name in frame})


def _with_settings(records: list[Record]) -> pd.DataFrame:
    frame = _frame([record.row for record in records])
    everywhere = set.intersection(*(set(record.settings) for record in records))
    changed = {key for record in records for key in record.metadata["changed"]}
    shown = {
        key
        for record in records
        for key in record.settings
        if key.endswith(".path") and key not in everywhere
    }
    for key in sorted({*varied(records), *changed, *shown} - {*frame.columns, *ALREADY_COLUMNS}):
        if not key.endswith("_target_"):
            values = [record.settings.get(key) for record in records]
            kinds = {type(value) for value in values if value is not None}
            uniform = kinds <= {int, float} or kinds == {bool}
            frame[key] = values if uniform else [None if value is None else str(value) for value in values]
    frame["file"] = [f"{record.path.parent.name}/{record.path.name}" for record in records]
    return frame


def tables(records: list[Record]) -> dict[str, pd.DataFrame]:
    made = {}
    if runs := runs_of(records):
        made["runs"] = _with_settings(runs)
        made["epsilon"] = _frame([row for run in runs for row in run.epsilon])
        made["rates"] = _frame([row for run in runs for row in run.rates], RATES.split())
    if geometries := geometries_of(records):
        made["geometry"] = _with_settings(geometries)
    return made


def crossings(records: list[Record]) -> list[str]:
    return [
        f"{run.id} crosses the proven bound δ_k ≤ {row['formula']} at step {row['first_crossing']}"
        for run in records
        for row in run.rates
        if row.get("holds") is False
    ]


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    safe = frame.assign(**{name: frame[name].map(_inert) for name in texts}).rename(columns=_inert)
    with replacing(path) as file:
        safe.to_csv(file, index=False, errors="backslashreplace")


def write_tables(made: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in made.items():
        with replacing(folder / "tables" / f"{name}.parquet") as file:
            frame.to_parquet(file, index=False)
        write_csv(frame, folder / "tables" / f"{name}.csv")


def load_runs(folder: str | Path) -> pd.DataFrame:
    """The `runs` table of an experiment, read afresh from its stored runs.

    Its `file` column is each trace's path under `folder`. Unreadable files give a warning.
    """
    runs = runs_of(
        read_records(stored_files(Path(folder)), lambda message: warnings.warn(message, stacklevel=4))
    )
    if not runs:
        raise UserError(f"There are no runs in {folder}. Make some: mpexp run out={folder}")
    return _with_settings(runs)
