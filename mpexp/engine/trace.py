"""Run a method or a solver, in blocks of measured steps. `mpexp run` and `mpexp.solve` both come here."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mpexp.engine.clock import own_seconds
from mpexp.engine.loop import MOST_STEPS, Loop, Moves, PlainLoop
from mpexp.engine.meter import meter_for
from mpexp.engine.method import CACHE_BYTES, Algorithm, Method
from mpexp.engine.solver import Solver
from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats, Indices
from mpexp.inputs.errors import SolverError, UserError, describe, place
from mpexp.inputs.pinned import is_pinned
from mpexp.problem.penalties.penalty import Indicator
from mpexp.problem.problem import Problem
from mpexp.system.reading import Watch

LONGEST_BLOCK = 0.1  # seconds; Python sees Ctrl-C only between blocks
DIVERGED = 1e12  # times the objective at the start, or at 0
SOLVED = 1e-16  # of δ_0: finer than any ε that is reported, so a solver is given no larger budget
SHORT_CALL = 0.3  # seconds
TIMED_OUT = "timed out"


class Block(NamedTuple):
    """Rows of the trace. `moves` and `alpha` are valid until the next block is asked for."""

    iteration: Indices
    objective: Floats
    gap: Floats
    nnz: Indices
    moves: Moves
    # As of the last of these rows:
    seconds: float
    alpha: Floats
    settled: int  # the last step that changed the support
    counts: dict[str, int]  # of steps that were not the usual kind
    read: frozenset[Path] = frozenset()  # the files that the method has read


class StepFailure(SolverError):
    def __init__(self, status: str, step: int, cause: str, gap: float | None = None) -> None:
        super().__init__(f"{status} at step {step}: {cause}")
        self.status, self.step, self.cause = status, step, cause
        self.gap = gap  # at that step, if the run diverged


def timed_out(step: int, timeout: float) -> StepFailure:
    return StepFailure(TIMED_OUT, step, f"timeout={timeout:g} was reached")


@dataclass(frozen=True)
class Schedule:
    iters: int
    tol: float | None = None
    growth: float = 8.0  # a block is at most this share of the steps so far; each gives one clock reading
    align: int = 1  # end blocks on multiples of this where they can
    longest: int = MOST_STEPS
    cache_bytes: int = CACHE_BYTES
    timeout: float | None = None


@contextmanager
def _blamed_on(step: int) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (Exception, SystemExit) as error:
        # sys.exit in the method is its failure. In a launcher's signal handler, it ends the job.
        if isinstance(error, SystemExit) and "submitit" in _innermost_module(error):
            raise
        raise StepFailure("failed", step, describe(error) + place(error)) from error


def _innermost_module(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and frames.tb_next:
        frames = frames.tb_next
    return str(frames.tb_frame.f_globals.get("__name__")) if frames else ""


def _timed(solver: Solver, problem: Problem, budget: int) -> tuple[Floats, float]:
    clock = own_seconds(problem.matrix)
    answer = solver.solve(problem, budget)
    return answer, own_seconds(problem.matrix) - clock


@dataclass
class Trace:
    """Iterate over it for row 0, then the steps. After a StepFailure, the blocks already given are sound."""

    algorithm: Algorithm
    problem: Problem
    start: Floats
    rng: Generator
    schedule: Schedule
    best: Optimum | None = None  # without it, the objective stands in for the gap
    steps: int = field(default=0, init=False)
    watch: Watch = field(default_factory=Watch, init=False)

    def __iter__(self) -> Iterator[Block]:
        problem, schedule = self.problem, self.schedule
        self.meter, self.alpha = meter_for(problem, self.start, self.best), self.start.copy()
        standstill = Moves(np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0))
        objective, gap, nnz = self.meter.read(standstill, -1, 1, -np.inf)
        if not np.isfinite(objective[0]):
            raise UserError("The objective is not finite at the starting point. Choose another `init`.")
        yield Block(np.zeros(1, np.int64), objective, gap, nnz, standstill, 0.0, self.alpha, 0, {})

        at_zero = problem.loss.value(0 * problem.y, problem.y)
        self.ceiling = DIVERGED * max(abs(objective[0]), abs(at_zero)) or 1e300
        self.stop_at = -np.inf if schedule.tol is None else schedule.tol * float(gap[0])
        if schedule.iters == 0 or gap[0] <= self.stop_at:
            return
        if isinstance(self.algorithm, Solver):
            if self.best:
                self.stop_at = max(self.stop_at, SOLVED * float(gap[0]))
            blocks = self._of_solver(self.algorithm)
        else:
            assert isinstance(self.algorithm, Method)
            blocks = self._of_method(self.algorithm)
        spent, resumed = 0.0, own_seconds(problem.matrix)
        for block in blocks:
            # What the caller does with a block is off the clock. A solver's calls are each timed alone.
            if isinstance(self.algorithm, Solver):
                spent = block.seconds
            else:
                spent += own_seconds(problem.matrix) - resumed
            yield block._replace(read=self.watch.read) if self.watch.opened else block
            if block.gap[-1] <= self.stop_at or self.steps >= schedule.iters:
                return
            if schedule.timeout and spent > schedule.timeout:
                raise timed_out(self.steps + 1, schedule.timeout)
            resumed = own_seconds(problem.matrix)

    def _watched(self) -> Watch | nullcontext[None]:
        return nullcontext() if is_pinned(type(self.algorithm)) else self.watch

    def _of_method(self, method: Method) -> Iterator[Block]:
        schedule, matrix = self.schedule, self.problem.matrix
        with _blamed_on(1), self._watched():
            loop = method._loop(self.problem, self.start, self.rng, schedule.cache_bytes)
        seconds, affordable = 0.0, max(1, 10**7 // matrix.entries)
        while True:
            asked = min(int(schedule.growth * self.steps) + 1, affordable, schedule.longest, MOST_STEPS)
            if (overshoot := (self.steps + asked) % schedule.align) < asked:
                asked -= overshoot
            with _blamed_on(self.steps + 1), self._watched():
                began, clock = perf_counter(), own_seconds(matrix)
                done = loop.advance(min(asked, schedule.iters - self.steps))
                own = own_seconds(matrix) - clock
                readings = self.meter.read(loop.moves, self.steps, done, self.stop_at)
            affordable = max(1, min(int(done * LONGEST_BLOCK / (perf_counter() - began)), 8 * done))
            steps = self.steps + 1 + np.arange(readings[0].size)
            for block in self._sound(loop, steps, *readings):
                seconds += own * block.gap.size / done
                yield block._replace(seconds=seconds)

    def _of_solver(self, solver: Solver) -> Iterator[Block]:
        problem, answers = self.problem, list[Floats]()
        loop = PlainLoop((answers.pop() for _ in count()), self.start)
        with _blamed_on(1), self._watched():
            solver.solve(problem, 1)  # a warm-up, for imports and compilation
        for budget in solver._budgets(problem, self.schedule.iters):
            with _blamed_on(budget):
                answer, seconds = _timed(solver, problem, budget)
                if solver._repeats_short_calls and seconds < SHORT_CALL:
                    seconds = min(seconds, *(_timed(solver, problem, budget)[1] for _ in range(2)))
                answers.append(answer)
                loop.advance(1)
                readings = self.meter.read(loop.moves, budget - 1, 1, -np.inf)
            for block in self._sound(loop, np.array([budget]), *readings):
                yield block._replace(seconds=seconds)

    def _sound(
        self, loop: Loop, steps: Indices, objective: Floats, gap: Floats, nnz: Indices
    ) -> Iterator[Block]:
        """The rows before any that has diverged."""
        sound = objective <= self.ceiling
        good = objective.size if sound.all() else int(np.argmin(sound))
        if good == objective.size:
            self.alpha[:] = self.meter.alpha
        else:
            loop.moves.apply(self.alpha, 0, good)
        if good:
            self.steps = int(steps[good - 1])
            rows = steps[:good], objective[:good], gap[:good], nnz[:good]
            yield Block(*rows, loop.moves, 0.0, self.alpha, self.meter.settled, loop.counts)
        if good < objective.size:
            cause = f"the objective is {objective[good]:.3g}"
            if isinstance(self.problem.term, Indicator) and objective[good] == np.inf:
                raise StepFailure("failed", int(steps[good]), "the iterate is outside the constraint's set")
            if self.problem.term.kind == "nonnegative" and (self.meter.alpha < 0).any():
                cause = "the iterate has a negative entry"
            raise StepFailure("diverged", int(steps[good]), cause, float(gap[good]))
