"""Time a method's own work, leaving out compilation and the factorisations that runs share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from numba.core import event

from mpexp.problem.matrix import Matrix

_compiling: Any = event.TimingListener()
event.register("numba:compiler_lock", _compiling)  # held to compile, and to load from the cache


def method_clock(matrix: Matrix) -> float:
    """Return the time in seconds, by a clock that stands still during compilation and factorisation."""
    return perf_counter() - matrix.factoring_seconds - (_compiling.duration if _compiling.done else 0.0)


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[bool], None]) -> None:
        self.tell, self.depth = tell, 0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.tell(True)

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.tell(False)


@contextmanager
def on_compiling(tell: Callable[[bool], None]) -> Iterator[None]:
    """Call tell(True) when numba starts to compile, and tell(False) when it has finished."""
    with event.install_listener("numba:compile", _CompilationListener(tell)):
        yield
