"""Load a folder's stored files as records, dropping copies and keeping different versions apart."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from math import inf
from pathlib import Path
from typing import Any

from mpexp._internal.errors import UserError
from mpexp.analysis.grouping import METHODS, group_records, sort_key
from mpexp.analysis.run_keys import (
    LENGTH,
    UNSAID,
    GeometryRecord,
    MethodKey,
    PartVersion,
    ProblemKey,
    Record,
    Run,
    hashable,
    only_geometry,
    only_runs,
)
from mpexp.analysis.trace_checks import summarise_trace
from mpexp.analysis.versions import SHOWN, find_versions
from mpexp.store.decoding import read_stored
from mpexp.store.parquet import NewerFormat, UnreadableFile
from mpexp.store.records import StoredFile, StoredRun, newest_record

SAME_OPTIMUM = 1e-9  # relative, beyond what the two certificates allow


def stored_files(folder: Path) -> list[Path]:
    """List the run and geometry files of an output folder."""
    if not folder.is_dir():
        raise UserError(
            f"There is no folder {folder}. Make some runs first: mpexp run sweep=dimension out={folder}"
        )
    found = [path for kind in ("runs", "geometry") for path in (folder / kind).glob("[!.]*")]
    return sorted(found, key=lambda path: (len(path.name), path.name))


def read_records(paths: Iterable[Path], warn: Callable[[str], None], whole: bool = False) -> list[Record]:
    """Load stored files as records, warning of those that cannot be used. Only `whole` reads the traces."""
    copies = _read_without_copies(paths, warn)
    stored = list(copies)
    _fill_in_missing_settings(stored)
    ratios = sorted({each.ratio for each in stored if each.ratio is not None})
    records = [
        _with_grouping_keys(each, found, copies[each], ratios)
        for each, found in find_versions(stored).items()
    ]
    runs = _with_distinguishing_keys(_split_versions_by_optimum(_split_versions_by_data(only_runs(records))))
    runs = _with_lowest_objective(runs)
    if whole:
        runs = [run for run in runs if _is_trace_readable(run, warn)]
    _link_seeds(runs)
    return sorted(
        [*runs, *only_geometry(records)],
        key=lambda record: [(key, sort_key(value)) for key, value in record.settings.items()],
    )


def _read_without_copies(
    paths: Iterable[Path], warn: Callable[[str], None]
) -> dict[StoredFile, tuple[Path, ...]]:
    """Read these files, and return each distinct record with the paths of its copies."""
    alike = defaultdict(list)
    for path in paths:
        try:
            each = read_stored(path, "geometry" if path.parent.name == "geometry" else "run")
        except (UnreadableFile, NewerFormat) as error:
            warn(f"{error} It is left out.")
        else:
            contents = [(stamp.code, stamp.content, stamp.reads) for stamp in each.stamps.values()]
            alike[type(each), each.hash, each.revisions, repr(contents)].append(each)
    found = {}
    for equal in alike.values():
        kept = newest_record(equal)
        found[kept] = tuple(copy.path for copy in equal if copy is not kept)
        for path in found[kept]:
            warn(f"{path} is a copy of {kept.path.name}: their settings are the same. It is left out.")
    return found


def _is_trace_readable(run: Run, warn: Callable[[str], None]) -> bool:
    try:
        summarise_trace(run)
    except UnreadableFile as error:
        warn(f"{error} It is left out.")
        return False
    return True


def _fill_in_missing_settings(stored: list[StoredFile]) -> None:
    """Give runs the default of a setting that is stored only by the runs that changed it."""
    runs = [each for each in stored if isinstance(each, StoredRun)]
    with_a_step = [run for run in runs if run.settings["algo._target_"] in ("ProximalGradient", "Fista")]
    for group, defaults in (runs, UNSAID), (with_a_step, {"algo.step": 1}):
        unsaid = {key: value for key, value in defaults.items() if any(key in run.settings for run in group)}
        for run in group if unsaid else []:
            items = sorted((unsaid | run.settings).items())
            run.settings.clear()
            run.settings.update(items)


def _with_grouping_keys(
    stored: StoredFile, found: list[PartVersion], copies: tuple[Path, ...], ratios: list[float]
) -> Record:
    # A sweep over data.ratio takes up a run that was stored with that d already.
    ratio = stored.ratio or next((ratio for ratio in ratios if round(ratio * stored.n) == stored.d), None)
    # Versions stand for content, but arrays are no versions of one another.
    ignored = {"seed", *LENGTH, "algo.content", "loss.content", "penalty.content"}
    if stored.data != "arrays":
        ignored.add("data.content")
    keys = [(key, hashable(value)) for key, value in stored.settings.items() if key not in ignored]
    problem = ProblemKey(
        keys=tuple(item for item in keys if not item[0].startswith("algo.")),
        versions=tuple(version for version in found if version.part != "algo"),
        ratio=ratio,
    )
    known: dict[str, Any] = {each.name: getattr(stored, each.name) for each in fields(stored)}
    known |= {"problem": problem, "copies": copies, "ratio": ratio}
    if not isinstance(stored, StoredRun):
        return GeometryRecord(**known)
    version = next((version for version in found if version.part == "algo"), None)
    return Run(
        **known, variant=MethodKey(tuple(item for item in keys if item[0].startswith("algo.")), version)
    )


def _with_version(run: Run, part: str, id_: str) -> Run:
    others = [version for version in run.problem.versions if version.part != part]
    version = PartVersion(part, id_, name=f"version {id_[:SHOWN]}")
    return replace(run, problem=replace(run.problem, versions=(*others, version)))


def _split_versions_by_data(runs: list[Run]) -> list[Run]:
    """Mark versions of the data where equal settings gave other numbers, as after an upgrade."""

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


def _split_versions_by_optimum(runs: list[Run]) -> list[Run]:
    """Give runs a version of their loss where one problem has two optimal values, which shows an edit."""

    def agree(first: Run, second: Run) -> bool:
        allowed = (
            first.duality_gap + second.duality_gap + SAME_OPTIMUM * (abs(first.optimum) + first.first_gap)
        )
        return not abs(first.optimum - second.optimum) > allowed

    found = [run for run in runs if "loss._target_" not in run.settings]
    for same in group_records(
        [run for run in runs if "loss._target_" in run.settings], methods=True, seeds=False
    ):
        first = {run: next(other for other in same if agree(other, run)) for run in same}
        is_split = len(set(first.values())) > 1
        found += [_with_version(run, "loss", first[run].hash) if is_split else run for run in same]
    return found


def _with_lowest_objective(runs: list[Run]) -> list[Run]:
    """Tell each run the lowest objective that any run reached on its problem, which tests their optimum."""

    def objective_key(run: Run) -> object:
        terms = tuple(
            item for item in run.problem.keys if item[0].startswith(("loss.", "penalty.", "intercept"))
        )
        return run.data_fingerprint, run.lam, terms, run.problem.versions

    lowest: dict[object, float] = defaultdict(lambda: inf)
    keys = [objective_key(run) for run in runs]
    for run, key in zip(runs, keys, strict=True):
        if run.undershoot or run.is_estimate:  # only such a run can be below the optimum of another
            lowest[key] = min(lowest[key], run.lowest_objective)
    return [
        replace(run, lowest_objective=lowest[key]) if lowest[key] < run.lowest_objective else run
        for run, key in zip(runs, keys, strict=True)
    ]


def _with_distinguishing_keys(runs: list[Run]) -> list[Run]:
    methods = tuple(dict.fromkeys(run.algo for run in sorted(runs, key=lambda run: run.written)))
    found = []
    for family in METHODS.split(runs).values():
        distinct = [set(keys) for keys in {run.variant.keys for run in family}]
        differing = {key for key, _ in set.union(*distinct) - set.intersection(*distinct)}
        telling = tuple(differing.union(*(run.changed for run in family)))
        found += [
            replace(run, variant=replace(run.variant, distinguishing_keys=telling), methods=methods)
            for run in family
        ]
    return found


def _link_seeds(runs: list[Run]) -> None:
    in_expectation = [run for run in runs if any(bound.expectation for bound in run.bounds.values())]
    for group in group_records(in_expectation):
        for run in group:
            run.peers.extend(
                other
                for other in group
                if all(other.settings.get(key) == run.settings.get(key) for key in LENGTH)
            )
