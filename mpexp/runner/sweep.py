"""Run the points of a sweep that are not yet stored, on this machine or through a launcher."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mpexp._internal import atomic, workers
from mpexp._internal.errors import UserError
from mpexp._internal.screen import Screen
from mpexp.config.composer import ConfigComposer
from mpexp.runner.batches import batches_for_workers, unimportable_objects
from mpexp.runner.compute import PointRunner
from mpexp.runner.messages import RunOutcome, RunProgress
from mpexp.runner.plan import Planner, unique_points
from mpexp.runner.point import SweepPoint
from mpexp.runner.reuse.replay import NOT_REPLAYED, look_up_and_replay
from mpexp.runner.reuse.rule import NEW
from mpexp.runner.reuse.stored_files import Lookup
from mpexp.store.records import failure_category

Launch = Callable[[list[SweepPoint], workers.Send], None]
Outcomes = list[tuple[SweepPoint, RunOutcome]]


class SweepResult(NamedTuple):
    points: list[SweepPoint]  # under the names of their files
    computed: int
    skipped: int
    failures: Outcomes

    def __str__(self) -> str:
        text = f"{self.computed} computed, {self.skipped} skipped as already stored"
        diverged = sum(outcome.has_diverged for _, outcome in self.failures)
        if diverged:
            text += f", {diverged} diverged"
        if len(self.failures) > diverged:
            text += f", {len(self.failures) - diverged} failed"
        if (left := len(self.points) - self.computed - self.skipped - len(self.failures)) > 0:
            text += f", {left} not run because of fail_fast"
        return text

    def errors(self) -> list[str]:
        """Return one message for each kind of failure, with a count and a command that repeats it."""
        return self._messages(diverged=False)

    def divergences(self) -> list[str]:
        """Return one message for each way in which runs diverged, with a count and a command."""
        return self._messages(diverged=True)

    def _messages(self, diverged: bool) -> list[str]:
        alike = defaultdict(list)
        for point, outcome in self.failures:
            if outcome.has_diverged == diverged:
                alike[failure_category(str(outcome.failure))].append((point, outcome))
        lines = []
        for (first, outcome), *others in alike.values():
            which = f"{len(others) + 1} runs, such as {first.title}" if others else first.title
            lines.append(f"{which}: {outcome.failure}\n  to repeat it: {first.command}")
        return lines


class StopSweep(BaseException):
    """Ends a sweep under fail_fast."""


def run_sweep(points: list[SweepPoint], composer: ConfigComposer, screen: Screen) -> SweepResult:
    """Compute and store every point that has no reusable file, and return what happened."""
    found = _look_up(points, screen)
    points = [each.point for each in found]
    due = [each.point for each in found if each.reason]
    runs = [point for point in due if point.kind == "run"]
    # Each matrix's SDP is a point of its own, stored before the runs that need it.
    planner, asked = Planner(), {point.location for point in points}
    needed = unique_points(planner.geometry_point_for_run(run) for run in runs if run.needs_sdp)
    matrices = [point for point in due if point.kind == "geometry"]
    matrices += [
        each.point for each in _look_up([p for p in needed if p.location not in asked], screen) if each.reason
    ]

    folders = {point.folder for point in matrices + runs}
    for folder in folders:
        atomic.check_writable(folder)
    outcomes: Outcomes = []
    try:
        with suppress(StopSweep):
            for what, stage in ("Geometry", matrices), ("Runs", runs):
                if stage:
                    _run_stage(
                        what,
                        stage,
                        screen,
                        _choose_launcher(stage, composer),
                        outcomes,
                        announce=len(points) > 1,
                    )
    finally:
        for folder in folders | {point.folder for point in points}:
            atomic.remove_abandoned_temporary_files(folder)

    _report_kept_runs(outcomes, screen)
    beside = {point.location: outcome.beside for point, outcome in outcomes if outcome.beside}
    points = [
        replace(point, stored_as=beside[point.location]) if point.location in beside else point
        for point in points
    ]
    computed = sum(point.location in asked and not outcome.failure for point, outcome in outcomes)
    failures = [(point, outcome) for point, outcome in outcomes if outcome.failure]
    return SweepResult(points, computed, len(points) - len(due), failures)


def _and_more(paths: list[Path]) -> str:
    return f"{paths[0]} and {len(paths) - 1} more" if len(paths) > 1 else str(paths[0])


def _report_kept_runs(outcomes: Outcomes, screen: Screen) -> None:
    if same := [point.path for point, outcome in outcomes if outcome.discarded]:
        screen.notify(
            f"Kept {_and_more(same)}: the new run ended early, and a complete one is never replaced by that."
        )
    if other := [point.path for point, outcome in outcomes if outcome.beside]:
        screen.notify(
            f"Kept {_and_more(other)}, which is complete but was made by another version of your "
            "code. The new run ended early, and is stored beside it."
        )


def _look_up(points: list[SweepPoint], screen: Screen) -> list[Lookup]:
    found = look_up_and_replay(points, screen)
    for reason in dict.fromkeys(each.reason for each in found):
        if reason not in (None, NEW):
            paths = [each.point.path for each in found if each.reason == reason]
            screen.notify(f"Running again and replacing {_and_more(paths)}: {reason}.")
        if reason == NOT_REPLAYED:
            screen.notify(
                "No edit was seen, yet the numbers have changed. So this class's other runs in the "
                "folder may be stale too. Repeat their commands."
            )
    return found


def _choose_launcher(points: list[SweepPoint], composer: ConfigComposer) -> Launch:
    stuck = unimportable_objects(points)
    first = next(iter(stuck), None)
    if len({bool(point.launcher) for point in points}) > 1:
        raise UserError("Only some points of this sweep choose a launcher. Run them in separate commands.")
    if points[0].launcher:
        if stuck:
            raise UserError(f"A launcher's jobs cannot import {first}. Put it in a module.")
        from mpexp.runner.launcher import HydraLauncher

        return HydraLauncher(composer, list(points[0].launcher))

    jobs = points[0].settings.jobs if workers.can_start_processes() else 1
    if stuck and jobs != 1:
        jobs = 1
        composer.tell(
            f"Workers cannot import {first}, so everything runs in this one process. "
            "To use all cores, put it in a module."
        )
    if points[0].settings.timeout and not workers.can_send_to_worker(list(stuck.values())):
        composer.tell(
            "The steps have to run in this process, so timeout cannot end a step that never returns."
        )

    def run_here(points: list[SweepPoint], receive: workers.Send) -> None:
        def died(point: SweepPoint, cause: str) -> None:
            receive(RunOutcome(str(point.path), cause))

        # A lone point has the cores to itself, for its set-up.
        runner = PointRunner(threads=(jobs or workers.cpu_count()) if len(points) == 1 else 1)
        workers.run_in_workers(
            runner,
            batches_for_workers(points, jobs),
            jobs,
            receive,
            died,
            tick=lambda: receive(RunProgress("", 0.0)),
        )

    return run_here


def _run_stage(
    what: str, points: list[SweepPoint], screen: Screen, launch: Launch, outcomes: Outcomes, announce: bool
) -> None:
    """Run some points with a progress bar, and append what happened to `outcomes`."""
    waiting = {str(point.path): point for point in points}
    partway: dict[str, RunProgress] = {}
    announced: set[str] = set()

    def receive(message: RunOutcome | RunProgress) -> None:
        if isinstance(message, RunProgress):
            partway[message.path] = message
        elif point := waiting.pop(message.path, None):
            partway.pop(message.path, None)
            outcomes.append((point, message))
            if message.failure and point.settings.fail_fast and not point.launcher:
                raise StopSweep
            if message.failure and announce and failure_category(message.failure) not in announced:
                announced.add(failure_category(message.failure))
                screen.notify(
                    f"{'Diverged' if message.has_diverged else 'Failed'}: {point.title}. The others go on."
                )
        done = len(points) - len(waiting) + sum(each.share for each in partway.values())
        screen.update(done, next((each.doing for each in partway.values() if each.doing), ""))

    with screen.progress(what, len(points)):
        launch(points, receive)
