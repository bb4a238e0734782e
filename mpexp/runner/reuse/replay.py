"""Take the first steps of a stored run again, to find edits that no fingerprint can see."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from mpexp._internal import workers
from mpexp._internal.arrays import Floats
from mpexp._internal.screen import Screen
from mpexp._internal.workers import Send
from mpexp.problem.problem import Problem
from mpexp.runner.batches import batches_for_workers, unimportable_objects
from mpexp.runner.measures import MeasureEvaluator
from mpexp.runner.point import SweepPoint
from mpexp.runner.problem_cache import ProblemCache, stepper_for
from mpexp.runner.reuse.rule import DATA_CHANGED, ReuseVerdict, needs_replay, reuse_verdict
from mpexp.runner.reuse.stored_files import Lookup, StoredFiles, with_verdict
from mpexp.runner.steps.stepper import StepSchedule
from mpexp.runner.steps.timeout import blocks_with_timeout
from mpexp.store.parquet import UnreadableFile
from mpexp.store.records import StoredFile, StoredRun
from mpexp.store.runs import concatenate_rows, read_trace
from mpexp.theory.geometry import with_constants

STEPS = 100  # a hundredth of a usual run
BUDGET = 5  # for a solver, each of whose rows is a whole call
AGREEMENT = 1e-11  # of a column's largest entry: two processors round more alike than this
NOT_REPLAYED = "its first steps no longer come out the same"


def look_up_and_replay(points: list[SweepPoint], screen: Screen) -> list[Lookup]:
    """Decide for each point whether its stored file is reused, replaying in workers those that need it."""
    files = StoredFiles()
    found = {point.location: files.look_up(point) for point in points}
    doubted = [
        point
        for point, reason, stored in found.values()
        if stored and not reason and needs_replay(point, stored)
    ]
    replayed = count(1)

    def receive(message: tuple[tuple[Path, str], ReuseVerdict]) -> None:
        location, verdict = message
        point, _, stored = found[location]
        assert stored
        found[location] = with_verdict(point, stored, verdict)
        screen.update(next(replayed))

    def died(lookup: Lookup, cause: str) -> None:
        receive((lookup.point.location, ReuseVerdict(NOT_REPLAYED, has_same_numbers=False)))

    if doubted:
        jobs = 1 if unimportable_objects(doubted) else doubted[0].settings.jobs
        batches = [[found[point.location] for point in batch] for batch in batches_for_workers(doubted, jobs)]
        with screen.progress("Replaying", len(doubted)):
            workers.run_in_workers(Replayer(), batches, jobs, receive, died)
    return list(found.values())


class Replayer:
    """A worker's task that applies the rule of reuse to a stored run, with its replay."""

    def __init__(self) -> None:
        self.problems = ProblemCache()

    def __call__(self, lookup: Lookup, send: Send) -> None:
        assert lookup.stored
        send((lookup.point.location, reuse_verdict(lookup.point, lookup.stored, self._difference)))

    def _difference(self, point: SweepPoint, stored: StoredFile) -> str | None:
        with suppress(Exception):  # the run itself will say what is wrong
            if self.problems.data(point).fingerprint != stored.data_fingerprint:
                return DATA_CHANGED
            if not isinstance(stored, StoredRun):
                return None
            # As the stored run had it: code that names mu1 has `bounds` in its fingerprint.
            problem = self.problems.problem_with_optimum(point).problem
            problem = with_constants(problem, stored.bounds_asked, point.settings.sdp)
            if stored.format == 1 and problem.spectral and stored.rank not in (None, problem.matrix.rank):
                return DATA_CHANGED
            if self._replays(point, problem, stored):
                return None
        return NOT_REPLAYED

    def _replays(self, point: SweepPoint, problem: Problem, stored: StoredRun) -> bool:
        rows = next(read_trace(stored.path))
        early = np.count_nonzero(rows.iteration <= (BUDGET if stored.unit else STEPS))
        rows = rows.take(slice(max(int(early), 2)))
        measures = [measure for measure in point.settings.detail.measures if not measure.is_built_in]
        best = self.problems.problem_with_optimum(point).find_optimum() if measures else None
        schedule = StepSchedule(int(rows.iteration[-1]), timeout=point.settings.timeout)
        stepper = stepper_for(
            point.settings, problem, replace(schedule, longest=1) if measures else schedule, best
        )
        objective: dict[int, float] = {}
        values: list[dict[str, Floats]] = []
        evaluator = best and MeasureEvaluator(measures, problem, best, point.settings.seed)
        for block in blocks_with_timeout(stepper):
            objective |= zip(block.iteration.tolist(), block.objective.tolist(), strict=True)
            if evaluator and block.iteration[-1] in rows.iteration:
                values.append(evaluator.columns(block.iteration[-1:], [block.alpha]))
        pairs = [(np.array([objective[k] for k in rows.iteration.tolist()]), rows.objective)]
        pairs += [
            (np.concatenate([row[each.name] for row in values]), rows.more[each.name]) for each in measures
        ]
        return all(_agree_within_rounding(now, then) for now, then in pairs)


def is_same_trace(new: Path, old: Path) -> bool:
    """Tell whether a stored run holds every step of an older one, with the same objective."""
    try:
        now, then = (concatenate_rows(list(read_trace(path))) for path in (new, old))
    except UnreadableFile:
        return False
    shared = np.isin(now.iteration, then.iteration)
    return shared.sum() == then.iteration.size and _agree_within_rounding(
        now.objective[shared], then.objective
    )


def _agree_within_rounding(now: Floats, then: Floats) -> bool:
    size = np.abs(then[np.isfinite(then)]).max(initial=0)
    return bool(np.allclose(now, then, rtol=0, atol=AGREEMENT * size))
