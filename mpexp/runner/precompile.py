"""On a machine's first run, compile the method's loop on another core while the optimum's code compiles."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from mpexp._internal import workers
from mpexp.algorithms.method import Algorithm, compiled_form
from mpexp.problem.problem import Problem
from mpexp.runner.steps.clock import on_compiling
from mpexp.runner.steps.stepper import Stepper, StepSchedule

COLUMNS = 3  # a problem this narrow has the same types, and no set-up to speak of


def _compile_loop(task: tuple[Algorithm, Problem], send: workers.Send) -> None:
    method, problem = task
    with suppress(Exception):  # the run itself will say what is wrong
        if build_loop := compiled_form(method, problem):
            build_loop(np.zeros(problem.d), np.random.default_rng(0), 0)


@contextmanager
def precompiling(method: Algorithm, problem: Problem) -> Iterator[None]:
    """If anything in the block compiles, compile the method's loop in another process, to be read from the
    cache.
    """
    if not (compiled_form(method, problem) and workers.can_send_to_worker(method)):
        yield
        return
    pipes: list[Any] = []
    with ExitStack() as helpers:

        def start(began: bool) -> None:
            if began and not pipes:
                widest = np.argsort(problem.matrix.coordinate_L)[-COLUMNS:]
                narrow = problem._restricted(np.isin(np.arange(problem.d), widest))
                pipes.append(
                    helpers.enter_context(workers.start_in_worker(_compile_loop, (method, narrow)))[0]
                )

        with on_compiling(start):
            yield
        for pipe in pipes:
            list(Stepper(method, problem, "zero", 0, StepSchedule(0)))  # compiles the meter meanwhile
            with suppress(EOFError, ConnectionError):
                pipe.recv()
