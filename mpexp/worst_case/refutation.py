"""Describe the result of `refute`. Every number in it is read from an ordinary stored run."""

import shlex
from dataclasses import dataclass, field

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.screen import format_columns
from mpexp.analysis.bound_messages import mu2_note
from mpexp.analysis.run_keys import Run
from mpexp.analysis.run_warnings import optimum_notes
from mpexp.analysis.trace_checks import TINY, bound_at_rows, rounding_floor_at
from mpexp.analysis.verdicts import bound_verdict
from mpexp.store.runs import concatenate_rows, read_trace
from mpexp.theory.bound import LARGEST_SHARE

NO_RATE = 2 * (1 - LARGEST_SHARE)  # a rate of 0 is stored as less than this


@dataclass(frozen=True)
class Refutation:
    """The result of `mpexp.refute`. Print it for a summary.

    Attributes
    ----------
    refuted : bool or None
        Whether the bound was broken. False proves nothing. None means that most problems had to be skipped.
    ratio : float
        The gap divided by the bound, at `step`.
    step : int
        The first step that breaks the bound, or else the one that comes nearest.
    gap, bound : float
        Their values at that step.
    P, y, lam, start
        The worst problem that was found, and its starting point.
    command : str
        A command that repeats the run on that problem.
    """

    refuted: bool | None  # None if most tries were passed over, so that nothing is claimed
    ratio: float  # gap/bound at `step`: the first crossing, or else where that is largest
    step: int
    gap: float
    bound: float
    P: Floats
    y: Floats
    lam: float
    start: Floats
    command: str  # which repeats the run
    _lines: list[str] = field(repr=False)
    _is_interrupted: bool = field(repr=False)

    def __str__(self) -> str:
        return "\n".join(self._lines)


def worst_step(run: Run, name: str) -> tuple[float, int, float, float]:
    """Return the ratio of gap to bound, the step, the gap and the bound, where a run does worst."""
    rows, bound = concatenate_rows(list(read_trace(run.path))), run.bounds[name]
    values, crossing = bound_at_rows(run, bound, rows), bound_verdict(run, name).first_crossing
    if run.divergence and crossing == run.divergence.step:
        formula = bound.at(np.array([crossing]), run.first_gap)[0]
        value = run.divergence.bound if bound.tabulated else float(formula)
        return run.divergence.gap / max(value, TINY), crossing, run.divergence.gap, value
    floor = rounding_floor_at(run, rows.iteration)
    ratios = np.where(rows.gap > floor, rows.gap / np.maximum(values, floor + TINY), 0.0)
    ratios[np.isnan(values)] = -1.0
    at = int(np.argmax(ratios if crossing is None else rows.iteration == crossing))
    return float(ratios[at]), int(rows.iteration[at]), float(rows.gap[at]), float(values[at])


def _format_numbers(values: Floats | float, exact: bool) -> str:
    if isinstance(values, np.ndarray):
        return f"[{', '.join(_format_numbers(value, exact) for value in values)}]"
    return f"{values + 0.0:.{16 if exact else 4}g}"


def refutation_lines(found: Refutation, run: Run, name: str, tally: str) -> list[str]:
    """Write the lines that `mpexp refute` prints."""
    bound, is_exact = run.bounds[name], bool(found.refuted)
    if found.refuted:
        headline = (
            f"Refuted: δ_k ≤ {bound.formula} fails at step {found.step} of this {run.n}×{run.d} problem."
        )
    elif found.refuted is None:
        return ["Most of the problems had to be skipped, so nothing is claimed.", tally]
    else:
        headline = (
            f"Not refuted{'' if bound.proof else ', which is no proof'}. "
            f"gap/bound reached {found.ratio:.6g}, here:"
        )
    rows = [
        ("P", _format_numbers(found.P, is_exact)),
        ("y", _format_numbers(found.y, is_exact)),
        ("λ", _format_numbers(found.lam, is_exact)),
        ("start", _format_numbers(found.start, is_exact)),
        ("step", str(found.step)),
        ("gap", f"{found.gap:.6g}" if np.isfinite(found.gap) else "not finite: the run diverged"),
        ("bound", "0" if bound.rate is not None and bound.rate < NO_RATE else f"{found.bound:.6g}"),
    ]
    plot = ["mpexp", "plot", str(run.path.parents[1]), "bounds", f"run_id={run.id}", "-o", "worst.pdf"]
    return [
        headline,
        format_columns([("", *row) for row in rows]),
        *optimum_notes([run]),
        *filter(None, [mu2_note(run).strip() if found.refuted else ""]),
        tally,
        f"To repeat the run: {run.command}",
        f"To draw it: {shlex.join(plot)}",
    ]
