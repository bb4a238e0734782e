"""Bring a list of points to stored files: what is missing, in batches, here or through a launcher."""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from math import ceil, inf
from typing import NamedTuple

from mpexp.config.composer import Composer
from mpexp.experiment.plan import Planner, distinct
from mpexp.experiment.point import Point
from mpexp.experiment.resume import NEW, Shelf
from mpexp.experiment.runner import Outcome, Partway, Runner
from mpexp.inputs.errors import UserError
from mpexp.system import atomic, workers
from mpexp.system.screen import Screen

Launch = Callable[[list[Point], workers.Send], None]
Failures = list[tuple[Point, Outcome]]


class Result(NamedTuple):
    points: list[Point]  # under the names of their files
    computed: int
    skipped: int
    failures: Failures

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
            alike[outcome.failure].append(point)
        lines = []
        for failure, (first, *others) in alike.items():
            which = f"{len(others) + 1} runs, such as {first.title}" if others else first.title
            lines.append(f"{which}: {failure}\n  to repeat it: {first.command}")
        return lines


class Stop(BaseException):
    """Ends a sweep under fail_fast."""


def batches(points: list[Point], count: int) -> list[list[Point]]:
    """About `count` batches or more, each on one set of data, with equal problems side by side."""
    by_data = defaultdict(list)
    for point in points:
        by_data[point.data_key].append(point)
    most_points, most_work = ceil(len(points) / count), work(points) / count
    cut: list[list[Point]] = []
    for group in by_data.values():
        load = inf
        for point in sorted(group, key=lambda point: point.problem_key):
            if load >= most_work or len(cut[-1]) >= most_points:
                cut.append([])
                load = 0
            cut[-1].append(point)
            load += work([point])
    return sorted(cut, key=work, reverse=True)


def work(batch: list[Point]) -> int:
    """A rough size, so that the longest batches do not come last."""
    steps = (min(point.settings.iters, 200_000) if point.kind == "run" else 0 for point in batch)
    return sum(point.n * point.d * (min(point.n, point.d) + k) for point, k in zip(batch, steps, strict=True))


def execute(points: list[Point], composer: Composer, screen: Screen) -> Result:
    looked_up = _look_up(points, screen)
    points, missing = [point for point, _ in looked_up], [point for point, due in looked_up if due]
    runs = [point for point in missing if point.kind == "run"]
    # Each matrix's SDP is a point of its own, stored before the runs that need it.
    planner, asked = Planner(), {point.place for point in points}
    needed = distinct(planner.geometry_of(run) for run in runs if run.needs_sdp)
    matrices = [point for point in missing if point.kind == "geometry"]
    matrices += [point for point, due in _look_up([p for p in needed if p.place not in asked], screen) if due]
    folders = {point.folder for point in matrices + runs}
    for folder in folders:
        atomic.check_writable(folder)
    outcomes: Failures = []
    try:
        with suppress(Stop):
            for what, stage in ("Geometry", matrices), ("Runs", runs):
                if stage:
                    _stage(what, stage, screen, _launch(stage, composer), outcomes, announce=len(points) > 1)
    finally:
        for folder in folders | {point.folder for point in points}:
            atomic.discard_abandoned(folder)
    computed = sum(point.place in asked and not outcome.failure for point, outcome in outcomes)
    failures = [(point, outcome) for point, outcome in outcomes if outcome.failure]
    return Result(points, computed, len(points) - len(missing), failures)


def _look_up(points: list[Point], screen: Screen) -> list[tuple[Point, str | None]]:
    shelf = Shelf()
    found = [shelf.look_up(point) for point in points]
    for reason, count in Counter(reason for _, reason in found).items():
        if reason not in (None, NEW):
            first = next(point.path for point, why in found if why == reason)
            more = f" and {count - 1} more" if count > 1 else ""
            screen.tell(f"Running again and replacing {first}{more}: {reason}.")
    return found


def _launch(points: list[Point], composer: Composer) -> Launch:
    given = {
        id(part.instance): part
        for point in points
        for part in point.settings.parts
        if part.instance is not None
    }
    stuck = [part for part in given.values() if not workers.can_import(part.instance)]
    if len({bool(point.launcher) for point in points}) > 1:
        raise UserError("Only some points of this sweep choose a launcher. Run them in separate commands.")
    if points[0].launcher:
        if stuck:
            raise UserError(f"A launcher's jobs cannot import {stuck[0].name}. Put its class in a module.")
        from mpexp.experiment.launcher import HydraLaunch

        return HydraLaunch(composer, list(points[0].launcher))
    jobs = points[0].settings.jobs
    if stuck and jobs != 1:
        jobs = 1
        composer.tell(
            f"Workers cannot import {stuck[0].name}, so everything runs in this one process. "
            "To use all cores, put its class in a module."
        )
    if points[0].settings.timeout and not workers.can_take([part.instance for part in stuck]):
        composer.tell(
            f"For the same reason, timeout cannot end a step of {stuck[0].name} that never returns."
        )

    def run_here(points: list[Point], receive: workers.Send) -> None:
        cut = batches(points, 1 if jobs == 1 else 4 * (jobs or workers.cores()))

        def died(point: Point, cause: str) -> None:
            receive(Outcome(str(point.path), cause))

        # A lone point has the cores to itself, for its set-up.
        runner = Runner(threads=(jobs or workers.cores()) if len(points) == 1 else 1)
        workers.share_out(runner, cut, jobs, receive, died, tick=lambda: receive(Partway("", 0.0)))

    return run_here


def _stage(
    what: str, points: list[Point], screen: Screen, launch: Launch, outcomes: Failures, announce: bool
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
            if message.failure and announce and message.failure not in announced:
                announced.add(message.failure)
                screen.tell(f"Failed: {point.title}. The others go on.")
        done = len(points) - len(waiting) + sum(each.share for each in partway.values())
        screen.show(done, next((each.doing for each in partway.values() if each.doing), ""))

    with screen.progress(what, len(points)):
        launch(points, receive)
