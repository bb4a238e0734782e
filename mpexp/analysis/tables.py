"""Build the tables `runs`, `epsilon`, `rates` and `geometry` from stored records."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from mpexp.analysis.cost import DECADES, steps_to_accuracy
from mpexp.analysis.grouping import varying_keys
from mpexp.analysis.labels import distinguishing_keys, method_labels
from mpexp.analysis.run_keys import GeometryRecord, Record, Run
from mpexp.analysis.trace_checks import summarise_trace
from mpexp.analysis.verdicts import bound_verdict

Row = dict[str, Any]
ALREADY_COLUMNS = ("algo.name", "data.name", "data.n", "data.d", "loss.name", "penalty.name")
RATES = (
    "run_id observed_rate fit_from fit_to bound kind formula rate start holds first_crossing largest_ratio "
    "seeds"
)
TYPES: dict[str, Any] = (
    dict.fromkeys(
        ("iterations", "fit_from", "fit_to", "start", "first_crossing", "support_settled", "seed", "seeds"),
        "Int64",
    )
    | dict.fromkeys(
        ("observed_rate", "rate", "largest_ratio", "tol", "lambda_ratio", "mu1_exact", "sdp_gap"), float
    )
    | {"holds": "boolean"}
)


def _typed_frame(rows: list[Row], columns: list[str] | None = None) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    return frame.astype({name: kind for name, kind in TYPES.items() if name in frame})


def _with_settings(records: Sequence[Record], rows: list[Row]) -> pd.DataFrame:
    frame = _typed_frame(rows)
    keys = {*varying_keys(records)}.union(*(record.changed for record in records))
    keys |= {version.key for record in records for version in record.versions_of_parts}
    keys |= {"data.content"} if len({record.settings["data.content"] for record in records}) > 1 else set()
    for key in {
        key
        for record in records
        for key in record.settings
        if key.endswith((".path", "data.test", "data.seed"))
    }:
        if not all(key in record.settings for record in records):
            keys.add(key)
    keys |= {key for record in records if record.variant.tuned for key in record.variant.distinguishing_keys}
    for key in sorted(keys - {*frame.columns, *ALREADY_COLUMNS}):
        if not key.endswith("_target_"):
            source = "values" if key.endswith(".content") else "settings"
            frame[key] = _to_single_type([getattr(record, source).get(key) for record in records])
    if any(record.ratio for record in records):
        frame["data.ratio"] = [record.ratio for record in records]
    frame["file"] = [f"{record.path.parent.name}/{record.path.name}" for record in records]
    return frame


def _to_single_type(values: list[Any]) -> list[Any]:
    """Convert mixed values to text, because a Parquet column has one type."""
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} or kinds == {bool}:
        return values
    return [None if value is None else str(value) for value in values]


def settings_table(runs: Sequence[Run]) -> pd.DataFrame:
    """Return a row for each run with its method's label as `algo`, its seed, and every key that varies."""
    frame = pd.DataFrame({"algo": list(method_labels(runs).values()), "seed": [run.seed for run in runs]})
    keys = [*distinguishing_keys(runs), *varying_keys(runs), *(key for run in runs for key in run.changed)]
    keys += ["data.ratio"] * any(run.ratio for run in runs)
    for key in dict.fromkeys(keys):
        if key not in ("seed", "algo.name") and not key.endswith("_target_"):
            frame[key.removesuffix(".name")] = _to_single_type([run.values.get(key) for run in runs])
    return frame


def runs_table(runs: Sequence[Run]) -> pd.DataFrame:
    return _with_settings(runs, [_run_row(run, label) for run, label in method_labels(runs).items()])


def _run_row(run: Run, label: str) -> Row:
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
        **({"max_passes": settings["max_passes"]} if "max_passes" in settings else {}),
        **({"stopped_by": run.stopped_by} if run.stopped_by else {}),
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
        "loose": run.has_loose_optimum,
        "estimate": run.is_estimate,
        "older_code": any(version.is_older for version in run.versions_of_parts),
        **({"below_optimum": run.undershoot} if run.undershoot else {}),
        **({"solver": run.solver} if run.solver else {}),
        **{name: measured.last for name, measured in run.measures.items()},
    }


def epsilon_table(runs: Sequence[Run]) -> pd.DataFrame:
    found = ((run, epsilon, steps_to_accuracy(run, epsilon)) for run in runs for epsilon in DECADES)
    rows = [
        {"run_id": run.id, "epsilon": e, "missing" if isinstance(k, str) else "iterations": k}
        for run, e, k in found
    ]
    return _typed_frame(rows, ["run_id", "epsilon", "iterations", "missing"])


def rates_table(runs: Sequence[Run]) -> pd.DataFrame:
    return _typed_frame([row for run in runs for row in _rate_rows(run)], RATES.split())


def _rate_rows(run: Run) -> Iterator[Row]:
    found = summarise_trace(run)
    observed = {
        "run_id": run.id,
        "observed_rate": found.observed_rate,
        "fit_from": found.fit_from,
        "fit_to": found.fit_to,
    }
    if "guarantee" not in run.bounds:
        yield observed | {"bound": "guarantee", "kind": "none"}
    for name, bound in run.bounds.items():
        stated = {
            "bound": name,
            "kind": bound.kind,
            "formula": bound.formula,
            "rate": bound.rate,
            "start": bound.start,
        }
        yield observed | stated | bound_verdict(run, name)._asdict()


def geometry_table(matrices: Sequence[GeometryRecord]) -> pd.DataFrame:
    return _with_settings(
        matrices, [{"geometry_id": g.id, "data": g.data, "seed": g.seed, **g.row} for g in matrices]
    )


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def as_csv(frame: pd.DataFrame) -> str:
    """Write a table as CSV text that is safe to open in a spreadsheet."""
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    safe = frame.assign(**{name: frame[name].map(_escape_formula) for name in texts}).rename(
        columns=_escape_formula
    )
    return safe.to_csv(index=False, lineterminator="\n")
