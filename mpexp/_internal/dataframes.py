"""Check pandas input for text, missing cells, categories and mismatched labels."""

import warnings
from collections.abc import Iterator
from typing import Any

from mpexp._internal.errors import UserError


def _as_frame(values: Any) -> Any:
    return values.to_frame() if values.ndim == 1 else values


def check_numeric_columns(name: str, values: Any) -> None:
    """Raise an error that names the first pandas column which is not all numbers."""
    frame = _as_frame(values)
    has_holes = frame.isna().any().tolist()
    for j, (label, dtype) in enumerate(frame.dtypes.items()):
        if dtype.kind in "biuf" and not has_holes[j]:
            continue
        column, which = frame.iloc[:, j], f"Column {label!r} of {name}" if values.ndim == 2 else name
        if has_holes[j]:
            row = column.isna().to_numpy().argmax() + 1
            raise UserError(f"{which} has a missing value in row {row}. Correct or remove it.")
        try:
            if dtype.kind != "O":
                raise TypeError(f"its type is {dtype}")
            column.to_numpy(object).astype(float)
        except (TypeError, ValueError) as error:
            raise UserError(f"{which} must hold real numbers: {error}. Encode or drop it.") from None


def _category_warnings(name: str, values: Any) -> Iterator[str]:
    if hasattr(values, "iloc"):
        for label, dtype in _as_frame(values).dtypes.items():
            if dtype.name == "category" and len(dtype.categories) > 2:
                yield (
                    f"Column {label!r} of {name} holds categories, but is fitted as a quantity. "
                    "See pandas.get_dummies."
                )


def _labels(values: Any, axis: str) -> list[Any] | None:
    labels = getattr(values, axis, None)
    return labels.tolist() if labels is not None and hasattr(values, "iloc") else None


def _label_warnings(
    first: list[Any] | None, second: list[Any] | None, names: str, axis: str
) -> Iterator[str]:
    if first is None or second is None or first == second:
        return
    if set(first) == set(second):
        how, mend = "differ in order", "To pair them by label, reindex one like the other."
    else:
        how, mend = "differ", "Check that this is what you want."
    yield f"The {axis} of {names} {how}, and are paired by position. {mend}"


def pandas_warnings(P: Any, y: Any, P_test: Any = None, y_test: Any = None) -> Iterator[str]:
    """Yield warnings where pandas labels or categories suggest that the arrays will be misread."""
    yield from _category_warnings("P", P)
    yield from _category_warnings("y", y)
    yield from _label_warnings(_labels(P, "index"), _labels(y, "index"), "P and y", "indices")
    yield from _label_warnings(
        _labels(P_test, "index"), _labels(y_test, "index"), "P_test and y_test", "indices"
    )
    yield from _label_warnings(_labels(P, "columns"), _labels(P_test, "columns"), "P and P_test", "columns")


def warn_about_pandas_input(P: Any, y: Any = None, stacklevel: int = 3) -> None:
    """Issue `pandas_warnings` as Python warnings, at the line of the user's call."""
    for doubt in pandas_warnings(P, y):
        warnings.warn(doubt, stacklevel=stacklevel)
