"""Define `Bound`, an upper bound on the gap δ_k that a method states and that runs are checked against."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from math import exp, log1p
from typing import Any

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.errors import UserError, error_message, user_code_location

LARGEST_SHARE = 1 - 1e-15  # a rate of 0 has no logarithm


@dataclass(frozen=True)
class Bound:
    """An upper bound on the gap δ_k = G(α_k) − G*, as `Method.bound` returns it.

    Make one with `Bound.linear`, `Bound.sublinear` or `Bound.of`.

    Attributes
    ----------
    formula : str
        The bound as text, for summaries and legends.
    kind : {"conjecture", "proven", "expectation", "estimate"}
        How far it can be trusted. The bound of a user's method is always a conjecture.
    expectation : bool
        Whether it bounds only the mean over the method's random choices.

    Examples
    --------
    >>> import mpexp, numpy as np
    >>> mpexp.Bound.sublinear(6.0).at(np.array([1, 2, 3]), first_gap=1.0)
    array([6., 3., 2.])
    """

    formula: str
    name: str = "guarantee"  # or local, or random_matrix
    kind: str = "conjecture"  # or estimate; with a proof, proven or expectation
    log_rate: float | None = None  # if set, the bound is δ_start·exp(log_rate·(k − start))
    start: int = 0
    gap_at_start: float | None = None  # δ_0 if None
    constant: float = 0.0
    shift: float = 0
    power: float = 1
    expectation: bool = False  # whether it bounds only the mean over the method's random choices
    proof: str | None = None  # where it is proven
    tabulated: bool = False  # whether its values are stored with the trace, as it has no formula
    function: Callable[[Indices], Any] | None = field(default=None, repr=False)

    @staticmethod
    def linear(rate: float, *, formula: str | None = None, expectation: bool = False) -> "Bound":
        """Make the bound δ_k ≤ rate^k δ_0.

        Parameters
        ----------
        rate : float
            The factor by which the bound falls at each step, from 0 to 1.
        formula : str, optional
            How summaries and legends write the bound.
        expectation : bool, default False
            Whether the bound is on the mean gap over seeds.

        Returns
        -------
        Bound
        """
        if checks.non_negative("The rate of Bound.linear", rate) > 1:
            checks.between("The rate of Bound.linear", rate, 0, 1, closed=True)
        bound = linear_bound(formula or f"{rate:.10g}^k δ_0", 1 - float(rate))
        return replace(bound, expectation=checks.boolean("expectation", expectation))

    @staticmethod
    def sublinear(
        constant: float,
        shift: float = 0,
        power: float = 1,
        *,
        formula: str | None = None,
        expectation: bool = False,
    ) -> "Bound":
        """Make the bound δ_k ≤ constant / (k + shift)^power, for k ≥ 1.

        Parameters
        ----------
        constant : float
            The numerator, which must not be negative.
        shift : float, default 0
            What is added to k. It must be above −1.
        power : float, default 1
            The exponent, which must be positive.
        formula : str, optional
            How summaries and legends write the bound.
        expectation : bool, default False
            Whether the bound is on the mean gap over seeds.

        Returns
        -------
        Bound
        """
        return Bound(
            constant=checks.non_negative("The constant of Bound.sublinear", constant),
            shift=checks.between("The shift of Bound.sublinear", shift, -1),
            power=checks.between("The power of Bound.sublinear", power, 0),
            formula=formula or f"{constant:.6g} / (k + {shift:g})^{power:g}",
            expectation=checks.boolean("expectation", expectation),
        )

    @staticmethod
    def of(
        function: Callable[[Indices], Any], *, formula: str | None = None, expectation: bool = False
    ) -> "Bound":
        """Make the bound δ_k ≤ function(k), of any shape.

        Parameters
        ----------
        function : callable
            Takes an array of steps k ≥ 1, and returns the bound at each. NaN claims nothing at that step.
        formula : str, optional
            How summaries and legends write the bound.
        expectation : bool, default False
            Whether the bound is on the mean gap over seeds.

        Returns
        -------
        Bound
        """
        if not callable(function):
            raise UserError(f"Bound.of takes a function of the array of steps; got {function!r}.")
        return Bound(
            formula or "B(k)",
            function=function,
            tabulated=True,
            expectation=checks.boolean("expectation", expectation),
        )

    @property
    def rate(self) -> float | None:
        """The factor by which a linear bound falls at each step, or None for any other bound."""
        return None if self.log_rate is None else exp(self.log_rate)

    def at(self, k: Indices, first_gap: float) -> Floats:
        """Evaluate the bound.

        Parameters
        ----------
        k : ndarray of int
            The steps.
        first_gap : float
            The gap δ_0, which a linear bound is a multiple of.

        Returns
        -------
        ndarray
            The bound at each step, with NaN where it claims nothing.
        """
        if self.function:
            return _evaluate_function(self.function, k)
        if self.log_rate is None:
            return np.where(k >= 1, self.constant / (np.maximum(k, 1.0) + self.shift) ** self.power, np.nan)
        scale = first_gap if self.gap_at_start is None else self.gap_at_start
        return np.where(
            k >= self.start, scale * np.exp(self.log_rate * np.maximum(k - self.start, 0)), np.nan
        )

    def numbers(self) -> dict[str, Any]:
        """Give the fields that a run stores.

        Returns
        -------
        dict
            Every field but the function of `Bound.of`.
        """
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "function"}


def _evaluate_function(function: Callable[[Indices], Any], k: Indices) -> Floats:
    values, later = np.full(k.size, np.nan), k >= 1
    if later.any():
        try:
            with np.errstate(all="ignore"):
                values[later] = function(k[later])
        except Exception as error:  # the user's own code may raise anything
            cause = error_message(error) + user_code_location(error)
            raise UserError(f"The function of Bound.of must give a number for each step: {cause}") from None
    if (negative := values < 0).any():
        raise UserError(
            f"The function of Bound.of is negative at step {k[negative][0]}, but a gap cannot be negative."
        )
    return values


def linear_bound(formula: str, share: float, power: int = 1) -> Bound:
    """Return the bound (1 − share)^(power·k) δ_0. Unlike a rate, a tiny share keeps its digits."""
    return Bound(formula, log_rate=power * log1p(-min(share, LARGEST_SHARE)))
