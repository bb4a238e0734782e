"""A folder's files → records: each run once, and placed apart from those that it must not be mixed with."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from mpexp.inputs.errors import UserError
from mpexp.store.decoding import read
from mpexp.store.parquet import NewerFormat, Unreadable
from mpexp.store.records import Stored, StoredRun, newest
from mpexp.study.grouping import METHODS, groups, in_order
from mpexp.study.places import (
    LENGTH,
    UNSAID,
    Matrix,
    Problem,
    Record,
    Run,
    Variant,
    Version,
    hashable,
    matrices_of,
    runs_of,
)
from mpexp.study.scan import rates
from mpexp.study.versions import SHOWN, versions

SAME_OPTIMUM = 1e-9  # relative, beyond what the two certificates allow


def stored_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise UserError(
            f"There is no folder {folder}. Make some runs first: mpexp run sweep=dimension out={folder}"
        )
    found = [path for kind in ("runs", "geometry") for path in (folder / kind).glob("[!.]*")]
    return sorted(found, key=lambda path: (len(path.name), path.name))


def read_records(paths: Iterable[Path], warn: Callable[[str], None], whole: bool = False) -> list[Record]:
    """Files that cannot be used are named, and left out. Only `whole` reads the traces."""
    twins = _read(paths, warn)
    stored = list(twins)
    _fill_in(stored)
    ratios = sorted({each.ratio for each in stored if each.ratio is not None})
    records = [_placed(each, found, twins[each], ratios) for each, found in versions(stored).items()]
    runs = _with_variants(_apart_by_optimum(_apart_by_data(runs_of(records))))
    if whole:
        runs = [run for run in runs if _is_whole(run, warn)]
    _introduce_peers(runs)
    return sorted(
        [*runs, *matrices_of(records)],
        key=lambda record: [(key, in_order(value)) for key, value in record.settings.items()],
    )


def _read(paths: Iterable[Path], warn: Callable[[str], None]) -> dict[Stored, tuple[Path, ...]]:
    """Each record, with the paths of its copies."""
    alike = defaultdict(list)
    for path in paths:
        try:
            each = read(path, "geometry" if path.parent.name == "geometry" else "run")
        except (Unreadable, NewerFormat) as error:
            warn(f"{error} It is left out.")
        else:
            contents = [(stamp.code, stamp.content, stamp.reads) for stamp in each.stamps.values()]
            alike[type(each), each.hash, each.revisions, repr(contents)].append(each)
    found = {}
    for copies in alike.values():
        kept = newest(copies)
        found[kept] = tuple(copy.path for copy in copies if copy is not kept)
        for path in found[kept]:
            warn(f"{path} is a copy of {kept.path.name}: their settings are the same. It is left out.")
    return found


def _is_whole(run: Run, warn: Callable[[str], None]) -> bool:
    try:
        rates(run)
    except Unreadable as error:
        warn(f"{error} It is left out.")
        return False
    return True


def _fill_in(stored: list[Stored]) -> None:
    """Give the runs those settings that only others of the folder have stored."""
    runs = [each for each in stored if isinstance(each, StoredRun)]
    unsaid = {key: value for key, value in UNSAID.items() if any(key in run.settings for run in runs)}
    # Format 1 has no hidden settings. They are those of a later run of the very same code.
    hidden = defaultdict(set)
    for run in runs:
        if run.hidden:
            hidden[run.code].add(tuple((key, hashable(run.settings[key])) for key in run.hidden))
    for run in runs:
        inherited: dict[str, Any] = (
            dict(*hidden[run.code]) if run.format == 1 and len(hidden[run.code]) == 1 else {}
        )
        if unsaid or inherited:
            items = sorted((unsaid | inherited | run.settings).items())
            run.settings.clear()
            run.settings.update(items)


def _placed(stored: Stored, found: list[Version], twins: tuple[Path, ...], ratios: list[float]) -> Record:
    # A sweep over data.ratio takes up a run that was stored with that d already.
    ratio = stored.ratio or next((ratio for ratio in ratios if round(ratio * stored.n) == stored.d), None)
    # Versions stand for content, but arrays are no versions of one another.
    ignored = {"seed", *LENGTH, "algo.content", "loss.content", "penalty.content"}
    if stored.data != "arrays":
        ignored.add("data.content")
    keys = [(key, hashable(value)) for key, value in stored.settings.items() if key not in ignored]
    problem = Problem(
        keys=tuple(item for item in keys if not item[0].startswith("algo.")),
        versions=tuple(version for version in found if version.part != "algo"),
        ratio=ratio,
    )
    known: dict[str, Any] = {each.name: getattr(stored, each.name) for each in fields(stored)}
    known |= {"problem": problem, "twins": twins, "ratio": ratio}
    if not isinstance(stored, StoredRun):
        return Matrix(**known)
    version = next((version for version in found if version.part == "algo"), None)
    return Run(**known, variant=Variant(tuple(item for item in keys if item[0].startswith("algo.")), version))


def _with_version(run: Run, part: str, id_: str) -> Run:
    others = [version for version in run.problem.versions if version.part != part]
    version = Version(part, id_, name=f"version {id_[:SHOWN]}")
    return replace(run, problem=replace(run.problem, versions=(*others, version)))


def _apart_by_data(runs: list[Run]) -> list[Run]:
    """Equal settings can give other data, as once a library has changed."""

    def drawn_by(run: Run) -> object:
        keys = tuple(item for item in run.problem.keys if item[0].startswith(("data.", "loss.")))
        return keys, run.problem.versions, run.settings.get("data.seed", run.seed)

    seen = defaultdict(set)
    for run in runs:
        seen[drawn_by(run)].add(run.data_fingerprint)
    return [
        _with_version(run, "data", run.data_fingerprint) if len(seen[drawn_by(run)]) > 1 else run
        for run in runs
    ]


def _apart_by_optimum(runs: list[Run]) -> list[Run]:
    """One problem has one least value. Two show an edit to the loss that nothing else has."""

    def agree(first: Run, second: Run) -> bool:
        allowed = (
            first.duality_gap + second.duality_gap + SAME_OPTIMUM * (abs(first.optimum) + first.first_gap)
        )
        return not abs(first.optimum - second.optimum) > allowed

    found = [run for run in runs if "loss._target_" not in run.settings]
    for same in groups([run for run in runs if "loss._target_" in run.settings], methods=True, seeds=False):
        first = {run: next(other for other in same if agree(other, run)) for run in same}
        is_split = len(set(first.values())) > 1
        found += [_with_version(run, "loss", first[run].hash) if is_split else run for run in same]
    return found


def _with_variants(runs: list[Run]) -> list[Run]:
    methods = tuple(dict.fromkeys(run.algo for run in sorted(runs, key=lambda run: run.written)))
    found = []
    for family in METHODS.by(runs).values():
        distinct = [set(keys) for keys in {run.variant.keys for run in family}]
        differing = {key for key, _ in set.union(*distinct) - set.intersection(*distinct)}
        telling = tuple(differing.union(*(run.changed for run in family)))
        found += [
            replace(run, variant=replace(run.variant, telling=telling), methods=methods) for run in family
        ]
    return found


def _introduce_peers(runs: list[Run]) -> None:
    in_expectation = [run for run in runs if any(bound.expectation for bound in run.bounds.values())]
    for group in groups(in_expectation):
        for run in group:
            run.peers.extend(
                other for other in group if all(other.settings[key] == run.settings[key] for key in LENGTH)
            )
