"""Describe the result of `prove`, in words and in a picture."""

from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.screen import format_columns

TIGHT = 1.001
SOLVER_ERROR = 1e-8  # of `lower`


@dataclass(frozen=True)
class Proof:
    """The result of `mpexp.prove`. Print it for a summary.

    Attributes
    ----------
    steps : ndarray
        The steps k = 1, 2, … that are covered.
    upper : ndarray
        For each step, a number τ with an exactly checked proof that δ_k ≤ τ·L2·‖α_0 − α*‖². It is infinite
        where no bound exists, and NaN where no proof was found.
    lower : ndarray
        What the solver's worst case attains, in floating point.
    claim : ndarray
        The method's own bound in the same units. It is NaN where it claims nothing of this form.
    verdict : {"proved", "tight", "false", None}
        How the claim compares. None means that there is no claim, or that it could not be decided.
    certificate : Path
        The file that holds the proof.
    """

    steps: Indices
    upper: Floats
    lower: Floats
    claim: Floats
    verdict: str | None
    certificate: Path
    _lines: list[str] = field(default_factory=list, repr=False)

    def __str__(self) -> str:
        return "\n".join(self._lines)


def judge(upper: Floats, lower: Floats, claim: Floats) -> tuple[str | None, str]:
    """Return the verdict on a claim, and a sentence that explains it."""
    claims = np.isfinite(claim)
    if not claims.any():
        return None, "The method claims no bound at these steps, so there is no verdict."
    if (broken := lower > TIGHT * claim + SOLVER_ERROR).any():
        return "false", (
            f"The claim is false. At step {np.argmax(broken) + 1}, the solver found a problem of this class "
            "that breaks it. It might still hold on the LASSO, which `mpexp refute` can try."
        )
    if (upper <= claim)[claims].all():
        return "proved", f"The claim is proved up to step {claim.size}, for every problem of this class."
    if (upper <= TIGHT * claim)[claims].all():
        return "tight", (
            "The claim is tight: it is the worst case to within 0.1%. What is proved is the τ in the table."
        )
    return None, "The claim could be neither proved nor shown to be false."


def rounded(value: float | Fraction, direction: str) -> str:
    """Write six digits of a number, rounded in a direction that keeps a proved statement true."""
    top, bottom = value.as_integer_ratio()
    return f"{Context(6, direction).divide(Decimal(top), Decimal(bottom)):g}"


def statement(
    certificate: dict[str, Any], constants: dict[int, Any], claim: Floats | None = None
) -> list[str]:
    """Say in words what a certificate proves, with the table of its constants."""
    penalty = "H is any convex penalty or constraint" if certificate["penalty"] else "H = 0"
    relation = "=" if certificate.get("reads_mu2") else "≤"
    strong = f", strongly convex with L2/mu2 {relation} {certificate['condition']},"
    strong = strong if certificate["condition"] else ""
    rows: list[tuple[str, ...]] = [("k", "proved τ", "1/τ", "claim", "claim/τ")]
    for k, tau in constants.items():
        claimed = np.nan if claim is None else claim[k - 1]
        is_proved = 0 < tau < np.inf
        cells = ["no bound exists" if tau == np.inf else "no proof found", ""]
        if is_proved:
            cells = [rounded(tau, ROUND_CEILING), rounded(1 / Fraction(tau), ROUND_FLOOR)]
        cells += [f"{claimed:.6g}", f"{claimed / tau:.4f}" * is_proved] if np.isfinite(claimed) else ["", ""]
        rows.append((str(k), *cells))
    width = 5 if any(row[3] for row in rows[1:]) else 3
    return [
        f"The class: minimise F + H in any dimension, where F is convex{strong} and L2-smooth,",
        f"and {penalty}.",
        "Each τ below has a proof, checked in exact arithmetic, that the gap δ_k ≤ τ·L2·‖α_0 − α*‖².",
        "",
        format_columns([("", *row[:width]) for row in rows]),
        "",
        f"This says nothing about the steps after k = {max(constants)}.",
    ]
