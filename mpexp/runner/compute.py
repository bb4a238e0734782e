"""Compute one point of a sweep, and store its result."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from math import inf
from pathlib import Path
from time import monotonic

import numpy as np

from mpexp._internal import atomic
from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.errors import UserError, error_message, user_code_location
from mpexp._internal.workers import Send
from mpexp.algorithms.guarantees import BoundHookError, global_bound, local_bound, random_matrix_estimate
from mpexp.algorithms.method import Algorithm
from mpexp.algorithms.solver import Solver
from mpexp.algorithms.unused_settings import passes_per_step
from mpexp.runner import metadata
from mpexp.runner.messages import RunOutcome, RunProgress
from mpexp.runner.point import SweepPoint
from mpexp.runner.problem_cache import ProblemCache, stepper_for
from mpexp.runner.recorder import GROUP_ENTRIES, Columns, TraceRecorder
from mpexp.runner.reuse.replay import is_same_trace
from mpexp.runner.reuse.stored_files import StoredFiles, was_stored_meanwhile
from mpexp.runner.steps.clock import on_compiling
from mpexp.runner.steps.stepper import TIMED_OUT, StepFailure, Stepper, StepSchedule
from mpexp.runner.steps.timeout import blocks_with_timeout
from mpexp.runner.stored_constants import StoredConstants
from mpexp.store.decoding import read_run
from mpexp.store.fingerprints import absolute_path, digests_by_relative_path
from mpexp.store.geometry import write_geometry
from mpexp.store.parquet import Metadata
from mpexp.store.records import LOGGED
from mpexp.store.runs import BOUND, read_trace, trace_writer
from mpexp.theory.bound import Bound
from mpexp.theory.geometry import compute_geometry

CLOCK_GROWTH = 0.25  # about ten readings a decade of steps
QUICK_TO_FACTORISE = 200  # rows or columns
REPORT_EVERY = 0.2  # seconds

ReportProgress = Callable[[str, float], None]  # what takes the time, and the share that is done


class PointRunner:
    """Computes and stores points one after another, sharing data and optima between them."""

    def __init__(self, threads: int = 1) -> None:
        self.problems, self.constants = ProblemCache(threads), StoredConstants()

    def __call__(self, point: SweepPoint, send: Send) -> None:
        doing = ""

        def say(activity: str, share: float) -> None:
            nonlocal doing
            doing = activity
            send(RunProgress(str(point.path), share, activity))

        def say_compiling(has_begun: bool) -> None:
            send(RunProgress(str(point.path), 0.0, "compiling" if has_begun else doing))

        try:
            with on_compiling(say_compiling):
                outcome = (
                    self._compute_geometry(point, say)
                    if point.kind == "geometry"
                    else self._compute_run(point, say)
                )
        except Exception as error:  # one point's failure must not end the others
            outcome = RunOutcome(str(point.path), error_message(error) + user_code_location(error))
        send(outcome)

    def _compute_geometry(self, point: SweepPoint, say: ReportProgress) -> RunOutcome:
        data = self.problems.data(point)
        say("solving the SDP", 0.0)
        row = asdict(compute_geometry(data.working_matrix(point), point.settings.sdp))
        first = {key: row.pop(key) for key in list(row) if not key.endswith("_estimate")}
        write_geometry(point.path, first | row, metadata.point_metadata(point, data.fingerprint))
        return RunOutcome(str(point.path), None, stored=True)

    def _compute_run(self, point: SweepPoint, say: ReportProgress) -> RunOutcome:
        """Compute a run. If another command stores it meanwhile, go on from that file."""
        while True:
            with atomic.temporary_path(point.path) as temporary:
                failure = self._write(point, temporary, say)
                with atomic.locked(point.folder):
                    if not was_stored_meanwhile(point):
                        return _keep(point, temporary, failure)
            point, reason, _ = StoredFiles().look_up(point)
            if not reason:
                return RunOutcome(str(point.path), None, stored=True)

    def _write(self, point: SweepPoint, path: Path, say: ReportProgress) -> StepFailure | None:
        settings, posed = point.settings, self.problems.problem_with_optimum(point)
        say("finding the optimum", 0.0)
        with self.problems.all_threads(point):
            best = posed.find_optimum(lambda: say("finding the optimum", 0.0))
            problem, mu1_by = self.constants.attach(point, posed.problem)
            if problem.spectral and min(problem.n, problem.d) > QUICK_TO_FACTORISE:
                say("factorising P; bounds=basic skips this", 0.0)
                _ = problem.matrix.spectrum
        trace = stepper_for(settings, problem, _step_schedule(point), best)
        if stamp := point.code.stamps.get("algo"):
            trace.watch.add_if_unchanged(absolute_path(settings.out, name) for name in stamp.reads)
        stored: Metadata = {"passes": passes_per_step(trace.algorithm, problem)}
        tabulated = _tabulated_bound(point, trace)
        columns, stored["measures"] = _carried_measures(point)
        if tabulated:
            columns[BOUND] = lambda k: tabulated.at(k, np.nan)
        # A solver's rows are few already.
        detail = replace(settings.detail, every=1) if isinstance(trace.algorithm, Solver) else settings.detail
        with trace_writer(path, stored) as file:
            recorder = TraceRecorder(file, trace, detail, columns)
            failure, read = _record_steps(trace, recorder, say)
            last, late_failure = recorder.finish()
            failure = failure or late_failure or _limit_failure(point, trace, recorder)
            if failure and failure.status != TIMED_OUT:
                recorder.since = None
            try:
                bounds = [tabulated] if tabulated else _final_bounds(point, trace, recorder)
            except UserError as error:  # the trace is sound, and is kept
                bounds, failure = [], failure or StepFailure("failed", recorder.steps, str(error))
            stored["measures"] |= {
                key: {"code": LOGGED, "last": value} for key, value in recorder.logged.items()
            }
            for each in detail.measures:
                code = point.code.measures.get(each.name, "")
                stored["measures"][each.name] = {"code": code, "last": last.more[each.name].item()}
            stored |= metadata.problem_metadata(point, posed, problem, mu1_by)
            stored |= metadata.trace_metadata(trace, recorder, last)
            stored |= metadata.bounds_metadata(bounds, recorder)
            stored |= metadata.point_metadata(point, self.problems.data(point).fingerprint)
            if isinstance(trace.algorithm, Solver):
                stored["versions"] |= trace.algorithm._versions()
            if "algo" in stored["parts"]:
                stored["parts"]["algo"]["reads"] = digests_by_relative_path(
                    settings.out, read | trace.watch.read
                )
            if failure:
                stored |= metadata.failure_metadata(failure, tabulated)
                stored["id"] = point.spare_name if point.earlier.is_complete else point.name
        return failure


def _keep(point: SweepPoint, temporary: Path, failure: StepFailure | None) -> RunOutcome:
    """Give a new run its name. One that ended early never replaces a complete one."""
    is_error = failure is not None and failure.status != TIMED_OUT
    outcome = RunOutcome(str(point.path), str(failure) if is_error else None, stored=True)
    if failure and point.earlier.is_complete:
        if point.earlier.has_same_numbers:
            return outcome._replace(discarded=True)
        atomic.rename(temporary, point.path.with_stem(point.spare_name))
        return outcome._replace(beside=point.spare_name)
    atomic.rename(temporary, point.path)
    replaced = [path for path in point.earlier.former if is_same_trace(point.path, path)]
    for path in replaced if failure else [*replaced, *point.earlier.outdated]:
        path.unlink(missing_ok=True)
    return outcome


def _limit_failure(point: SweepPoint, trace: Stepper, recorder: TraceRecorder) -> StepFailure | None:
    """Return a failure if a run that only `max_passes` should end was cut off by a limit on its size."""
    if point.settings.iters is None and not trace.stopped_by and recorder.steps >= point.step_limit:
        key = "steps" if point.step_limit == point.settings.limits.steps else "iterates"
        return StepFailure("failed", recorder.steps, f"limits.{key} was reached before max_passes. Raise it")
    return None


def _step_schedule(point: SweepPoint) -> StepSchedule:
    settings, detail = point.settings, point.settings.detail
    schedule = StepSchedule(
        iters=point.step_limit,
        max_passes=settings.max_passes,
        tol=settings.tol,
        growth=CLOCK_GROWTH,
        align=detail.every,
        cache_bytes=settings.limits.gram_megabytes << 20,
        timeout=settings.timeout,
    )
    if detail.iterates:  # a block's iterates are held at once
        return replace(schedule, longest=detail.every * max(GROUP_ENTRIES // point.d, 1))
    return schedule


def _record_steps(
    trace: Stepper, recorder: TraceRecorder, say: ReportProgress
) -> tuple[StepFailure | None, frozenset[Path]]:
    """Give what ended the run early, if anything, and the files that the method read."""
    read, reported = frozenset[Path](), monotonic()
    say("", 0.0)
    try:
        for block in blocks_with_timeout(trace):
            recorder.add(block)
            read = block.read
            if monotonic() - reported > REPORT_EVERY:
                reported = monotonic()
                of_passes = (block.total_passes or 0) / (trace.schedule.max_passes or inf)
                say("", min(max(block.iteration[-1] / max(trace.schedule.iters, 1), of_passes), 1))
    except StepFailure as error:
        if not recorder.parts:  # there is nothing to store
            raise
        return error, read
    return None, read


def _tabulated_bound(point: SweepPoint, trace: Stepper) -> Bound | None:
    """Ask for a user's bound before the steps: to refuse a wrong one, and to store `Bound.of`."""
    assert trace.best
    if point.settings.detail.bounds == "none" or "algo" not in point.code.stamps:
        return None
    bound = None
    with suppress(BoundHookError), trace.watch:
        bound = global_bound(point.settings.algo.build(Algorithm), trace.problem, trace.start, trace.best)
    if not (bound and bound.tabulated):
        return None
    bound.at(np.arange(1, min(trace.schedule.iters, 16) + 1), np.nan)
    return bound


def _final_bounds(point: SweepPoint, trace: Stepper, recorder: TraceRecorder) -> list[Bound]:
    if point.settings.detail.bounds == "none":
        return []
    method, problem, best = trace.algorithm, trace.problem, recorder.best
    found = [
        global_bound(method, problem, trace.start, best),
        random_matrix_estimate(method, problem, best),
    ]
    if found[0] and found[0].tabulated:
        raise UserError(
            "bound() must give Bound.of(…) before the steps too, as its values are stored with them."
        )
    if recorder.since is not None:
        found.append(local_bound(method, problem, recorder.alpha, best, recorder.since))
    # A proof for exact steps says less of a run that had to fall back on others.
    return [replace(bound, kind="estimate") if recorder.counts else bound for bound in found if bound]


def _carried_measures(point: SweepPoint) -> tuple[Columns, Metadata]:
    """Return the measures in this run's earlier file that are not asked for now, so that they are kept."""
    if not point.earlier.has_same_numbers:
        return {}, {}
    asked = {each.name for each in point.settings.detail.measures}
    others = {
        name: each._asdict()
        for name, each in read_run(point.path).measures.items()
        if name not in asked and each.code != LOGGED
    }

    def column(name: str) -> Callable[[Indices], Floats]:
        steps, values = np.hstack([(rows.iteration, rows.more[name]) for rows in read_trace(point.path)])

        def at(k: Indices) -> Floats:
            places = np.minimum(np.searchsorted(steps, k), steps.size - 1)
            return np.where(steps[places] == k, values[places], np.nan)

        return at

    return {name: column(name) for name in others}, others
