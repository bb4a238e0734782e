"""Run a method or a solver and measure its iterates, in blocks of steps."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import count
from math import ceil
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import SolverError, UserError, error_message, user_code_location
from mpexp._internal.file_reads import FileReadTracker
from mpexp._internal.global_random import SeededGlobalGenerators
from mpexp.algorithms.loop import MOST_STEPS, CoordinateUpdates, GeneratorLoop, StepLoop
from mpexp.algorithms.method import CACHE_BYTES, Algorithm, Method, compiled_form
from mpexp.algorithms.solver import Solver
from mpexp.algorithms.unused_settings import passes_per_step
from mpexp.data.streams import random_stream
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.penalties.penalty import ConstraintIndicator
from mpexp.problem.problem import Problem
from mpexp.runner.steps.clock import method_clock
from mpexp.runner.steps.meter import new_gap_meter
from mpexp.runner.steps.start import starting_point

LONGEST_BLOCK = 0.1  # seconds; Python sees Ctrl-C only between blocks
DIVERGED = 1e12  # times the objective at the start, or at 0
SOLVED = 1e-16  # of δ_0: finer than any ε that is reported, so a solver is given no larger budget
SHORT_CALL = 0.3  # seconds
PASS_ROUNDING = 1e-12  # so that n steps of 1/n make one pass
TIMED_OUT = "timed out"


class StepBlock(NamedTuple):
    """The measurements of some consecutive steps. `moves` and `alpha` are valid until the next block."""

    iteration: Indices
    objective: Floats
    gap: Floats
    nnz: Indices
    moves: CoordinateUpdates
    # As of the last of these rows:
    seconds: float
    alpha: Floats
    settled: int  # the last step that changed the support
    counts: dict[str, int]  # of steps that were not the usual kind
    logged: dict[str, float]  # what the method yielded beside its iterate
    total_passes: float | None = None

    read: frozenset[Path] = frozenset()  # the files that the method has read


class StepFailure(SolverError):
    """Says at which step, and why, a run failed, diverged or timed out."""

    def __init__(self, status: str, step: int, cause: str, gap: float | None = None) -> None:
        super().__init__(f"{status} at step {step}: {cause}")
        self.status, self.step, self.cause = status, step, cause
        self.gap = gap  # at that step, if the run diverged


def timeout_failure(step: int, timeout: float) -> StepFailure:
    return StepFailure(TIMED_OUT, step, f"timeout={timeout:g} was reached")


@dataclass(frozen=True)
class StepSchedule:
    """When a run stops, and how its steps are cut into blocks."""

    iters: int
    tol: float | None = None
    growth: float = 8.0  # a block is at most this share of the steps so far; each gives one clock reading
    align: int = 1  # end blocks on multiples of this where they can
    longest: int = MOST_STEPS
    cache_bytes: int = CACHE_BYTES
    timeout: float | None = None
    max_passes: float | None = None


@contextmanager
def _failing_at_step(step: int) -> Iterator[None]:
    """Turn any error in the block into a StepFailure at this step."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (Exception, SystemExit) as error:
        # sys.exit in the method is its failure. In a launcher's signal handler, it ends the job.
        if isinstance(error, SystemExit) and "submitit" in _innermost_module(error):
            raise
        raise StepFailure("failed", step, error_message(error) + user_code_location(error)) from error


def _innermost_module(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and frames.tb_next:
        frames = frames.tb_next
    return str(frames.tb_frame.f_globals.get("__name__")) if frames else ""


def _timed_solve(solver: Solver, problem: Problem, budget: int) -> tuple[Floats, float]:
    clock = method_clock(problem.matrix)
    answer = solver.solve(problem, budget)
    return answer, method_clock(problem.matrix) - clock


@dataclass
class Stepper:
    """Runs one method on one problem. Iterating over it gives step 0 and then blocks of measured steps."""

    algorithm: Algorithm
    problem: Problem
    init: Any  # as `starting_point` takes it
    seed: int
    schedule: StepSchedule
    best: Optimum | None = None  # without it, the objective stands in for the gap
    steps: int = field(default=0, init=False)
    stopped_by: str | None = field(default=None, init=False)  # "method" or "max_passes"
    watch: FileReadTracker = field(default_factory=FileReadTracker, init=False)

    def __post_init__(self) -> None:
        problem, self.rng = self.problem, random_stream(self.seed, "method")
        is_nonnegative = problem.term.kind == "nonnegative"
        start = starting_point(self.init, problem.d, is_nonnegative, random_stream(self.seed, "start"))
        self.start = problem._project_start(start)

    def __iter__(self) -> Iterator[StepBlock]:
        is_ours = is_builtin(type(self.algorithm))
        with nullcontext() if is_ours else SeededGlobalGenerators(self.seed, "method"):
            yield from self._blocks()

    def _blocks(self) -> Iterator[StepBlock]:
        problem, schedule = self.problem, self.schedule
        self.meter, self.alpha = new_gap_meter(problem, self.start, self.best), self.start.copy()
        standstill = CoordinateUpdates(np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0))
        objective, gap, nnz = self.meter.read(standstill, -1, 1, -np.inf)
        if not np.isfinite(objective[0]):
            raise UserError("The objective is not finite at the starting point. Choose another `init`.")
        yield StepBlock(np.zeros(1, np.int64), objective, gap, nnz, standstill, 0.0, self.alpha, 0, {}, {})

        at_zero = problem.loss.value(0 * problem.y, problem.y)
        self.ceiling = DIVERGED * max(abs(objective[0]), abs(at_zero)) or 1e300
        self.stop_at = -np.inf if schedule.tol is None else schedule.tol * float(gap[0])
        if schedule.iters == 0 or gap[0] <= self.stop_at:
            return
        if isinstance(self.algorithm, Solver):
            if self.best:
                self.stop_at = max(self.stop_at, SOLVED * float(gap[0]))
            blocks = self._solver_blocks(self.algorithm)
        else:
            assert isinstance(self.algorithm, Method)
            blocks = self._method_blocks(self.algorithm)
        spent, resumed = 0.0, method_clock(problem.matrix)
        for block in blocks:
            # What the caller does with a block is off the clock. A solver's calls are each timed alone.
            if isinstance(self.algorithm, Solver):
                spent = block.seconds
            else:
                spent += method_clock(problem.matrix) - resumed
            yield block._replace(read=self.watch.read) if self.watch.has_files else block
            if schedule.max_passes and (block.total_passes or 0) >= schedule.max_passes * (1 - PASS_ROUNDING):
                self.stopped_by = "max_passes"
            if self.stopped_by or block.gap[-1] <= self.stop_at or self.steps >= schedule.iters:
                return
            if schedule.timeout and spent > schedule.timeout:
                raise timeout_failure(self.steps + 1, schedule.timeout)
            resumed = method_clock(problem.matrix)

    def _tracking_file_reads(self) -> FileReadTracker | nullcontext[None]:
        return nullcontext() if is_builtin(type(self.algorithm)) else self.watch

    def _method_blocks(self, method: Method) -> Iterator[StepBlock]:
        schedule, matrix = self.schedule, self.problem.matrix
        with _failing_at_step(1), self._tracking_file_reads():
            if build_loop := compiled_form(method, self.problem):
                loop = build_loop(self.start.copy(), self.rng, schedule.cache_bytes)
            else:
                loop = GeneratorLoop(method.iterates(self.problem, self.start.copy(), self.rng), self.start)
        seconds, affordable = 0.0, max(1, 10**7 // matrix.entries)
        usual_passes = passes_per_step(method, self.problem) or 1.0
        logged_passes, logged_steps = 0.0, 0
        while True:
            asked = min(int(schedule.growth * self.steps) + 1, affordable, schedule.longest, MOST_STEPS)
            if (overshoot := (self.steps + asked) % schedule.align) < asked:
                asked -= overshoot
            if schedule.max_passes and not logged_steps:
                asked = min(
                    asked, ceil(schedule.max_passes * (1 - PASS_ROUNDING) / usual_passes) - self.steps
                )
            with _failing_at_step(self.steps + 1), self._tracking_file_reads():
                began, clock = perf_counter(), method_clock(matrix)
                done = loop.advance(min(asked, schedule.iters - self.steps))
                own = method_clock(matrix) - clock
                if not done:
                    self.stopped_by = "method"
                    return
                readings = self.meter.read(loop.moves, self.steps, done, self.stop_at)
            affordable = max(1, min(int(done * LONGEST_BLOCK / (perf_counter() - began)), 8 * done))
            steps = self.steps + 1 + np.arange(readings[0].size)
            if "passes" in loop.logged:
                logged_passes += loop.logged["passes"]
                logged_steps += 1
            for block in self._until_divergence(loop, steps, *readings):
                seconds += own * block.gap.size / done
                total_passes = logged_passes + (self.steps - logged_steps) * usual_passes
                yield block._replace(seconds=seconds, total_passes=total_passes)

    def _solver_blocks(self, solver: Solver) -> Iterator[StepBlock]:
        problem, answers = self.problem, list[Floats]()
        loop = GeneratorLoop((answers.pop() for _ in count()), self.start)
        with _failing_at_step(1), self._tracking_file_reads():
            solver.solve(problem, 1)  # a warm-up, for imports and compilation
        for budget in solver._budgets(problem, self.schedule.iters):
            with _failing_at_step(budget):
                answer, seconds = _timed_solve(solver, problem, budget)
                if solver._repeats_short_calls and seconds < SHORT_CALL:
                    seconds = min(seconds, *(_timed_solve(solver, problem, budget)[1] for _ in range(2)))
                answers.append(answer)
                loop.advance(1)
                readings = self.meter.read(loop.moves, budget - 1, 1, -np.inf)
            for block in self._until_divergence(loop, np.array([budget]), *readings):
                yield block._replace(seconds=seconds)

    def _until_divergence(
        self, loop: StepLoop, steps: Indices, objective: Floats, gap: Floats, nnz: Indices
    ) -> Iterator[StepBlock]:
        """Yield the rows before the first that has diverged, and then raise a StepFailure if there is one."""
        sound = objective <= self.ceiling
        good = objective.size if sound.all() else int(np.argmin(sound))
        if good == objective.size:
            self.alpha[:] = self.meter.alpha
        else:
            loop.moves.apply(self.alpha, 0, good)
        if good:
            self.steps = int(steps[good - 1])
            rows = steps[:good], objective[:good], gap[:good], nnz[:good]
            yield StepBlock(*rows, loop.moves, 0.0, self.alpha, self.meter.settled, loop.counts, loop.logged)
        if good < objective.size:
            cause = f"the objective is {objective[good]:.3g}"
            if isinstance(self.problem.term, ConstraintIndicator) and objective[good] == np.inf:
                raise StepFailure("failed", int(steps[good]), "the iterate is outside the constraint's set")
            if self.problem.term.kind == "nonnegative" and (self.meter.alpha < 0).any():
                cause = "the iterate has a negative entry"
            raise StepFailure("diverged", int(steps[good]), cause, float(gap[good]))
