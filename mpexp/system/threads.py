"""BLAS's threads. They speed up large products, and slow small ones many times over."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

LARGE = 1_000_000  # entries


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int | None) -> Iterator[None]:
    """So many within the block, and the caller's own again after it. None leaves them as they are."""
    if count is None:
        yield
        return
    with _libraries().limit(limits=count):
        yield


def threads_for(size: int) -> AbstractContextManager[None]:
    """One for small work, and the caller's own for a matrix of this many entries or more."""
    return blas_threads(1 if size < LARGE else None)
