"""Run a method, in blocks of measured steps. `mpexp run` and `mpexp.solve` both come through here."""

import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mpexp.algorithms.loop import MOST_STEPS, Moves
from mpexp.algorithms.meter import Reference, meter_for
from mpexp.algorithms.method import CACHE_BYTES, Method
from mpexp.errors import SolverError, UserError, describe
from mpexp.problem.arrays import Floats, Indices
from mpexp.problem.problem import Problem

LONGEST_BLOCK = 0.1  # seconds; Python sees Ctrl-C only between blocks
DIVERGED = 1e12  # times the objective at the start, or at 0


class Block(NamedTuple):
    """Rows `first`, `first` + 1, … of the trace. `moves` is valid until the next block is asked for."""

    first: int
    objective: Floats
    gap: Floats
    nnz: Indices
    seconds: float  # the method's clock at the last of these rows
    moves: Moves


class StepFailure(SolverError):
    def __init__(self, status: str, step: int, cause: str) -> None:
        super().__init__(f"{status} at step {step}: {cause}")
        self.status, self.step = status, step


@dataclass
class Schedule:
    iters: int
    tol: float | None = None
    growth: float = 8.0  # a block is at most this share of the steps so far; each gives one clock reading
    align: int = 1  # end blocks on multiples of this where they can
    longest: int = MOST_STEPS


class Trace:
    def __init__(self, problem: Problem, alpha: Floats, reference: Reference | None = None) -> None:
        self.problem, self.start = problem, alpha
        self.meter = meter_for(problem, alpha, reference)
        self.steps, self.alpha = 0, alpha.copy()  # as of the last block given

    def blocks(
        self, method: Method, rng: Generator, schedule: Schedule, cache_bytes: int = CACHE_BYTES
    ) -> Iterator[Block]:
        """Row 0, then the steps. After a StepFailure, the blocks already given are still sound."""
        standstill = Moves(np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0))
        objective, gap, nnz = self.meter.read(standstill, -1, 1, -np.inf)
        if not np.isfinite(objective[0]):
            raise UserError("The objective is not finite at the starting point. Choose another `init`.")
        yield Block(0, objective, gap, nnz, 0.0, standstill)
        problem, matrix = self.problem, self.problem.matrix
        ceiling = DIVERGED * max(objective[0], problem.loss.value(0 * problem.y, problem.y)) or 1e300
        stop_at = -np.inf if schedule.tol is None else schedule.tol * float(gap[0])

        loop, seconds, affordable = None, 0.0, max(1, 10**7 // problem.P.size)
        while self.steps < schedule.iters and gap[-1] > stop_at:
            asked = min(int(schedule.growth * self.steps) + 1, affordable, schedule.longest, MOST_STEPS)
            if (overshoot := (self.steps + asked) % schedule.align) < asked:
                asked -= overshoot
            try:
                with np.errstate(all="ignore"):
                    loop = loop or method._loop(problem, self.start, rng, cache_bytes)
                    began, shared = perf_counter(), matrix.factoring_seconds
                    done = loop.advance(min(asked, schedule.iters - self.steps))
                    own = perf_counter() - began - (matrix.factoring_seconds - shared)
                    objective, gap, nnz = self.meter.read(loop.moves, self.steps, done, stop_at)
            except (Exception, SystemExit) as error:
                raise StepFailure("failed", self.steps + 1, describe(error) + _place(error)) from error
            affordable = max(1, min(int(done * LONGEST_BLOCK / (perf_counter() - began)), 8 * done))

            sound = objective <= ceiling
            good = objective.size if sound.all() else int(np.argmin(sound))
            seconds += own * good / done
            if good == objective.size:
                self.alpha[:] = self.meter.alpha
            else:
                loop.moves.apply(self.alpha, 0, good)
            first, self.steps = self.steps + 1, self.steps + good
            if good:
                yield Block(first, objective[:good], gap[:good], nnz[:good], seconds, loop.moves)
            if good < objective.size:
                outside = problem.H.nonnegative and (self.meter.alpha < 0).any()
                cause = (
                    "the iterate has a negative entry"
                    if outside
                    else f"the objective is {objective[good]:.3g}"
                )
                raise StepFailure("diverged", self.steps + 1, cause)


def _place(error: BaseException) -> str:
    """The line of the user's own code that raised, if any."""
    package = Path(__file__).parents[1]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and not path.is_relative_to(package) and "site-packages" not in path.parts:
            return f" ({path.name}, line {frame.lineno})"
    return ""
