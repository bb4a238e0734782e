"""A bound on δ_k: a method states it, a run stores it, and a study checks it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from math import exp, log1p
from typing import Any

import numpy as np

from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats, Indices
from mpexp.inputs.errors import UserError, describe, place

LARGEST_SHARE = 1 - 1e-15  # a rate of 0 has no logarithm


@dataclass(frozen=True)
class Bound:
    """Make one with `Bound.linear`, `Bound.sublinear` or `Bound.of`.

    It is δ_start·exp(log_rate·(k − start)) if `log_rate` is set, and else constant / (k + shift)^power;
    unless it is `tabulated`, when its values are stored with the trace.
    """

    formula: str
    name: str = "guarantee"  # or local, or random_matrix
    kind: str = "conjecture"  # or estimate; with a proof, proven or expectation
    log_rate: float | None = None
    start: int = 0
    gap_at_start: float | None = None  # δ_0 if None
    constant: float = 0.0
    shift: float = 0
    power: float = 1
    expectation: bool = False  # whether it bounds only the mean over the method's random choices
    proof: str | None = None  # where it is proven
    tabulated: bool = False
    function: Callable[[Indices], Any] | None = field(default=None, repr=False)

    @staticmethod
    def linear(rate: float, *, formula: str | None = None, expectation: bool = False) -> "Bound":
        """δ_k ≤ rate^k δ_0."""
        if checks.non_negative("The rate of Bound.linear", rate) > 1:
            checks.between("The rate of Bound.linear", rate, 0, 1, closed=True)
        bound = contraction(formula or f"{rate:.10g}^k δ_0", 1 - float(rate))
        return replace(bound, expectation=checks.flag("expectation", expectation))

    @staticmethod
    def sublinear(
        constant: float,
        shift: float = 0,
        power: float = 1,
        *,
        formula: str | None = None,
        expectation: bool = False,
    ) -> "Bound":
        """δ_k ≤ constant / (k + shift)^power, for k ≥ 1."""
        return Bound(
            constant=checks.non_negative("The constant of Bound.sublinear", constant),
            shift=checks.between("The shift of Bound.sublinear", shift, -1),
            power=checks.between("The power of Bound.sublinear", power, 0),
            formula=formula or f"{constant:.6g} / (k + {shift:g})^{power:g}",
            expectation=checks.flag("expectation", expectation),
        )

    @staticmethod
    def of(
        function: Callable[[Indices], Any], *, formula: str | None = None, expectation: bool = False
    ) -> "Bound":
        """δ_k ≤ function(k), for an array of steps k ≥ 1. Where it gives NaN, nothing is claimed."""
        if not callable(function):
            raise UserError(f"Bound.of takes a function of the array of steps; got {function!r}.")
        return Bound(
            formula or "B(k)",
            function=function,
            tabulated=True,
            expectation=checks.flag("expectation", expectation),
        )

    @property
    def rate(self) -> float | None:
        return None if self.log_rate is None else exp(self.log_rate)

    def at(self, k: Indices, first_gap: float) -> Floats:
        """The bound at these steps; NaN where it says nothing."""
        if self.function:
            return _values(self.function, k)
        if self.log_rate is None:
            return np.where(k >= 1, self.constant / (np.maximum(k, 1.0) + self.shift) ** self.power, np.nan)
        scale = first_gap if self.gap_at_start is None else self.gap_at_start
        return np.where(
            k >= self.start, scale * np.exp(self.log_rate * np.maximum(k - self.start, 0)), np.nan
        )

    def numbers(self) -> dict[str, Any]:
        """As a run stores it."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "function"}


def _values(function: Callable[[Indices], Any], k: Indices) -> Floats:
    values, later = np.full(k.size, np.nan), k >= 1
    if later.any():
        try:
            with np.errstate(all="ignore"):
                values[later] = function(k[later])
        except Exception as error:  # the user's own code may raise anything
            raise UserError(
                f"The function of Bound.of must give a number for each step: {describe(error)}{place(error)}"
            ) from None
    if (negative := values < 0).any():
        raise UserError(f"The function of Bound.of is negative at step {k[negative][0]}, as no gap can be.")
    return values


def contraction(formula: str, share: float, power: int = 1) -> Bound:
    """(1 − share)^(power·k) δ_0. Unlike a rate, a tiny share keeps its digits."""
    return Bound(formula, log_rate=power * log1p(-min(share, LARGEST_SHARE)))
