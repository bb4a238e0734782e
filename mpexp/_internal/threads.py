"""Limit the threads of BLAS, which speed up large products but slow small ones many times over."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

LARGE = 1_000_000  # entries


@cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int | None) -> Iterator[None]:
    """Limit BLAS to this many threads inside the block. None leaves it as it is."""
    if count is None:
        yield
        return
    with _blas_controller().limit(limits=count):
        yield


def blas_threads_for_size(size: int) -> AbstractContextManager[None]:
    """Limit BLAS to one thread inside the block, unless the matrix has very many entries."""
    return blas_threads(1 if size < LARGE else None)
