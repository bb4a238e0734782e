"""Worker processes that report as they go, and never outlive their parent.

The standard pools lose every task when one worker dies, and their workers survive a killed parent.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from mpexp import atomic

T = TypeVar("T")
Send = Callable[[Any], None]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def end_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        atomic.discard_leftovers()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def kill(children: Sequence[Any]) -> None:
    for child in children:
        with suppress(ProcessLookupError):
            if child.exitcode is None:
                os.kill(child.pid, signal.SIGKILL)  # joblib's processes have no kill()
    for child in children:
        child.join(1)


def _serve(work: Callable[[T, Send], None], pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers for all
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    end_with(parent)
    try:
        while True:
            for task in pipe.recv():
                work(task, pipe.send)
                sys.stdout.flush()
                pipe.send(None)
    except (EOFError, ConnectionError):
        return


def share_out(
    work: Callable[[T, Send], None],
    batches: Sequence[Sequence[T]],
    jobs: int | None,
    receive: Send,
    died: Callable[[T, str], None],
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Call work(task, send) on every task; a batch stays with one worker. What is sent goes to `receive`.

    `tick` is called at least twice a second. With jobs=1 there is none of that:
    it all happens in this process, where a debugger can follow it.
    """
    if jobs == 1:
        for batch in batches:
            for task in batch:
                work(task, receive)
        return
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    waiting = deque(batch for batch in batches if batch)
    started: list[Any] = []
    busy: dict[Any, tuple[Any, deque[T]]] = {}

    def assign(pipe: Connection, process: Any) -> None:
        busy[pipe] = process, deque(waiting[0])
        pipe.send(list(waiting.popleft()))

    try:
        while waiting or busy:
            while waiting and len(busy) < (jobs or cores()):
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(work, theirs, os.getpid()))
                process.start()
                started.append(process)
                theirs.close()
                assign(ours, process)
            tick()
            for pipe in wait(list(busy), timeout=0.5):
                assert isinstance(pipe, Connection)
                process, tasks = busy[pipe]
                try:
                    message = pipe.recv()
                except (EOFError, ConnectionError):
                    process.join()
                    del busy[pipe]
                    died(tasks.popleft(), _cause(process.exitcode))
                    waiting.extendleft([tasks] if tasks else [])
                    continue
                if message is not None:
                    receive(message)
                    continue
                tasks.popleft()
                if not tasks:
                    del busy[pipe]
                    if waiting:
                        assign(pipe, process)
                    else:
                        process.kill()
    finally:
        kill(started)


def _cause(status: int) -> str:
    if status >= 0:
        return f"its worker exited with status {status}"
    hint = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
    return f"its worker was ended by {signal.Signals(-status).name}{hint}"
