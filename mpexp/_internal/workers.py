"""Run tasks in worker processes that report as they go and never outlive their parent.

The standard pools lose every task when one worker dies, and their workers survive a killed parent.
"""

import faulthandler
import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import psutil

from mpexp._internal import atomic

T = TypeVar("T")
Send = Callable[[Any], None]
START = "fork" if sys.platform == "linux" else "spawn"


def cpu_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def exit_with_parent(parent: int) -> None:
    """Make this process exit as soon as the process with the id `parent` has ended."""

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.1)
        kill_processes(multiprocessing.active_children())
        atomic.remove_own_temporary_files()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def kill_processes(children: Sequence[Any]) -> None:
    """Kill these processes and their children, and wait for them."""
    for child in children:
        if child.exitcode is None:
            with suppress(psutil.Error):
                process = psutil.Process(child.pid)
                for each in process, *process.children(recursive=True):
                    with suppress(psutil.Error):
                        each.kill()
    for child in children:
        child.join(1)


class _ImportablePickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, type | FunctionType) and obj.__module__ == "__main__":
            raise pickle.PicklingError
        return NotImplemented


def is_importable(thing: object) -> bool:
    """Tell whether a new process could unpickle this object. It cannot if a script or notebook defines it."""
    try:
        _ImportablePickler(io.BytesIO(), 5, buffer_callback=lambda _: None).dump(thing)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def can_start_processes() -> bool:
    """Tell whether this process may start others, which a worker of a multiprocessing.Pool may not."""
    return not multiprocessing.current_process().daemon


def can_send_to_worker(thing: object) -> bool:
    """Tell whether a worker process can be given this object."""
    return can_start_processes() and (_start_method() == "fork" or is_importable(thing))


def _start_method() -> str:
    """Return "fork" or "spawn". Once numba has run a parallel loop on OpenMP, it kills a forked process."""
    with suppress(KeyError, ValueError):  # it is not loaded, or has run none
        if sys.modules["numba"].threading_layer() == "omp":
            return "spawn"
    return START


def _has_gnu_openmp() -> bool:
    with suppress(OSError):
        return b"libgomp" in Path("/proc/self/maps").read_bytes()
    return False


def _worker_main(work: Callable[[T, Send], None], tasks: Sequence[T], pipe: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers for all
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    atomic.forget_parent_files()
    exit_with_parent(parent)

    def serve() -> None:
        with suppress(EOFError, ConnectionError):
            while True:
                for i in pipe.recv():
                    work(tasks[i], pipe.send)
                    sys.stdout.flush()
                    pipe.send(None)

    if _has_gnu_openmp():
        # Its pool of threads does not survive a fork, and whoever uses it then hangs. The pool belongs to the
        # thread that forked, so a new thread gets a new one.
        with ThreadPoolExecutor(1) as new_thread:
            new_thread.submit(serve).result()
    else:
        serve()


def _start_worker(work: Callable[[T, Send], None], tasks: Sequence[T]) -> tuple[Any, Any]:
    context: Any = multiprocessing.get_context(_start_method())
    ours, theirs = context.Pipe()
    process = context.Process(target=_worker_main, args=(work, tasks, theirs, os.getpid()))
    main = sys.modules["__main__"]
    if _start_method() != "fork":  # or the child would run the user's script again
        sys.modules["__main__"] = ModuleType("__main__")
    try:
        process.start()
    finally:
        sys.modules["__main__"] = main
    theirs.close()
    return ours, process


@contextmanager
def start_in_worker(work: Callable[[T, Send], None], task: T) -> Iterator[tuple[Any, Callable[[], str]]]:
    """Start one task in a process that ends with the block.

    This yields its pipe, and a function that says why it died.
    """
    pipe, process = _start_worker(work, [task])
    try:
        pipe.send([0])
        yield pipe, lambda: _exit_reason(process)
    finally:
        kill_processes([process])
        pipe.close()


def _send_result(call: Callable[[], object], send: Send) -> None:
    faulthandler.disable()  # the parent reports a crash
    try:
        send((call(), None))
    except Exception as error:
        send((None, error))


def call_in_worker(call: Callable[[], T]) -> T:
    """Call a function in a process of its own, so that a library that crashes cannot end this one."""
    if not can_send_to_worker(call):
        return call()
    with start_in_worker(_send_result, call) as (pipe, cause):
        try:
            result, error = pipe.recv()
        except (EOFError, ConnectionError):
            raise ChildProcessError(cause()) from None
    if error:
        raise error
    return cast(T, result)


def run_in_workers(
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
    tasks = [task for batch in batches for task in batch]
    if jobs == 1 or not can_start_processes():
        for task in tasks:
            work(task, receive)
        return
    places = iter(range(len(tasks)))
    waiting = deque([next(places) for _ in batch] for batch in batches if batch)
    started: list[Any] = []
    busy: dict[Any, tuple[Any, deque[int]]] = {}

    def assign(pipe: Any, process: Any) -> None:
        busy[pipe] = process, deque(waiting[0])
        pipe.send(waiting.popleft())

    try:
        while waiting or busy:
            while waiting and len(busy) < (jobs or cpu_count()):
                pipe, process = _start_worker(work, tasks)
                started.append(process)
                assign(pipe, process)
            tick()
            ready: list[Any] = wait(list(busy), timeout=0.5)
            for pipe in ready:
                process, left = busy[pipe]
                try:
                    message = pipe.recv()
                except (EOFError, ConnectionError):
                    del busy[pipe]
                    died(tasks[left.popleft()], _exit_reason(process))
                    if left:
                        waiting.appendleft(list(left))
                    continue
                if message is not None:
                    receive(message)
                    continue
                left.popleft()
                if not left:
                    del busy[pipe]
                    if waiting:
                        assign(pipe, process)
                    else:
                        process.kill()
                        process.join()
    finally:
        kill_processes(started)


def _exit_reason(process: Any) -> str:
    process.join()
    if process.exitcode >= 0:
        return f"its worker exited with status {process.exitcode}"
    name = signal.Signals(-process.exitcode).name
    hint = ", perhaps for lack of memory" if name == "SIGKILL" else ""
    return f"its worker was ended by {name}{hint}"
