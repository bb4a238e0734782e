"""Check the value of one setting, and raise an error that names its key if it is wrong."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

from mpexp._internal.errors import UserError


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def whole_number(key: str, value: Any, least: int = 1) -> int:
    """Return a setting as an int, or raise an error if it is not a whole number of at least `least`."""
    if not (_is_finite_number(value) and value == int(value) and value >= least):
        raise UserError(f"{key} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def non_negative(key: str, value: Any) -> float:
    """Return a setting as a float, or raise an error if it is negative or not finite."""
    if not (_is_finite_number(value) and value >= 0):
        raise UserError(f"{key} must be a finite number, not negative; got {value!r}.")
    return float(value)


def between(key: str, value: Any, above: float, below: float = math.inf, closed: bool = False) -> float:
    """Return a setting as a float if it is in (above, below), or in (above, below] when `closed`."""
    if not (_is_finite_number(value) and (above < value < below or (closed and value == below))):
        interval = f"({above:g}, {below:g}{']' if closed else ')'}"
        raise UserError(f"{key} must be a number in {interval}; got {value!r}.")
    return float(value)


def one_of(key: str, value: Any, options: Collection[str]) -> str:
    """Return a setting if it is one of the options, or raise an error that lists them."""
    if not isinstance(value, str) or value not in options:
        raise UserError(f"{key} must be one of {', '.join(options)}; got {value!r}.")
    return value


def boolean(key: str, value: Any) -> bool:
    """Return a setting if it is true or false, or raise an error."""
    if not isinstance(value, bool):
        raise UserError(f"{key} must be true or false; got {value!r}.")
    return value


def within_limit(what: str, amount: int, key: str, limit: int) -> None:
    """Raise an error if an amount exceeds the config key `limits.<key>`."""
    if amount > limit:
        raise UserError(
            f"{what} is {amount:,}, above the limit of {limit:,}. "
            f"If you mean it, add limits.{key}={amount} to the command."
        )


def installed_solver(key: str, value: Any) -> str:
    """Return the name of a CVXPY solver, or raise an error if it is not installed."""
    import cvxpy

    return one_of(key, value.upper() if isinstance(value, str) else value, cvxpy.installed_solvers())


def scalar(key: str, value: Any) -> None:
    """Raise an error if a setting is a list or a dictionary."""
    if isinstance(value, list | tuple | dict):
        raise UserError(f"{key} must be one name or number; got {value!r}.")
