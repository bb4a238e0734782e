"""Records → the tables `runs`, `epsilon`, `rates` and `geometry`, and their files."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from mpexp.store.records import Stored, StoredGeometry, StoredRun
from mpexp.study.keys import OLDER, labels, varied
from mpexp.study.scan import rates
from mpexp.study.steps import DECADES, steps_to
from mpexp.system.atomic import replacing

Row = dict[str, Any]
ALREADY_COLUMNS = ("algo.name", "data.name", "data.n", "data.d", "loss.name", "penalty.name", OLDER)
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


def _with_settings(records: Sequence[Stored], rows: list[Row]) -> pd.DataFrame:
    frame = _frame(rows)
    changed = {key for record in records for key in record.changed}
    paths = {key for record in records for key in record.settings if key.endswith(".path")}
    shown = {key for key in paths if not all(key in record.settings for record in records)}
    for key in sorted({*varied(records), *changed, *shown} - {*frame.columns, *ALREADY_COLUMNS}):
        if not key.endswith("_target_"):
            values = [record.settings.get(key) for record in records]
            kinds = {type(value) for value in values if value is not None}
            uniform = kinds <= {int, float} or kinds == {bool}
            frame[key] = values if uniform else [None if value is None else str(value) for value in values]
    if any(record.ratio for record in records):
        frame["data.ratio"] = [record.ratio for record in records]
    frame["file"] = [f"{record.path.parent.name}/{record.path.name}" for record in records]
    return frame


def runs_table(runs: Sequence[StoredRun]) -> pd.DataFrame:
    return _with_settings(runs, [_run_row(run, label) for run, label in labels(runs).items()])


def _run_row(run: StoredRun, label: str) -> Row:
    settings = run.settings
    return {
        "run_id": run.id,
        "algo": run.algo,
        "label": label,
        "data": run.data,
        "seed": run.seed,
        "n": run.n,
        "d": run.d,
        "lambda": run.lam,
        "lambda_ratio": run.lambda_ratio,
        "lambda_max": run.lambda_max,
        "given": "lambda" if "lambda" in settings else "lambda_ratio",
        "loss": settings["loss.name"],
        "penalty": settings["penalty.name"],
        "init": settings["init"],
        "iters": settings["iters"],
        "tol": run.tol,
        "status": run.status,
        "failure": run.failure,
        "steps": run.steps,
        "unit": run.unit or "steps",
        **{key: getattr(run.last, key) for key in ("objective", "gap", "nnz", "seconds")},
        "relative_gap": run.relative_gap,
        "optimum": run.optimum,
        "duality_gap": run.duality_gap,
        "optimum_nnz": run.optimum_nnz,
        "fitted_intercept": run.intercept,
        "support_settled": run.support_settled,
        "rounding_floor": run.rounding_floor,
        "loose": run.is_loose,
        "older_code": OLDER in settings,
    }


def epsilon_table(runs: Sequence[StoredRun]) -> pd.DataFrame:
    found = ((run, epsilon, steps_to(run, epsilon)) for run in runs for epsilon in DECADES)
    rows = [
        {"run_id": run.id, "epsilon": e, "missing" if isinstance(k, str) else "iterations": k}
        for run, e, k in found
    ]
    return _frame(rows, ["run_id", "epsilon", "iterations", "missing"])


def rates_table(runs: Sequence[StoredRun]) -> pd.DataFrame:
    return _frame([row for run in runs for row in _rate_rows(run)], RATES.split())


def _rate_rows(run: StoredRun) -> Iterator[Row]:
    found = rates(run)
    observed = {
        "run_id": run.id,
        "observed_rate": found.observed_rate,
        "fit_from": found.fit_from,
        "fit_to": found.fit_to,
    }
    if "guarantee" not in run.bounds:
        yield observed | {"bound": "guarantee", "kind": "none"}
    for name, bound in run.bounds.items():
        check = found.checks[name]
        can_tell = bound.kind in ("proven", "conjecture") and run.duality_gap < float("inf")
        stated = {
            "bound": name,
            "kind": bound.kind,
            "formula": bound.formula,
            "rate": bound.rate,
            "start": bound.start,
        }
        yield (
            observed | stated | {"holds": check.first_crossing is None if can_tell else None} | asdict(check)
        )


def geometry_table(matrices: Sequence[StoredGeometry]) -> pd.DataFrame:
    return _with_settings(
        matrices, [{"geometry_id": g.id, "data": g.data, "seed": g.seed, **g.row} for g in matrices]
    )


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def as_csv(frame: pd.DataFrame) -> str:
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    safe = frame.assign(**{name: frame[name].map(_inert) for name in texts}).rename(columns=_inert)
    return safe.to_csv(index=False, lineterminator="\n")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    with replacing(path) as file:
        file.write(as_csv(frame).encode(errors="backslashreplace"))


def write_tables(made: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in made.items():
        with replacing(folder / "tables" / f"{name}.parquet") as file:
            frame.to_parquet(file, index=False)
        write_csv(frame, folder / "tables" / f"{name}.csv")
    for name in {"runs", "epsilon", "rates", "geometry"} - made.keys():  # their files are gone
        for ending in "parquet", "csv":
            (folder / "tables" / f"{name}.{ending}").unlink(missing_ok=True)
