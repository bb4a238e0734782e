"""The stored files of an experiment, each read once and reduced to a small record."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any

from mpexp.analysis.scan import Row, bounds_of, scan
from mpexp.bound import Bound
from mpexp.errors import UserError
from mpexp.store.geometry import read_geometry
from mpexp.store.parquet import Metadata, NewerFormat, Unreadable, reading

METHOD_KEYS = ("algo.", "iters", "tol")


@dataclass
class Record:
    """A run, or a geometry row."""

    path: Path
    metadata: Metadata
    row: Row
    epsilon: list[Row] = field(default_factory=list)
    rates: list[Row] = field(default_factory=list)
    label: str = ""  # the method, with whatever tells it from its variants

    @property
    def id(self) -> str:
        return str(self.metadata["id"])

    @property
    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = self.metadata["settings"]
        return settings

    @property
    def steps_to_epsilon(self) -> list[float]:
        """k(ε), with ∞ where it is missing."""
        return [inf if row["iterations"] is None else row["iterations"] for row in self.epsilon]

    @property
    def bounds(self) -> dict[str, Bound]:
        return bounds_of(self.metadata)


def read_record(path: Path) -> Record:
    if path.parent.name == "geometry":
        row, metadata = read_geometry(path)
        return Record(path, metadata, {"geometry_id": metadata["id"], **_identity(metadata), **row})
    with reading(path, "run") as (file, metadata):
        return Record(path, metadata, _run_row(metadata), *scan(file, metadata))


def _identity(metadata: Metadata) -> Row:
    return {"data": metadata["settings"]["data.name"], "seed": metadata["settings"]["seed"]}


def _run_row(run: Metadata) -> Row:
    settings, last, best = run["settings"], run["last"], run["optimum"]
    return {
        "run_id": run["id"],
        "algo": str(settings["algo.name"]),
        "label": "",
        **_identity(run),
        **run["problem"],
        "given": "lambda" if "lambda" in settings else "lambda_ratio",
        "loss": settings["loss.name"],
        "penalty": settings["penalty.name"],
        "init": settings["init"],
        "iters": settings["iters"],
        "tol": settings["tol"],
        "status": run["status"],
        "failure": run.get("failure", {}).get("message"),
        "steps": last["iteration"],
        **{key: last[key] for key in ("objective", "gap", "nnz", "seconds")},
        "relative_gap": last["gap"] / run["first_gap"] if run["first_gap"] else 0.0,
        "optimum": best["value"],
        "duality_gap": best["duality_gap"],
        "optimum_nnz": best["nnz"],
        "support_settled": run["support_settled"],
        "rounding_floor": run["rounding_floor"],
    }


def stored_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise UserError(
            f"There is no folder {folder}. Make some runs first: mpexp run sweep=dimension out={folder}"
        )
    found = [path for kind in ("runs", "geometry") for path in (folder / kind).glob("[!.]*")]
    return sorted(found, key=lambda path: (len(path.name), path))


def read_records(paths: Iterable[Path], warn: Callable[[str], None]) -> list[Record]:
    """Files that cannot be used are named, and passed over."""
    records: dict[str, Record] = {}
    for path in paths:
        try:
            record = read_record(path)
        except (Unreadable, NewerFormat) as error:
            warn(f"{error} It is left out.")
            continue
        if (first := records.setdefault(record.id, record)) is not record:
            warn(f"{path} is a copy of {first.path.name}. It is left out.")
    found = sorted(records.values(), key=lambda record: _order(record.settings))
    _separate_unequal_data(runs_of(found))
    _label(runs_of(found))
    return found


def runs_of(records: Iterable[Record]) -> list[Record]:
    return [record for record in records if record.metadata["kind"] == "run"]


def geometries_of(records: Iterable[Record]) -> list[Record]:
    return [record for record in records if record.metadata["kind"] == "geometry"]


def _order(settings: dict[str, Any]) -> list[Any]:
    return [
        (key, (0, value, "") if isinstance(value, int | float) else (1, 0, str(value)))
        for key, value in settings.items()
    ]


def split(records: Iterable[Record], ignoring: tuple[str, ...]) -> list[list[Record]]:
    """Groups that agree on every setting but these. A name ending in a dot stands for all under it."""
    prefixes = tuple(name for name in ignoring if name.endswith("."))
    groups = defaultdict(list)
    for record in records:
        kept = [
            item
            for item in record.settings.items()
            if item[0] not in ignoring and not item[0].startswith(prefixes)
        ]
        groups[repr(kept)].append(record)
    return list(groups.values())


def by(records: Iterable[Record], key: str) -> dict[Any, list[Record]]:
    """Groups with one value of this setting, in its order."""
    groups = defaultdict(list)
    for record in records:
        groups[record.settings[key]].append(record)
    return dict(sorted(groups.items()))


def varied(records: list[Record]) -> list[str]:
    """The settings that differ among the records that have them."""
    seen = defaultdict(set)
    for record in records:
        for key, value in record.settings.items():
            seen[key].add(repr(value))
    return [key for key, values in seen.items() if len(values) > 1]


def _separate_unequal_data(runs: list[Record]) -> None:
    """Equal settings can give other data once a library has changed. Keep such runs apart."""
    for group in split(runs, (*METHOD_KEYS, "penalty.", "lambda", "lambda_ratio", "init", "init.content")):
        if len({run.metadata["fingerprints"]["data"] for run in group}) > 1:
            for run in group:
                run.settings["data.content"] = run.metadata["fingerprints"]["data"]


def _label(runs: list[Record]) -> None:
    families = defaultdict(list)
    for run in runs:
        families[run.row["algo"]].append(run)
    for name, family in families.items():
        keys = {key for key in varied(family) if key.startswith(METHOD_KEYS)}
        keys |= {key for run in family for key in run.metadata["changed"]}
        for run in family:
            shown = [
                f"{key.removeprefix('algo.')}={run.settings[key]}"
                for key in sorted(keys & run.settings.keys())
            ]
            run.label = run.row["label"] = f"{name} ({', '.join(shown)})" if shown else name
