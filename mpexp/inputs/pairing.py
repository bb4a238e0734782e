"""Arrays are paired by position. Where pandas' labels say otherwise, the user is told."""

from collections.abc import Iterator
from typing import Any


def _labels(values: Any, axis: str) -> list[Any] | None:
    labels = getattr(values, axis, None)
    return labels.tolist() if labels is not None and hasattr(values, "iloc") else None


def _doubt(first: list[Any] | None, second: list[Any] | None, names: str, axis: str) -> Iterator[str]:
    if first is None or second is None or first == second:
        return
    if set(first) == set(second):
        how, mend = "differ in order", "To pair them by label, reindex one like the other."
    else:
        how, mend = "differ", "Check that this is meant."
    yield f"The {axis} of {names} {how}, and are paired by position. {mend}"


def index_doubts(P: Any, y: Any, P_test: Any = None, y_test: Any = None) -> Iterator[str]:
    yield from _doubt(_labels(P, "index"), _labels(y, "index"), "P and y", "indices")
    yield from _doubt(_labels(P_test, "index"), _labels(y_test, "index"), "P_test and y_test", "indices")
    yield from _doubt(_labels(P, "columns"), _labels(P_test, "columns"), "P and P_test", "columns")
