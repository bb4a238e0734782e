"""On a machine's first run, compile the method's loop on another core while the optimum's code compiles."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from mpexp.engine.clock import on_compiling
from mpexp.engine.method import Algorithm, Method
from mpexp.engine.trace import Schedule, Trace
from mpexp.problem.problem import Problem
from mpexp.system import workers

COLUMNS = 3  # a problem this narrow has the same types, and no set-up to speak of


def _rehearse(task: tuple[Method, Problem], send: workers.Send) -> None:
    method, problem = task
    with suppress(Exception):  # the run itself will say what is wrong
        method._loop(problem, np.zeros(problem.d), np.random.default_rng(0), 0)


@contextmanager
def loop_compiled_beside(method: Algorithm, problem: Problem) -> Iterator[None]:
    """Nothing happens unless something within the block compiles. The loop comes back through the cache."""
    if not (isinstance(method, Method) and method._is_compiled(problem) and workers.can_take(method)):
        yield
        return
    pipes: list[Any] = []
    with ExitStack() as helpers:

        def start(began: bool) -> None:
            if began and not pipes:
                widest = np.argsort(problem.matrix.coordinate_L)[-COLUMNS:]
                narrow = problem.restricted(np.isin(np.arange(problem.d), widest))
                pipes.append(helpers.enter_context(workers.apart(_rehearse, (method, narrow)))[0])

        with on_compiling(start):
            yield
        for pipe in pipes:
            list(
                Trace(method, problem, np.zeros(problem.d), np.random.default_rng(0), Schedule(0))
            )  # the meter
            with suppress(EOFError, ConnectionError):
                pipe.recv()
