"""Keep compiled kernels on disk, in files that survive being installed.

numba's own cache cannot be shipped, since it goes by the dates of the source files, and its index is not safe
for workers that compile at the same time. Here the name of a file says all that its code depends on.
"""

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding as llvm
from numba.core import compiler, serialize

from mpexp._internal import atomic
from mpexp._internal.libraries import PACKAGE

SHIPPED = PACKAGE / "_machine_code"  # filled when the package is built


@cache
def build_name() -> str:
    """Return a name for these sources, this compiler and this processor."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):  # kernels inline one another across files
        if b"kernels.jit" in (source := path.read_bytes()) or b"intrinsic" in source:
            digest.update(source)
    versions = (
        numba.__version__,
        llvmlite.__version__,
        sys.implementation.cache_tag,
        llvm.get_process_triple(),
    )
    processor = numba.config.CPU_NAME or llvm.get_host_cpu_name(), numba.config.CPU_FEATURES
    digest.update(repr((versions, processor, numba.config.BOUNDSCHECK)).encode())
    with suppress(RuntimeError):  # LLVM cannot tell the features of every processor
        digest.update(llvm.get_host_cpu_features().flatten().encode())
    return digest.hexdigest()[:12]


def _folders() -> list[Path]:
    """Return the folders that may hold compiled code. The first that is writable gets new code."""
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mpexp")  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR, "mpexp")] if numba.config.CACHE_DIR else []
    return [folder / build_name() for folder in (*chosen, SHIPPED, user)]


class KernelCache:
    """The compiled forms of one function, with the methods that numba calls on a cache."""

    cache_path = None

    def __init__(self, function: Any) -> None:
        self.function = function

    def _paths(self, signature: Any) -> list[Path]:
        key = hashlib.sha256(f"{self.function.__module__} {signature}".encode()).hexdigest()[:16]
        return [folder / f"{self.function.__name__}-{key}" for folder in _folders()]

    def load_overload(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature):
            with suppress(Exception):  # whatever is wrong with a file, compiling again mends it
                content = path.read_bytes()
                if b"NRT_" in content:  # only code that allocates needs numba's runtime, which loads slowly
                    context.refresh()
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        for path in self._paths(signature):
            with suppress(Exception):  # the folder may be read-only, or numba's private parts may have moved
                if not result.library.has_dynamic_globals:
                    atomic.write_file(path, serialize.dumps(result._reduce()))
                return

    def flush(self) -> None:
        """Do nothing, as no file can be out of date."""
