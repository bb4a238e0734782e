"""Bring a list of points to stored files: what is missing, in batches, here or through a launcher."""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from math import ceil
from typing import NamedTuple, Protocol

from mpexp import atomic, workers
from mpexp.experiment.plan import geometry_of
from mpexp.experiment.point import Point
from mpexp.experiment.resume import NEW, reason_to_run
from mpexp.experiment.runner import Outcome, Partway, Runner

Launch = Callable[[list[Point], workers.Send], None]


class Screen(Protocol):
    def tell(self, message: str) -> None: ...
    def progress(self, what: str, total: int) -> AbstractContextManager[None]: ...
    def show(self, done: float) -> None: ...


class Result(NamedTuple):
    computed: int
    skipped: int
    failures: list[tuple[Point, Outcome]]


def batches(points: list[Point], count: int) -> list[list[Point]]:
    """About `count` batches or more, each on one set of data, with equal problems side by side."""
    by_data = defaultdict(list)
    for point in points:
        by_data[point.data_key].append(point)
    size = ceil(len(points) / count)
    cut = []
    for group in by_data.values():
        group.sort(key=lambda point: point.problem_key)
        cut += [group[i : i + size] for i in range(0, len(group), size)]
    return sorted(cut, key=work, reverse=True)


def work(batch: list[Point]) -> int:
    """A rough size, so that the longest batches do not come last."""
    return sum(point.config["data"]["n"] * point.config["data"]["d"] for point in batch)


def run_here(points: list[Point], receive: workers.Send) -> None:
    jobs = points[0].config["jobs"]
    cut = batches(points, 1 if jobs == 1 else 4 * (jobs or workers.cores()))

    def died(point: Point, cause: str) -> None:
        receive(Outcome(str(point.path), cause))

    workers.share_out(Runner(), cut, jobs, receive, died, tick=lambda: receive(Partway("", 0.0)))


def execute(points: list[Point], screen: Screen, launch: Launch = run_here) -> Result:
    missing = _missing(points, screen)
    runs = [point for point in missing if point.kind == "run"]
    # Each matrix's SDP is a point of its own, stored before the runs that need it.
    needed = {
        point.path: point for point in (geometry_of(run) for run in runs if run.config["bounds"] == "sdp")
    }
    for point in points:
        needed.pop(point.path, None)
    matrices = [point for point in missing if point.kind == "geometry"] + _missing(
        list(needed.values()), screen
    )
    folders = {point.path.parent for point in matrices + runs}
    for folder in folders:
        atomic.check_writable(folder)
    failures = []
    try:
        for what, stage in ("Geometry", matrices), ("Runs", runs):
            if stage:
                failures += _stage(what, stage, screen, launch, announce=len(points) > 1)
    finally:
        for folder in folders | {point.path.parent for point in points}:
            atomic.discard_abandoned(folder)
    asked = {point.path for point in points}
    failed = sum(point.path in asked for point, _ in failures)
    return Result(len(missing) - failed, len(points) - len(missing), failures)


def _missing(points: list[Point], screen: Screen) -> list[Point]:
    reasons = [reason_to_run(point) for point in points]
    for reason, count in Counter(reasons).items():
        if reason not in (None, NEW):
            first = points[reasons.index(reason)].path
            screen.tell(
                f"Running again and replacing {first}{f' and {count - 1} more' * (count > 1)}: {reason}."
            )
    return [point for point, reason in zip(points, reasons, strict=True) if reason]


def _stage(
    what: str, points: list[Point], screen: Screen, launch: Launch, announce: bool
) -> list[tuple[Point, Outcome]]:
    waiting = {str(point.path): point for point in points}
    partway: dict[str, float] = {}
    failures = []

    def receive(message: Outcome | Partway) -> None:
        if isinstance(message, Partway):
            partway[message.path] = message.share
        elif point := waiting.pop(message.path, None):
            partway.pop(message.path, None)
            if message.failure:
                failures.append((point, message))
                if announce:
                    screen.tell(f"Failed: {point.title}: {message.failure}")
        screen.show(len(points) - len(waiting) + sum(partway.values()))

    with screen.progress(what, len(points)):
        launch(points, receive)
    return failures
