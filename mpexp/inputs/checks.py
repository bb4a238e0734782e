"""Checks on single settings, in messages that name the key."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

from mpexp.inputs.errors import UserError


def _finite(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def whole(key: str, value: Any, least: int = 1) -> int:
    if not (_finite(value) and value == int(value) and value >= least):
        raise UserError(f"{key} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def non_negative(key: str, value: Any) -> float:
    if not (_finite(value) and value >= 0):
        raise UserError(f"{key} must be a finite number, not negative; got {value!r}.")
    return float(value)


def between(key: str, value: Any, above: float, below: float = math.inf, closed: bool = False) -> float:
    """A number in (above, below), or in (above, below] if `closed`."""
    if not (_finite(value) and (above < value < below or (closed and value == below))):
        interval = f"({above:g}, {below:g}{']' if closed else ')'}"
        raise UserError(f"{key} must be a number in {interval}; got {value!r}.")
    return float(value)


def one_of(key: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise UserError(f"{key} must be one of {', '.join(options)}; got {value!r}.")
    return value


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise UserError(f"{key} must be true or false; got {value!r}.")
    return value


def within_limit(what: str, amount: int, key: str, limit: int) -> None:
    if amount > limit:
        raise UserError(
            f"{what} is {amount:,}, above the limit of {limit:,}. "
            f"If you mean it, add limits.{key}={amount} to the command."
        )


def installed_solver(key: str, value: Any) -> str:
    import cvxpy

    return one_of(key, value.upper() if isinstance(value, str) else value, cvxpy.installed_solvers())


def single(key: str, value: Any) -> None:
    if isinstance(value, list | tuple | dict):
        raise UserError(f"{key} must be one name or number; got {value!r}.")
