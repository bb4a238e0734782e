"""End a step that never returns, by taking a run's steps in a process that can be killed."""

from collections.abc import Iterator
from time import monotonic

from mpexp._internal import workers
from mpexp._internal.errors import UserError
from mpexp.algorithms.loop import CoordinateUpdates
from mpexp.algorithms.method import compiled_form
from mpexp.algorithms.solver import Solver
from mpexp.runner.steps.clock import on_compiling
from mpexp.runner.steps.stepper import StepBlock, StepFailure, Stepper, timeout_failure

GRACE = 1.0  # seconds in which a run that does return ends by itself
WARM_UP = 10.0  # seconds for a solver's imports and its untimed first call


def _take_steps(trace: Stepper, send: workers.Send) -> None:
    try:
        with on_compiling(send):
            for block in trace:
                ends, coordinate, value = block.moves
                ends = ends[: block.gap.size + 1]
                send(block._replace(moves=CoordinateUpdates(ends, coordinate[: ends[-1]], value[: ends[-1]])))
        send(trace.stopped_by)  # None ends the run as well
    except StepFailure as error:
        send((error.status, error.step, error.cause, error.gap))
    except UserError as error:
        send(error)


def blocks_with_timeout(trace: Stepper) -> Iterator[StepBlock]:
    """Yield a run's blocks of steps, and raise an error when its timeout is reached."""
    timeout, algorithm = trace.schedule.timeout, trace.algorithm
    returns_often = compiled_form(algorithm, trace.problem) is not None
    if timeout is None or returns_often or not workers.can_send_to_worker(trace):
        yield from trace
        return
    step, left, compiling = 0, timeout + GRACE, True  # no clock runs before row 0
    with workers.start_in_worker(_take_steps, trace) as (pipe, cause):
        while True:
            began = monotonic()
            if not pipe.poll(None if compiling else max(left, 0)):
                raise timeout_failure(step + 1, timeout)
            left -= 0 if compiling else monotonic() - began
            try:
                message = pipe.recv()
            except (EOFError, ConnectionError):
                raise StepFailure("failed", step + 1, cause()) from None
            if isinstance(message, str | None):
                trace.stopped_by = message
                return
            if isinstance(message, bool):
                compiling = message
            elif isinstance(message, StepBlock):
                step, compiling = int(message.iteration[-1]), False
                if isinstance(algorithm, Solver):  # each call has the whole timeout
                    left = timeout + (GRACE if step else WARM_UP)
                yield message
            else:
                raise message if isinstance(message, UserError) else StepFailure(*message)
