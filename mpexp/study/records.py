"""A folder's files → records: each run once, and told apart from those that it must not be mixed with."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from mpexp.inputs.errors import UserError
from mpexp.store.parquet import NewerFormat, Unreadable
from mpexp.store.records import Stored, StoredGeometry, StoredRun, newest, read
from mpexp.study.keys import METHOD, OLDER, UNSAID, by, in_order, split, varied
from mpexp.study.scan import rates

# Runs that agree on these are made by the same classes, and so by the same code unless it was edited.
CODE_KEYS = (
    "algo.name",
    "algo._target_",
    "algo.inner",
    "data.name",
    "data._target_",
    "loss.name",
    "loss._target_",
    "penalty.name",
)


def stored_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise UserError(
            f"There is no folder {folder}. Make some runs first: mpexp run sweep=dimension out={folder}"
        )
    found = [path for kind in ("runs", "geometry") for path in (folder / kind).glob("[!.]*")]
    return sorted(found, key=lambda path: (len(path.name), path.name))


def read_records(paths: Iterable[Path], warn: Callable[[str], None], whole: bool = False) -> list[Stored]:
    """Files that cannot be used are named, and left out. Only `whole` reads the traces."""
    by_hash = defaultdict(list)
    for path in paths:
        try:
            record = read(path, "geometry" if path.parent.name == "geometry" else "run")
            if whole and isinstance(record, StoredRun):
                rates(record)
        except (Unreadable, NewerFormat) as error:
            warn(f"{error} It is left out.")
        else:
            by_hash[type(record), record.hash].append(record)
    records = []
    for twins in by_hash.values():
        kept = newest(twins)
        others = tuple(twin.path for twin in twins if twin is not kept)
        for path in others:
            warn(f"{path} is a copy of {kept.path.name}: their settings are the same. It is left out.")
        records.append(replace(kept, twins=others) if others else kept)
    runs = runs_of(records)
    _fill_in(runs)
    _mark_older_code(runs)
    _separate_unequal_data(runs)
    records = _with_ratios([*_with_variants(runs), *geometries_of(records)])
    return sorted(
        records, key=lambda record: [(key, in_order(value)) for key, value in record.settings.items()]
    )


def runs_of(records: Iterable[Stored]) -> list[StoredRun]:
    return [record for record in records if isinstance(record, StoredRun)]


def geometries_of(records: Iterable[Stored]) -> list[StoredGeometry]:
    return [record for record in records if isinstance(record, StoredGeometry)]


def _fill_in(runs: list[StoredRun]) -> None:
    for key, default in UNSAID.items():
        if any(key in run.settings for run in runs):
            for run in runs:
                items = sorted(({key: default} | run.settings).items())
                run.settings.clear()
                run.settings.update(items)


def _mark_older_code(runs: list[StoredRun]) -> None:
    families = defaultdict(list)
    for run in runs:
        families[repr([run.settings.get(key) for key in CODE_KEYS])].append(run)
    for family in families.values():
        if len({run.code for run in family}) > 1:
            latest_first = sorted(
                family, key=lambda run: (run.written[:19], run.path.stat().st_mtime_ns), reverse=True
            )
            codes = list(dict.fromkeys(run.code for run in latest_first))
            for run in family:
                if age := codes.index(run.code):
                    run.settings[OLDER] = "older code" if len(codes) == 2 else f"older code {age}"


def _separate_unequal_data(runs: list[StoredRun]) -> None:
    """Equal settings can give other data once a library has changed. Keep such runs apart."""
    for group in split(runs, (*METHOD, "penalty.", "lambda", "lambda_ratio", "init", "init.content")):
        if len({run.data_fingerprint for run in group}) > 1:
            for run in group:
                run.settings["data.content"] = run.data_fingerprint


def _with_variants(runs: list[StoredRun]) -> list[StoredRun]:
    methods = tuple(dict.fromkeys(run.algo for run in sorted(runs, key=lambda run: run.written)))
    marked = []
    for family in by(runs, "algo.name").values():
        keys = {key for key in varied(family) if key.startswith("algo.")}.union(
            *(run.changed for run in family)
        )
        marked += [replace(run, variant=tuple(sorted(keys - {OLDER})), methods=methods) for run in family]
    return marked


def _with_ratios(records: list[Stored]) -> list[Stored]:
    """A sweep over data.ratio takes up a run that was stored with that d already."""
    ratios = sorted({record.ratio for record in records if record.ratio is not None})
    fitting = (next((ratio for ratio in ratios if round(ratio * r.n) == r.d), None) for r in records)
    return [
        r if r.ratio or not ratio else replace(r, ratio=ratio)
        for r, ratio in zip(records, fitting, strict=True)
    ]
