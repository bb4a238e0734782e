"""State the rule that decides whether a stored run can stand for a point of a sweep."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mpexp.config.settings import RecordingOptions
from mpexp.runner.point import SweepPoint
from mpexp.runner.steps.stepper import TIMED_OUT
from mpexp.store.fingerprints import current_digests
from mpexp.store.records import StoredFile, StoredGeometry, StoredRun, user_defined_parts

NEW = "new"
CHANGED = "the code has changed"
DATA_CHANGED = "its data has changed"
MORE_DETAIL = "more detail is asked for"


class ReuseVerdict(NamedTuple):
    reason: str | None  # why the point must run, or None if the stored file is reused
    has_same_numbers: bool  # whether the point would give the stored numbers again


def reuse_verdict(
    point: SweepPoint,
    stored: StoredFile,
    replay: Callable[[SweepPoint, StoredFile], str | None] | None = None,
) -> ReuseVerdict:
    """Decide whether a file with a point's settings can be reused. This is the whole rule.

    The file is reused if all three of these hold:

    1. Nothing that its numbers depend on has changed: mpexp's revisions, the user's code, or a file.
    2. It holds everything that is asked for, such as a measure or a longer timeout.
    3. If it rests on the user's code, its first steps come out the same again. This is tested only when
       `replay` is given, because it has to run that code.
    """
    if change := _change(point, stored):
        return ReuseVerdict(change, has_same_numbers=False)
    if lack := _lack(point, stored):
        return ReuseVerdict(lack, has_same_numbers=True)
    if replay and (difference := replay(point, stored)):
        return ReuseVerdict(difference, has_same_numbers=False)
    return ReuseVerdict(None, has_same_numbers=True)


def needs_replay(point: SweepPoint, stored: StoredFile) -> bool:
    """Tell whether a file rests on the user's code, or on the user's data as format 1 prepared it."""
    has_old_data = stored.format == 1 and ("data" in point.code.stamps or stored.data == "arrays")
    return bool(user_defined_parts(stored.settings) or point.code.measures or has_old_data)


def _change(point: SweepPoint, stored: StoredFile) -> str | None:
    """Say what has changed that the stored numbers depend on, if anything has."""
    if not stored.revisions:
        return "it was stored by a release that identified your code in another way"
    if stored.revisions != point.code.revisions or _may_have_stalled(stored):
        return CHANGED
    if stored.format == 2 and "penalty" in stored.stamps:
        return "the optimum under your penalty is now found more reliably"
    for group, then in stored.stamps.items():
        now = point.code.stamps[group]
        if group == "data":  # a data set counts only by the data that it gives
            if now.content != then.content:
                return DATA_CHANGED
            continue
        if (now.loaded, now.content) != (then.loaded, then.content):
            return CHANGED
        digests = current_digests(point.settings.out, then.reads)
        was_unseen = stored.format == 2 and now.reads.keys() - then.reads.keys()
        if was_unseen or any(digests[name] not in ("", digest) for name, digest in then.reads.items()):
            return "a file that its code reads has changed"
    return None


def _may_have_stalled(stored: StoredFile) -> bool:
    """Tell whether a run may have hit a fault of format 1: `rmp` undid its step at a zero gradient."""
    parts = stored.settings.get("algo._target_"), stored.settings.get("penalty.name")
    is_unpenalised = isinstance(stored, StoredRun) and stored.lam == 0
    return stored.format == 1 and is_unpenalised and parts == ("RegularizedMatchingPursuit", "nonnegative")


def _lack(point: SweepPoint, stored: StoredFile) -> str | None:
    """Say what is asked for that the file does not hold, if anything is."""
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
        return "it timed out before, and now has a longer timeout" if has_longer else None
    detail = stored_detail(stored)
    return None if detail | replace(settings.detail, measures=()) == detail else MORE_DETAIL


def stored_detail(run: StoredRun) -> RecordingOptions:
    """Return how much of a run was stored, apart from its measures."""
    return RecordingOptions(run.bounds_asked, run.every, run.has_iterates)
