"""Compute a point and store it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import asdict, replace
from pathlib import Path
from time import monotonic

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.engine import guarantees
from mpexp.engine.beside import loop_compiled_beside
from mpexp.engine.clock import on_compiling
from mpexp.engine.method import Algorithm
from mpexp.engine.solver import Solver
from mpexp.engine.timeout import watched
from mpexp.engine.trace import TIMED_OUT, Schedule, StepFailure, Trace
from mpexp.engine.unheeded import passes_of
from mpexp.exact.optimum import optimum
from mpexp.experiment import metadata
from mpexp.experiment.bench import Bench, trace_of
from mpexp.experiment.messages import Outcome, Partway
from mpexp.experiment.point import Point
from mpexp.experiment.recorder import GROUP_ENTRIES, Columns, Recorder
from mpexp.inputs.arrays import Floats, Indices
from mpexp.inputs.errors import UserError, describe, place
from mpexp.problem.problem import Problem
from mpexp.store.decoding import read_run
from mpexp.store.geometry import write_geometry
from mpexp.store.parquet import Metadata
from mpexp.store.runs import BOUND, groups_of, writing_run
from mpexp.store.stamp import files_from
from mpexp.system import atomic
from mpexp.system.workers import Send
from mpexp.theory.geometry import measure

CLOCK_GROWTH = 0.25  # about ten readings a decade of steps
REPORT_EVERY = 0.2  # seconds

Say = Callable[[str, float], None]  # what takes the time, and the share that is done


class Runner:
    def __init__(self, threads: int = 1) -> None:
        self.bench, self._threads = Bench(optimum, threads), threads

    def __call__(self, point: Point, send: Send) -> None:
        def say(doing: str, share: float) -> None:
            send(Partway(str(point.path), share, doing))

        try:
            with on_compiling(lambda began: say("compiling" if began else "", 0.0)):
                outcome = self._geometry(point, say) if point.kind == "geometry" else self._run(point, say)
        except Exception as error:  # one point's failure must not end the others
            outcome = Outcome(str(point.path), describe(error) + place(error))
        send(outcome)

    def _geometry(self, point: Point, say: Say) -> Outcome:
        data = self.bench.data(point)
        say("solving the SDP", 0.0)
        row = asdict(measure(data.as_used(point), point.settings.sdp))
        first = {key: row.pop(key) for key in list(row) if not key.endswith("_estimate")}
        write_geometry(point.path, first | row, metadata.of_point(point, data.fingerprint))
        return Outcome(str(point.path), None, stored=True)

    def _run(self, point: Point, say: Say) -> Outcome:
        """Where a complete run has the point's name, the new one takes it only once it is complete too."""
        if not point.earlier.is_complete:
            failure = self._write(point, point.path, say)
            return _settled(point, failure)
        spare = point.path.with_stem(point.spare_name)
        failure = self._write(point, spare, say)
        if not failure:
            atomic.rename(spare, point.path)
            return _settled(point, None)
        if point.earlier.stands:
            spare.unlink()
            return _settled(point, failure)._replace(discarded=True)
        return _settled(point, failure)._replace(beside=spare.stem)

    def _spare_core(self, point: Point, problem: Problem) -> AbstractContextManager[None]:
        if self._threads == 1:
            return nullcontext()
        return loop_compiled_beside(point.settings.algo.build(Algorithm), problem)

    def _write(self, point: Point, path: Path, say: Say) -> StepFailure | None:
        settings, posed = point.settings, self.bench.posed(point)
        say("finding the optimum", 0.0)
        with self.bench.all_threads(point), self._spare_core(point, posed.problem):
            best = posed.best
            problem, mu1_by = self.bench.problem(point)
            if problem.spectral:
                say("factorising P; bounds=basic skips this", 0.0)
                _ = problem.matrix.spectrum
        trace = trace_of(point, problem, _schedule(point), best)
        stored: Metadata = {"passes": passes_of(trace.algorithm, problem)}
        tabulated = _tabulated_bound(point, trace)
        columns, stored["measures"] = _carried_measures(point)
        if tabulated:
            columns[BOUND] = lambda k: tabulated.at(k, np.nan)
        # A solver's rows are few already.
        detail = replace(settings.detail, every=1) if isinstance(trace.algorithm, Solver) else settings.detail
        with writing_run(path, stored, [*(each.name for each in detail.measures), *columns]) as file:
            recorder = Recorder(file, problem, best, trace.start, detail, columns)
            failure, read = _record(trace, recorder, say)
            last, late_failure = recorder.finish()
            failure = failure or late_failure
            if failure and failure.status != TIMED_OUT:
                recorder.since = None
            try:
                bounds = [tabulated] if tabulated else _bounds(point, trace, recorder)
            except UserError as error:  # the trace is sound, and is kept
                bounds, failure = [], failure or StepFailure("failed", recorder.steps, str(error))
            for each in detail.measures:
                code = point.code.measures.get(each.name, "")
                stored["measures"][each.name] = {"code": code, "last": last.more[each.name].item()}
            stored |= metadata.of_problem(point, posed, problem, mu1_by)
            stored |= metadata.of_trace(trace, recorder, last)
            stored |= metadata.of_bounds(bounds, recorder)
            stored |= metadata.of_point(point, self.bench.data(point).fingerprint)
            if isinstance(trace.algorithm, Solver):
                stored["versions"] |= trace.algorithm._versions()
            if "algo" in stored["parts"]:
                stored["parts"]["algo"]["reads"] = files_from(settings.out, read | trace.watch.read)
            if failure:
                stored |= metadata.of_failure(failure, tabulated) | {"id": path.stem}
        return failure


def _settled(point: Point, failure: StepFailure | None) -> Outcome:
    if not failure:
        for path in point.earlier.superseded:
            path.unlink(missing_ok=True)
    is_error = failure is not None and failure.status != TIMED_OUT
    return Outcome(str(point.path), str(failure) if is_error else None, stored=True)


def _schedule(point: Point) -> Schedule:
    settings, detail = point.settings, point.settings.detail
    schedule = Schedule(
        iters=settings.iters,
        tol=settings.tol,
        growth=CLOCK_GROWTH,
        align=detail.every,
        cache_bytes=settings.limits.gram_megabytes << 20,
        timeout=settings.timeout,
    )
    if detail.iterates:  # a block's iterates are held at once
        return replace(schedule, longest=detail.every * max(GROUP_ENTRIES // point.d, 1))
    return schedule


def _record(trace: Trace, recorder: Recorder, say: Say) -> tuple[StepFailure | None, frozenset[Path]]:
    """Give what ended the run early, if anything, and the files that the method read."""
    read, reported = frozenset[Path](), monotonic()
    say("", 0.0)
    try:
        for block in watched(trace):
            recorder.add(block)
            read = block.read
            if monotonic() - reported > REPORT_EVERY:
                reported = monotonic()
                say("", block.iteration[-1] / max(trace.schedule.iters, 1))
    except StepFailure as error:
        if not recorder.parts:  # there is nothing to store
            raise
        return error, read
    return None, read


def _tabulated_bound(point: Point, trace: Trace) -> Bound | None:
    """Ask for a user's bound before the steps: to refuse a wrong one, and to store `Bound.of`."""
    assert trace.best
    if point.settings.detail.bounds == "none" or "algo" not in point.code.stamps:
        return None
    bound = None
    with suppress(guarantees.BoundRaised), trace.watch:
        bound = guarantees.guarantee(
            point.settings.algo.build(Algorithm), trace.problem, trace.start, trace.best
        )
    if not (bound and bound.tabulated):
        return None
    bound.at(np.arange(1, min(trace.schedule.iters, 16) + 1), np.nan)
    return bound


def _bounds(point: Point, trace: Trace, recorder: Recorder) -> list[Bound]:
    if point.settings.detail.bounds == "none":
        return []
    method, problem, best = trace.algorithm, trace.problem, recorder.best
    found = [
        guarantees.guarantee(method, problem, trace.start, best),
        guarantees.random_matrix_estimate(method, problem),
    ]
    if found[0] and found[0].tabulated:
        raise UserError(
            "bound() must give Bound.of(…) before the steps too, as its values are stored with them."
        )
    if recorder.since is not None:
        found.append(guarantees.local_bound(method, problem, recorder.alpha, best, recorder.since))
    # A proof for exact steps says less of a run that had to fall back on others.
    return [replace(bound, kind="estimate") if recorder.counts else bound for bound in found if bound]


def _carried_measures(point: Point) -> tuple[Columns, Metadata]:
    """The columns of the same run's earlier file that are not asked for now, and what it says of them."""
    if not point.earlier.stands:
        return {}, {}
    asked = {each.name for each in point.settings.detail.measures}
    others = {
        name: each._asdict() for name, each in read_run(point.path).measures.items() if name not in asked
    }

    def column(name: str) -> Callable[[Indices], Floats]:
        steps, values = np.hstack([(rows.iteration, rows.more[name]) for rows in groups_of(point.path)])

        def at(k: Indices) -> Floats:
            places = np.minimum(np.searchsorted(steps, k), steps.size - 1)
            return np.where(steps[places] == k, values[places], np.nan)

        return at

    return {name: column(name) for name in others}, others
