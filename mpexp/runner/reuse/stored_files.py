"""Find the stored files that belong to a point of a sweep, and apply the rule of reuse to them."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mpexp._internal.errors import UserError
from mpexp.config.catalog import Config
from mpexp.config.instances import without_hashes
from mpexp.config.measures import load_measure
from mpexp.problem.measures import BUILT_IN
from mpexp.runner.point import ExistingFiles, SweepPoint
from mpexp.runner.reuse.rule import NEW, ReuseVerdict, reuse_verdict, stored_detail
from mpexp.store.decoding import read_run, read_stored
from mpexp.store.parquet import ForeignFile, UnreadableFile
from mpexp.store.records import StoredFile, StoredRun, newest_record


class Lookup(NamedTuple):
    point: SweepPoint  # under the name of its file
    reason: str | None  # why it must run, or None if its file is reused
    stored: StoredFile | None = None


class StoredFiles:
    """An index of the files in output folders, by the hash of their settings. Each folder is listed once."""

    def __init__(self) -> None:
        self._by_hash: dict[Path, dict[str, list[Path]]] = {}
        self._of_earlier_formats: dict[Path, list[StoredRun]] = {}

    def files_of(self, point: SweepPoint) -> list[Path]:
        """Return the paths of the files that have this point's settings."""
        if point.folder not in self._by_hash:
            self._by_hash[point.folder] = _paths_by_hash(point.folder)
        listed = self._by_hash[point.folder].get(point.hash, [])
        # By name too, as a network file system's listing can lag.
        return [*listed, point.path] if point.path not in listed and point.path.exists() else listed

    def is_done(self, point: SweepPoint) -> bool:
        """Tell whether a point that was due has been stored since, as by a job before it was queued again."""
        _, reason, stored = self.look_up(replace(point, settings=replace(point.settings, rerun=False)))
        return stored is not None and not reason and stored.written not in point.earlier.written

    def look_up(self, point: SweepPoint) -> Lookup:
        """Find a point's best stored file, and the reason to run it again, if any. Nothing is replayed."""
        verdicts = {
            stored: reuse_verdict(point, stored) for stored in _read_undamaged(point, self.files_of(point))
        }
        if not verdicts:
            return Lookup(
                self._with_former_names(point), "the stored file is damaged" if point.path.exists() else NEW
            )
        current = [stored for stored, verdict in verdicts.items() if verdict.has_same_numbers]
        stored = newest_record(list(filter(_is_complete, current)) or current or list(verdicts))
        outdated = (
            each.path for each in verdicts if each not in (stored, *current) and each.path.stem == each.id
        )
        earlier = ExistingFiles(
            written=frozenset(each.written for each in verdicts),
            is_complete=_is_complete(stored),
            outdated=tuple(outdated),
        )
        return with_verdict(
            replace(point, stored_as=stored.path.stem, earlier=earlier), stored, verdicts[stored]
        )

    def _with_former_names(self, point: SweepPoint) -> SweepPoint:
        """Note the files that may be this run under the name that an earlier release gave it.

        Such a release had other hashes for a user's arrays and code, and may have missed hidden settings.
        """
        if not point.hidden and _settings_without_hashes(point.identity) == repr(point.identity):
            return point
        if point.folder not in self._of_earlier_formats:
            self._of_earlier_formats[point.folder] = _runs_of_earlier_formats(point.folder)
        for run in self._of_earlier_formats[point.folder]:
            known = {
                key: value
                for key, value in point.identity.items()
                if key in run.settings or key not in point.hidden
            }
            if _settings_without_hashes(known) == _settings_without_hashes(run.settings):
                earlier = point.earlier._replace(former=(*point.earlier.former, run.path))
                point = _with_stored_detail(replace(point, earlier=earlier), run)
        return point


def with_verdict(point: SweepPoint, stored: StoredFile, verdict: ReuseVerdict) -> Lookup:
    """Prepare a point for what the rule of reuse has decided about its file."""
    point = replace(point, earlier=point.earlier._replace(has_same_numbers=verdict.has_same_numbers))
    if verdict.reason and isinstance(stored, StoredRun):
        point = _with_stored_detail(point, stored)
    return Lookup(point, verdict.reason, stored)


def was_stored_meanwhile(point: SweepPoint) -> bool:
    """Tell whether another command has written this point's file since it was looked up."""
    paths = [point.path] if point.path.exists() else []
    return any(stored.written not in point.earlier.written for stored in _read_undamaged(point, paths))


def _with_stored_detail(point: SweepPoint, run: StoredRun) -> SweepPoint:
    """Make a point that runs again store all that its file did, so that nothing is lost."""
    detail = stored_detail(run)
    if "algo" in point.code.stamps and not point.earlier.has_same_numbers:
        detail = replace(detail, bounds="none")  # the user's steps may depend on `bounds`
    built_in = [
        load_measure(name) for name, stored in run.measures.items() if not stored.code and name in BUILT_IN
    ]
    return point.with_detail(replace(detail, measures=tuple(built_in)))


def _settings_without_hashes(settings: Config) -> str:
    code_hashes = ("algo.content", "loss.content", "penalty.content")
    return without_hashes({key: value for key, value in settings.items() if key not in code_hashes})


def _is_complete(stored: StoredFile) -> bool:
    return not isinstance(stored, StoredRun) or stored.status == "complete"


def _paths_by_hash(folder: Path) -> dict[str, list[Path]]:
    found = defaultdict(list)
    with suppress(OSError):
        for path in sorted(folder.glob("[!.]*-*.parquet")):
            found[path.stem.rpartition("-")[2]].append(path)
    return found


def _runs_of_earlier_formats(folder: Path) -> list[StoredRun]:
    runs = []
    for path in folder.glob("[!.]*.parquet"):
        with suppress(UserError):
            runs.append(read_run(path))
    return [run for run in runs if run.format < 3]


def _read_undamaged(point: SweepPoint, paths: list[Path]) -> list[StoredFile]:
    found = []
    for path in paths:
        try:
            found.append(read_stored(path, point.kind, verify=True))
        except ForeignFile as error:
            if path == point.path:
                raise UserError(f"{error} It has the name of this run's file, so move it away.") from None
        except (UnreadableFile, OSError):
            continue
    return found
