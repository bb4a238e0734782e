"""End a step that never returns. Only a process can be ended, so the steps are taken in one of their own."""

from collections.abc import Iterator
from time import monotonic

from mpexp.engine.clock import on_compiling
from mpexp.engine.loop import Moves
from mpexp.engine.method import Method
from mpexp.engine.solver import Solver
from mpexp.engine.trace import Block, StepFailure, Trace, timed_out
from mpexp.inputs.errors import UserError
from mpexp.system import workers

GRACE = 1.0  # seconds in which a run that does return ends by itself
WARM_UP = 10.0  # seconds for a solver's imports and its untimed first call


def _take_steps(trace: Trace, send: workers.Send) -> None:
    try:
        with on_compiling(send):
            for block in trace:
                ends, coordinate, value = block.moves
                ends = ends[: block.gap.size + 1]
                send(block._replace(moves=Moves(ends, coordinate[: ends[-1]], value[: ends[-1]])))
    except StepFailure as error:
        send((error.status, error.step, error.cause, error.gap))
    except UserError as error:
        send(error)


def watched(trace: Trace) -> Iterator[Block]:
    """The trace's blocks, until its timeout."""
    timeout, algorithm = trace.schedule.timeout, trace.algorithm
    returns_often = isinstance(algorithm, Method) and algorithm._is_compiled(trace.problem)
    if timeout is None or returns_often or not workers.can_take(trace):
        yield from trace
        return
    step, left, compiling = 0, timeout + GRACE, True  # no clock runs before row 0
    with workers.apart(_take_steps, trace) as (pipe, cause):
        while True:
            began = monotonic()
            if not pipe.poll(None if compiling else max(left, 0)):
                raise timed_out(step + 1, timeout)
            left -= 0 if compiling else monotonic() - began
            try:
                message = pipe.recv()
            except (EOFError, ConnectionError):
                raise StepFailure("failed", step + 1, cause()) from None
            if message is None:
                return
            if isinstance(message, bool):
                compiling = message
            elif isinstance(message, Block):
                step, compiling = int(message.iteration[-1]), False
                if isinstance(algorithm, Solver):  # each call has the whole timeout
                    left = timeout + (GRACE if step else WARM_UP)
                yield message
            else:
                raise message if isinstance(message, UserError) else StepFailure(*message)
