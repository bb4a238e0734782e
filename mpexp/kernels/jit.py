"""Compilation, cached on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import event
from numba.core.codegen import get_host_cpu_features
from numba.extending import overload

from mpexp.kernels.cache import guard
from mpexp.kernels.notice import Notice

F = TypeVar("F", bound=Callable[..., Any])

# numba watches only a function's own file, but these functions inline one another across files.
_FOLDERS = ("kernels", "exact", "engine", "algorithms/compiled")
_SOURCES = (
    path.read_bytes() for f in _FOLDERS for path in sorted((Path(__file__).parents[1] / f).glob("*.py"))
)
_STAMP = zlib.crc32(
    b"".join(source for source in _SOURCES if b"kernels.jit" in source or b"intrinsic" in source)
)
# Each processor gets files of its own. In a shared index, two nodes could overwrite each other's entry.
_STAMP = zlib.crc32(
    f"{numba.config.CPU_NAME or llvm.get_host_cpu_name()} {get_host_cpu_features()}".encode(), _STAMP
)
_CACHED: set[object] = set()
event.register("numba:compile", Notice(_CACHED))


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    function.__qualname__ += f"_{_STAMP:x}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere to write the cache, as in a read-only install
        return cast(F, numba.njit(**options)(function))
    guard(compiled)
    _CACHED.add(compiled)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """For code that allocates nothing. Inlined, and without reference counts, a call costs nothing."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=False)


def vector_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, so that they run on vector instructions."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract", "nsz"})


def inner(function: F) -> F:
    """A kernel that only others call. With no way in from Python, it compiles in half the time."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=False, no_cpython_wrapper=True)


def seldom(function: F) -> F:
    """An inner kernel that is long and seldom called, and so is not worth compiling into each caller."""
    return _compile(function, _nrt=False, fastmath=False, no_cpython_wrapper=True)


def either(sparse: Any) -> Callable[[F], F]:
    """One name for two kernels: the decorated one if its first argument is an array, else `sparse`."""

    def decorate(dense: Any) -> Any:
        def call(*arguments: Any) -> Any:
            return (sparse if isinstance(arguments[0], tuple) else dense)(*arguments)

        def choose(*types: Any) -> Any:
            return (dense if isinstance(types[0], numba.types.Array) else sparse).py_func

        if numba.config.DISABLE_JIT:
            return call
        call.__qualname__ = f"either_{dense.__name__}"
        options = {
            key: dense.targetoptions[key] for key in ("_nrt", "forceinline", "fastmath", "error_model")
        }
        overload(call, jit_options=options, strict=False)(choose)
        return call

    return decorate


def allocating(function: F) -> F:
    return _compile(function)


def record(fields: list[tuple[str, type]]) -> np.dtype[Any]:
    """Numbers that a kernel can change in place. They are attributes in plain Python too."""
    return np.dtype((np.record, np.dtype(fields, align=True)))
