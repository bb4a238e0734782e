"""Bring a list of points to stored files: what is missing, in batches, here or through a launcher."""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mpexp.config.composer import Composer
from mpexp.experiment.batches import batches
from mpexp.experiment.messages import Outcome, Partway
from mpexp.experiment.plan import Planner, distinct
from mpexp.experiment.point import Earlier, Point
from mpexp.experiment.replay import NOT_REPLAYED, Replayer
from mpexp.experiment.resume import NEW, Found, Shelf, again, needs_a_replay
from mpexp.experiment.runner import Runner
from mpexp.inputs.errors import UserError
from mpexp.store.records import without_numbers
from mpexp.system import atomic, workers
from mpexp.system.screen import Screen

BATCHES_A_WORKER = 4  # enough to even out their loads

Launch = Callable[[list[Point], workers.Send], None]
Outcomes = list[tuple[Point, Outcome]]


class Result(NamedTuple):
    points: list[Point]  # under the names of their files
    computed: int
    skipped: int
    failures: Outcomes

    def __str__(self) -> str:
        text = f"{self.computed} computed, {self.skipped} skipped as already stored"
        if self.failures:
            text += f", {len(self.failures)} failed"
        if (left := len(self.points) - self.computed - self.skipped - len(self.failures)) > 0:
            text += f", {left} not run because of fail_fast"
        return text

    def errors(self) -> list[str]:
        """Equal failures once, with a count and one command."""
        alike = defaultdict(list)
        for point, outcome in self.failures:
            alike[without_numbers(str(outcome.failure))].append((point, outcome))
        lines = []
        for (first, outcome), *others in alike.values():
            which = f"{len(others) + 1} runs, such as {first.title}" if others else first.title
            lines.append(f"{which}: {outcome.failure}\n  to repeat it: {first.command}")
        return lines


class Stop(BaseException):
    """Ends a sweep under fail_fast."""


def execute(points: list[Point], composer: Composer, screen: Screen) -> Result:
    found = _look_up(points, screen)
    points = [each.point for each in found]
    due = [each.point for each in found if each.reason]
    runs = [point for point in due if point.kind == "run"]
    # Each matrix's SDP is a point of its own, stored before the runs that need it.
    planner, asked = Planner(), {point.place for point in points}
    needed = distinct(planner.geometry_of(run) for run in runs if run.needs_sdp)
    matrices = [point for point in due if point.kind == "geometry"]
    matrices += [
        each.point for each in _look_up([p for p in needed if p.place not in asked], screen) if each.reason
    ]

    folders = {point.folder for point in matrices + runs}
    for folder in folders:
        atomic.check_writable(folder)
    outcomes: Outcomes = []
    try:
        with suppress(Stop):
            for what, stage in ("Geometry", matrices), ("Runs", runs):
                if stage:
                    _stage(what, stage, screen, _launch(stage, composer), outcomes, announce=len(points) > 1)
    finally:
        for folder in folders | {point.folder for point in points}:
            atomic.discard_abandoned(folder)

    _tell_of_kept_runs(outcomes, screen)
    beside = {point.place: outcome.beside for point, outcome in outcomes if outcome.beside}
    points = [
        replace(point, stored_as=beside[point.place]) if point.place in beside else point for point in points
    ]
    computed = sum(point.place in asked and not outcome.failure for point, outcome in outcomes)
    failures = [(point, outcome) for point, outcome in outcomes if outcome.failure]
    return Result(points, computed, len(points) - len(due), failures)


def _and_more(paths: list[Path]) -> str:
    return f"{paths[0]} and {len(paths) - 1} more" if len(paths) > 1 else str(paths[0])


def _tell_of_kept_runs(outcomes: Outcomes, screen: Screen) -> None:
    if same := [point.path for point, outcome in outcomes if outcome.discarded]:
        screen.tell(
            f"Kept {_and_more(same)}: the new run ended early, and a complete one is never replaced by that."
        )
    if other := [point.path for point, outcome in outcomes if outcome.beside]:
        screen.tell(
            f"Kept {_and_more(other)}, which is complete but of other code. The new run ended early, "
            "and is stored beside it."
        )


def _look_up(points: list[Point], screen: Screen) -> list[Found]:
    shelf = Shelf()
    found = _replayed([shelf.look_up(point) for point in points], screen)
    for reason in dict.fromkeys(each.reason for each in found):
        if reason not in (None, NEW):
            paths = [each.point.path for each in found if each.reason == reason]
            screen.tell(f"Running again and replacing {_and_more(paths)}: {reason}.")
        if reason == NOT_REPLAYED:
            screen.tell(
                "No edit was seen, so this part's other runs in the folder may be stale too. "
                "Repeat their commands."
            )
    return found


def _replayed(found: list[Found], screen: Screen) -> list[Found]:
    """The same, but with a reason to run for each file that fails its replay."""
    doubted = {
        each.point.place: each
        for each in found
        if each.stored and not each.reason and needs_a_replay(each.point, each.stored)
    }
    reasons: dict[tuple[Path, str], str | None] = {}

    def receive(message: tuple[tuple[Path, str], str | None]) -> None:
        reasons[message[0]] = message[1]
        screen.show(len(reasons))

    if doubted:
        points = [each.point for each in doubted.values()]
        jobs = 1 if _unimportable(points) else points[0].settings.jobs
        cut = [[doubted[point.place] for point in batch] for batch in _batches(points, jobs)]
        with screen.progress("Replaying", len(points)):
            workers.share_out(
                Replayer(), cut, jobs, receive, lambda each, _: receive((each.point.place, NOT_REPLAYED))
            )
    # A file of format 1 may fit several points that differ in hidden settings. It can stand for only one.
    claims = Counter(each.point.path for each in doubted.values() if not reasons[each.point.place])

    def settled(each: Found) -> Found:
        point, reason = each.point, reasons.get(each.point.place)
        if each.stored and each.stored.hash != point.hash and (reason or claims[point.path] > 1):
            return Found(replace(point, stored_as=None, earlier=Earlier()), NEW)
        if each.stored and reason:
            return Found(
                again(replace(point, earlier=point.earlier._replace(stands=False)), each.stored), reason
            )
        return each

    return [settled(each) for each in found]


def _unimportable(points: list[Point]) -> dict[str, object]:
    """The objects from Python that another process could not rebuild, by name."""
    given = {
        id(part.instance): (part.name, part.instance) for point in points for part in point.settings.parts
    }
    given |= {
        id(m.function): (m.name, m.function) for point in points for m in point.settings.detail.measures
    }
    return {name: thing for name, thing in given.values() if not workers.can_import(thing)}


def _batches(points: list[Point], jobs: int | None) -> list[list[Point]]:
    return batches(points, 1 if jobs == 1 else BATCHES_A_WORKER * (jobs or workers.cores()))


def _launch(points: list[Point], composer: Composer) -> Launch:
    stuck = _unimportable(points)
    first = next(iter(stuck), None)
    if len({bool(point.launcher) for point in points}) > 1:
        raise UserError("Only some points of this sweep choose a launcher. Run them in separate commands.")
    if points[0].launcher:
        if stuck:
            raise UserError(f"A launcher's jobs cannot import {first}. Put it in a module.")
        from mpexp.experiment.launcher import HydraLaunch

        return HydraLaunch(composer, list(points[0].launcher))

    jobs = points[0].settings.jobs if workers.may_have_children() else 1
    if stuck and jobs != 1:
        jobs = 1
        composer.tell(
            f"Workers cannot import {first}, so everything runs in this one process. "
            "To use all cores, put it in a module."
        )
    if points[0].settings.timeout and not workers.can_take(list(stuck.values())):
        composer.tell(
            "There is no other process to take the steps, so timeout cannot end one that never returns."
        )

    def run_here(points: list[Point], receive: workers.Send) -> None:
        def died(point: Point, cause: str) -> None:
            receive(Outcome(str(point.path), cause))

        # A lone point has the cores to itself, for its set-up.
        runner = Runner(threads=(jobs or workers.cores()) if len(points) == 1 else 1)
        workers.share_out(
            runner, _batches(points, jobs), jobs, receive, died, tick=lambda: receive(Partway("", 0.0))
        )

    return run_here


def _stage(
    what: str, points: list[Point], screen: Screen, launch: Launch, outcomes: Outcomes, announce: bool
) -> None:
    waiting = {str(point.path): point for point in points}
    partway: dict[str, Partway] = {}
    announced: set[str] = set()

    def receive(message: Outcome | Partway) -> None:
        if isinstance(message, Partway):
            partway[message.path] = message
        elif point := waiting.pop(message.path, None):
            partway.pop(message.path, None)
            outcomes.append((point, message))
            if message.failure and point.settings.fail_fast and not point.launcher:
                raise Stop
            if message.failure and announce and without_numbers(message.failure) not in announced:
                announced.add(without_numbers(message.failure))
                screen.tell(f"Failed: {point.title}. The others go on.")
        done = len(points) - len(waiting) + sum(each.share for each in partway.values())
        screen.show(done, next((each.doing for each in partway.values() if each.doing), ""))

    with screen.progress(what, len(points)):
        launch(points, receive)
