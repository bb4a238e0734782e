"""Which points are already stored, and which stored files no longer stand."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mpexp.config.settings import Detail
from mpexp.engine.trace import TIMED_OUT
from mpexp.experiment.point import Point
from mpexp.store.parquet import Unreadable
from mpexp.store.records import Stored, StoredGeometry, StoredRun, newest, read

NEW = "new"


class Shelf:
    """The stored files by their hash. Each folder is listed once."""

    def __init__(self) -> None:
        self.folders: dict[Path, dict[str, list[Path]]] = {}

    def files_of(self, point: Point) -> list[Path]:
        if point.folder not in self.folders:
            by_hash = self.folders[point.folder] = defaultdict(list)
            with suppress(OSError):
                for path in sorted(point.folder.glob("[!.]*-*.parquet")):
                    by_hash[path.stem.rpartition("-")[2]].append(path)
        listed = self.folders[point.folder].get(point.hash, [])
        # By name too, as a network file system's listing can lag.
        return [*listed, point.path] if point.path not in listed and point.path.exists() else listed

    def look_up(self, point: Point) -> tuple[Point, str | None]:
        """The point under its file's name, and why it must run; None if its file stands.

        A point that runs again takes on its file's detail, so that none is lost.
        """
        if not (paths := self.files_of(point)):
            return point, NEW
        sound = []
        for path in paths:
            with suppress(Unreadable, OSError):
                sound.append(read(path, point.kind, verify=True))
        if not sound:
            return replace(point, stored_as=paths[0].stem), "the stored file is damaged"
        stored = newest(sound)
        point = replace(point, stored_as=stored.path.stem)
        reason = _reason(point, stored)
        if reason and isinstance(stored, StoredRun):
            point = point.keeping(_detail(stored))
        return point, reason


def _detail(run: StoredRun) -> Detail:
    return Detail(run.bounds_asked, run.every, run.has_iterates)


def _reason(point: Point, stored: Stored) -> str | None:
    settings = point.settings
    if stored.code != point.code:
        return "the code has changed"
    if isinstance(stored, StoredGeometry):
        enough = (
            stored.sdp_rank >= settings.limits.sdp_rank and stored.sdp_columns >= settings.limits.sdp_columns
        )
        return None if enough else "more detail is asked for"
    assert isinstance(stored, StoredRun)
    if stored.status == TIMED_OUT:
        if settings.timeout is None or settings.timeout > (stored.timeout or 0):
            return "it timed out before, and now has longer"
        return None  # a shorter run in more detail would lose steps
    if stored.status != "complete":
        return f"it {stored.status} before"
    return None if _detail(stored) | settings.detail == _detail(stored) else "more detail is asked for"
