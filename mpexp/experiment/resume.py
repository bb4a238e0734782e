"""Which points are already stored, and which stored files no longer stand."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mpexp.config.measures import BUILT_IN, measure_of
from mpexp.config.settings import Detail
from mpexp.engine.trace import TIMED_OUT
from mpexp.experiment.point import Earlier, Point
from mpexp.inputs.errors import UserError
from mpexp.store.decoding import read
from mpexp.store.parquet import Foreign, Unreadable
from mpexp.store.records import Stored, StoredGeometry, StoredRun, newest, users_groups
from mpexp.store.stamp import digests_now

NEW = "new"
CHANGED = "the code has changed"
MORE_DETAIL = "more detail is asked for"


class Found(NamedTuple):
    point: Point  # under its file's name
    reason: str | None  # why it must run; None if its file stands
    stored: Stored | None = None


class Shelf:
    """The stored files by their hash. Each folder is listed once."""

    def __init__(self) -> None:
        self.folders: dict[Path, dict[str, list[Path]]] = {}

    def _listed(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self.folders:
            by_hash = self.folders[folder] = defaultdict(list)
            with suppress(OSError):
                for path in sorted(folder.glob("[!.]*-*.parquet")):
                    by_hash[path.stem.rpartition("-")[2]].append(path)
        return self.folders[folder]

    def files_of(self, point: Point) -> list[Path]:
        listed = self._listed(point.folder).get(point.hash, [])
        # By name too, as a network file system's listing can lag.
        return [*listed, point.path] if point.path not in listed and point.path.exists() else listed

    def is_done(self, point: Point) -> bool:
        """Whether a point that was due has been stored since, as by a job before it was queued again."""
        _, reason, stored = self.look_up(replace(point, settings=replace(point.settings, rerun=False)))
        return stored is not None and not reason and stored.written not in point.earlier.written

    def look_up(self, point: Point) -> Found:
        sound = _sound(point, self.files_of(point))
        if not sound and (former := self._of_format_1(point)):
            return Found(replace(point, stored_as=former.path.stem), None, former)
        if not sound:
            return Found(point, "the stored file is damaged" if point.path.exists() else NEW)
        current = [stored for stored in sound if not _edit(point, stored)]
        stored = newest([each for each in current if _is_complete(each)] or current or sound)
        others = (each.path for each in sound if each not in (stored, *current) and each.path.stem == each.id)
        earlier = Earlier(
            frozenset(each.written for each in sound), _is_complete(stored), bool(current), tuple(others)
        )
        point = replace(point, stored_as=stored.path.stem, earlier=earlier)
        reason = _edit(point, stored) or _lack(point, stored)
        return Found(again(point, stored) if reason else point, reason, stored)

    def _of_format_1(self, point: Point) -> Stored | None:
        """A run stored before hidden settings were part of a name. It is taken as it is, or left alone."""
        paths = self._listed(point.folder).get(point.first_hash, []) if point.hidden else []
        fitting = (each for each in _sound(point, paths) if each.format == 1)
        return next((each for each in fitting if not (_edit(point, each) or _lack(point, each))), None)


def _sound(point: Point, paths: list[Path]) -> list[Stored]:
    found = []
    for path in paths:
        try:
            found.append(read(path, point.kind, verify=True))
        except Foreign as error:
            if path == point.path:
                raise UserError(f"{error} It has the name of this run's file, so move it away.") from None
        except (Unreadable, OSError):
            continue
    return found


def again(point: Point, stored: Stored) -> Point:
    """A point that runs again takes on its file's detail, so that none is lost."""
    if not isinstance(stored, StoredRun):
        return point
    detail = _detail(stored)
    if "algo" in point.code.stamps and not point.earlier.stands:  # the user's steps may depend on `bounds`
        detail = replace(detail, bounds="none")
    built_in = [name for name in stored.measures if name in BUILT_IN]
    return point.keeping(replace(detail, measures=tuple(map(measure_of, built_in))))


def _is_complete(stored: Stored) -> bool:
    return not isinstance(stored, StoredRun) or stored.status == "complete"


def _detail(run: StoredRun) -> Detail:
    return Detail(run.bounds_asked, run.every, run.has_iterates)


def _edit(point: Point, stored: Stored) -> str | None:
    """What has changed that the numbers depend on."""
    code = point.code
    if stored.format == 1:
        return None if stored.code == code.text and not _may_have_stalled(stored) else CHANGED
    if stored.revisions != code.revisions or stored.stamps.keys() != code.stamps.keys():
        return CHANGED
    for group, then in stored.stamps.items():
        now = code.stamps[group]
        if group == "data":  # it counts by what it gives alone
            if now.content != then.content:
                return "its data has changed"
        elif (now.loaded, now.content) != (then.loaded, then.content):
            return CHANGED
        elif any(
            digest not in ("", then.reads[name])
            for name, digest in digests_now(point.settings.out, then.reads).items()
        ):
            return "a file that its code reads has changed"
    return None


def _may_have_stalled(stored: Stored) -> bool:
    """In the releases of format 1, `rmp` could undo its own step here, where a gradient was exactly 0."""
    parts = stored.settings.get("algo._target_"), stored.settings.get("penalty.name")
    return (
        isinstance(stored, StoredRun)
        and stored.lam == 0
        and parts == ("RegularizedMatchingPursuit", "nonnegative")
    )


def _lack(point: Point, stored: Stored) -> str | None:
    """What is asked for that the file does not hold."""
    settings, limits = point.settings, point.settings.limits
    if settings.rerun:
        return "rerun=true"
    if isinstance(stored, StoredGeometry):
        is_enough = stored.sdp_rank >= limits.sdp_rank and stored.sdp_columns >= limits.sdp_columns
        return None if is_enough else MORE_DETAIL
    assert isinstance(stored, StoredRun)
    if stored.status not in ("complete", TIMED_OUT):
        return f"it {stored.status} before"
    for measure in settings.detail.measures:
        if measure.name not in stored.measures:
            return f"it lacks the measure {measure.name}"
        if stored.measures[measure.name].code != point.code.measures.get(measure.name, ""):
            return f"the measure {measure.name} has changed"
    if stored.status == TIMED_OUT:  # a shorter run in more detail would lose steps
        has_longer = settings.timeout is None or settings.timeout > (stored.timeout or 0)
        return "it timed out before, and now has longer" if has_longer else None
    asked = replace(settings.detail, measures=())
    return None if _detail(stored) | asked == _detail(stored) else MORE_DETAIL


def needs_a_replay(point: Point, stored: Stored) -> bool:
    """Whether it rests on a user's code, or on a user's file as the first releases prepared it."""
    from_a_file = stored.format == 1 and ("data" in point.code.stamps or stored.data == "arrays")
    return bool(users_groups(stored.settings) or point.code.measures or from_a_file)
