"""Decorators that compile a function with numba and cache the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload

from mpexp._internal.kernels.cache import KernelCache
from mpexp._internal.kernels.notice import CompilingNotice

F = TypeVar("F", bound=Callable[..., Any])

_OURS: set[object] = set()
event.register("numba:compile", CompilingNotice(_OURS))


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compiled._cache = KernelCache(function)  # a numba that renames this just compiles every time
    _OURS.add(compiled)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing. It is inlined, so that calling it costs nothing."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=False)


def vector_kernel(function: F) -> F:
    """Compile a kernel whose sums may be reordered, so that they run on vector instructions."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract", "nsz"})


def inner_kernel(function: F) -> F:
    """Compile a kernel that is never called from Python, which halves the time to compile it."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=False, no_cpython_wrapper=True)


def outlined_kernel(function: F) -> F:
    """Compile an inner kernel without inlining it, because it is long and seldom called."""
    return _compile(function, _nrt=False, fastmath=False, no_cpython_wrapper=True)


def with_sparse_version(sparse: Any) -> Callable[[F], F]:
    """Give the decorated dense kernel a sparse version, which is used when its first argument is sparse."""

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


def allocating_kernel(function: F) -> F:
    """Compile a function that allocates arrays."""
    return _compile(function)


def record_dtype(fields: list[tuple[str, type]]) -> np.dtype[Any]:
    """Return a NumPy record type, whose fields a kernel can change in place."""
    return np.dtype((np.record, np.dtype(fields, align=True)))
