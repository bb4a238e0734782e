"""Compute a point and store it. Points that follow one another share their data, constants and optimum."""

import platform
import sys
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import partial
from time import monotonic
from typing import NamedTuple

import numpy as np

from mpexp.bounds.bound import Bound
from mpexp.data.streams import stream
from mpexp.data.table import fingerprint
from mpexp.engine import guarantees
from mpexp.engine.clock import on_compiling
from mpexp.engine.method import Algorithm, Method
from mpexp.engine.solver import Solver
from mpexp.engine.start import starting_point
from mpexp.engine.timeout import watched
from mpexp.engine.trace import TIMED_OUT, Schedule, StepFailure, Trace
from mpexp.exact.optimum import optimum
from mpexp.experiment.plan import Planner
from mpexp.experiment.point import Point
from mpexp.experiment.recorder import GROUP_ENTRIES, Recorder
from mpexp.experiment.resume import Shelf
from mpexp.experiment.spectra import shared
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError, describe, place
from mpexp.problem import spectrum
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.penalties.penalty import Penalty
from mpexp.problem.problem import Problem, lambda_max
from mpexp.problem.sparse import matrix_of
from mpexp.store.geometry import write_geometry
from mpexp.store.parquet import Metadata
from mpexp.store.records import FLOOR_RULE, read_geometry
from mpexp.store.runs import writing_run
from mpexp.system.threads import LARGE, blas_threads
from mpexp.system.workers import Send
from mpexp.theory.geometry import measure
from mpexp.theory.sdp import Sdp, lower_bound, relaxation

LIBRARIES = ("mpexp", "numpy", "scipy", "numba", "pyarrow", "hydra", "cvxpy", "sklearn", "celer", "skglm")
CLOCK_GROWTH = 0.25  # about ten readings a decade of steps
LARGEST_LOCAL_SDP = 100  # atoms in a support


class Outcome(NamedTuple):
    path: str
    failure: str | None
    stored: bool = False  # a run that fails at a step still has its trace so far


class Partway(NamedTuple):
    path: str
    share: float
    doing: str = ""  # what takes the time, if not steps


class Runner:
    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self.data_key = self.problem_key = ""
        self.planner, self.shelf = Planner(), Shelf()

    def __call__(self, point: Point, send: Send) -> None:
        def say(doing: str, share: float = 0.0) -> None:
            send(Partway(str(point.path), share, doing))

        self.say = say
        try:
            with on_compiling(lambda began: say("compiling" if began else "")):
                self._load(point)
                failure = self._geometry(point) if point.kind == "geometry" else self._run(point)
        except Exception as error:  # one point's failure must not end the others
            send(Outcome(str(point.path), describe(error) + place(error)))
        else:
            send(Outcome(str(point.path), failure, stored=True))

    def _load(self, point: Point) -> None:
        settings = point.settings
        loss, penalty = settings.loss.build(Loss), settings.penalty.build(Penalty)
        if point.data_key != self.data_key:
            labels = loss.needs_labels and point.kind == "run"
            P, y = settings.source().load(settings.seed, labels, settings.limits.entries)
            self.matrix, self.y, self.data_key = matrix_of(P, settings.limits.entries), y, point.data_key
            self.data_fingerprint = fingerprint(P, y) if point.kind == "run" else fingerprint(P)
        self.used = self.matrix.centred[0] if settings.intercept else self.matrix
        if min(self.used.n, self.used.d) > spectrum.SMALL:
            self.used.share = partial(shared, settings.out)
        if point.kind == "run" and point.problem_key != self.problem_key:
            largest = lambda_max(self.matrix, self.y, loss, penalty, settings.intercept)
            lam = settings.lam if settings.lambda_ratio is None else settings.lambda_ratio * largest
            problem = Problem(self.matrix, self.y, lam, loss, penalty, settings.intercept)
            self.say("finding the optimum")
            with self._all_threads():
                self.best, self.problem, self.lambda_max = optimum(problem), problem, largest
            self.problem_key = point.problem_key

    def _all_threads(self) -> AbstractContextManager[None]:
        return blas_threads(self.threads if self.threads > 1 and self.matrix.entries >= 4 * LARGE else None)

    def _metadata(self, point: Point) -> Metadata:
        loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in LIBRARIES}
        return {
            "kind": point.kind,
            "id": point.name,
            "status": "complete",
            "config": point.settings.as_config(),
            "settings": point.identity,
            "changed": point.changed,
            "notes": point.notes,
            "command": point.command,
            "written": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "fingerprints": {"data": self.data_fingerprint, "code": point.code},
            "versions": {"python": platform.python_version()} | {name: v for name, v in loaded.items() if v},
        }

    def _geometry(self, point: Point) -> str | None:
        self.say("solving the SDP")
        row = asdict(measure(self.used, point.settings.sdp))
        first = {key: row.pop(key) for key in list(row) if not key.endswith("_estimate")}
        write_geometry(point.path, first | row, self._metadata(point))
        return None

    def _run(self, point: Point) -> str | None:
        settings, detail = point.settings, point.settings.detail
        problem, mu1_by = self._problem(point)
        if problem.spectral:
            self.say("factorising P; bounds=basic skips this")
            with self._all_threads():
                _ = problem.matrix.spectrum
        method = settings.algo.build(Algorithm)
        start = starting_point(
            settings.init, problem.d, problem.H.nonnegative, stream(settings.seed, "start")
        )
        schedule = Schedule(
            iters=settings.iters,
            tol=settings.tol,
            growth=CLOCK_GROWTH,
            align=detail.every,
            cache_bytes=settings.limits.gram_megabytes << 20,
            timeout=settings.timeout,
        )
        if detail.iterates:  # a block's iterates are held at once
            schedule = replace(schedule, longest=detail.every * max(GROUP_ENTRIES // problem.d, 1))
        trace = Trace(method, problem, start, stream(settings.seed, "method"), schedule, self.best)
        metadata, failure = self._metadata(point), None
        with writing_run(point.path, metadata) as file:
            every = 1 if isinstance(method, Solver) else detail.every  # its rows are few already
            recorder, reported = Recorder(file, start, every, detail.iterates), monotonic()
            self.say("")
            try:
                for block in watched(trace):
                    recorder.add(block)
                    if monotonic() - reported > 0.2:
                        reported = monotonic()
                        self.say("", block.iteration[-1] / max(schedule.iters, 1))
            except StepFailure as error:
                failure = error
            recorder.finish()
            if failure and failure.status != TIMED_OUT:
                recorder.since = None
            try:
                bounds = self._bounds(point, problem, method, start, recorder)
            except UserError as error:  # the trace is sound, and is kept
                bounds, failure = [], failure or StepFailure("failed", recorder.steps, str(error))
            metadata |= self._results(point, method, recorder) | self._theory(
                point, problem, mu1_by, start, recorder, bounds
            )
            metadata["versions"] = self._metadata(point)["versions"]
            if failure:
                metadata |= {
                    "status": failure.status,
                    "failure": {"step": failure.step, "message": str(failure)},
                }
        return str(failure) if failure and failure.status != TIMED_OUT else None

    def _problem(self, point: Point) -> tuple[Problem, str]:
        """With the constants that `bounds` asks for, and the name of the proof behind its mu1."""
        settings = point.settings
        if not point.needs_sdp:
            return self.problem.for_bounds(settings.detail.bounds in ("spectral", "sdp")), "spectral"
        whole = read_geometry(self.shelf.look_up(self.planner.geometry_of(point))[0].path)
        return self.problem.for_bounds(
            True, SdpBound(whole.d, whole.mu1_lower, settings.sdp if whole.mu1_lower_by == "sdp" else None)
        ), whole.mu1_lower_by

    def _bounds(
        self, point: Point, problem: Problem, method: Algorithm, start: Floats, recorder: Recorder
    ) -> list[Bound]:
        if point.settings.detail.bounds == "none":
            return []
        found = [
            guarantees.guarantee(method, problem, start, self.best),
            guarantees.random_matrix_estimate(method, problem),
        ]
        if recorder.since is not None:
            found.append(guarantees.local_bound(method, problem, recorder.alpha, self.best, recorder.since))
        # A proof for exact steps says less of a run that had to fall back on others.
        return [replace(bound, kind="estimate") if recorder.counts else bound for bound in found if bound]

    def _theory(
        self,
        point: Point,
        problem: Problem,
        mu1_by: str,
        start: Floats,
        recorder: Recorder,
        bounds: list[Bound],
    ) -> Metadata:
        constants: Metadata = {"L1": problem.L1}
        if problem.spectral:
            constants |= {"rank": problem.matrix.rank, "L2": problem.L2, "mu2": problem.mu2}
            constants |= {"mu1_lower": problem.mu1, "mu1_lower_by": mu1_by}
        named = {bound.name: bound for bound in bounds}
        sizes = np.abs([start, recorder.alpha, self.best.coef]).max(axis=0)
        return {
            name: asdict(named[name]) if name in named else None
            for name in ("guarantee", "local", "random_matrix")
        } | {
            "constants": constants,
            "support_settled": None if recorder.since is None else recorder.since[0],
            "rounding_floor": guarantees.floor_of(
                problem, self.best, sizes, recorder.steps, named.get("guarantee")
            ),
            "floor_rule": FLOOR_RULE,
        }

    def _results(self, point: Point, method: Algorithm, recorder: Recorder) -> Metadata:
        problem, best, ratio = self.problem, self.best, point.settings.lambda_ratio
        if ratio is None and self.lambda_max > 0:
            ratio = problem.lam / self.lambda_max
        return {
            "problem": {
                "n": problem.n,
                "d": problem.d,
                "lambda": problem.lam,
                "lambda_ratio": ratio,
                "lambda_max": self.lambda_max,
            },
            "optimum": {
                "value": best.value,
                "duality_gap": best.duality_gap,
                "nnz": int(np.count_nonzero(best.coef)),
                "rank": best.rank,
                "intercept": best.intercept,
            },
            "intercept": problem.intercept_at(recorder.alpha),
            "first_gap": recorder.first_gap,
            "last": {name: column[-1].item() for name, column in recorder.latest._asdict().items()},
            "reached": recorder.reached,
            "unit": str(method.unit) if isinstance(method, Solver) else None,
            "compiled": method._is_compiled(problem) if isinstance(method, Method) else None,
            "fallback_steps": recorder.counts,
        }


@dataclass(frozen=True)
class SdpBound:
    """mu1 from below: that of all d columns is stored, and a small support gets an SDP of its own."""

    d: int
    whole: float
    sdp: Sdp | None

    def __call__(self, part: Matrix) -> float:
        if part.d == self.d:
            return self.whole
        if self.sdp and part.rank == part.d <= LARGEST_LOCAL_SDP:
            return max(part.mu1_spectral, lower_bound(part, self.sdp.solve(*relaxation(part))[0]))
        return part.mu1_spectral
