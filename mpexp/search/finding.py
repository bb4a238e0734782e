"""What a search hands over. Every number in it is read from the stored, ordinary run."""

import shlex
from dataclasses import dataclass, field

import numpy as np

from mpexp.bounds.bound import LARGEST_SHARE
from mpexp.inputs.arrays import Floats
from mpexp.store.runs import joined
from mpexp.study.findings import ESTIMATED
from mpexp.study.places import Run
from mpexp.study.scan import TINY, claimed, floor_at, row_groups_of
from mpexp.study.verdicts import verdict
from mpexp.system.screen import columns

NO_RATE = 2 * (1 - LARGEST_SHARE)  # a rate of 0 is stored as less than this


@dataclass(frozen=True)
class Finding:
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
    """gap/bound, the step, its gap and its bound. A gap below the rounding floor counts as 0."""
    rows, bound = joined(list(row_groups_of(run))), run.bounds[name]
    values, crossing = claimed(run, bound, rows), verdict(run, name).first_crossing
    if run.divergence and crossing == run.divergence.step:
        formula = bound.at(np.array([crossing]), run.first_gap)[0]
        value = run.divergence.bound if bound.tabulated else float(formula)
        return run.divergence.gap / max(value, TINY), crossing, run.divergence.gap, value
    floor = floor_at(run, rows.iteration)
    ratios = np.where(rows.gap > floor, rows.gap / np.maximum(values, floor + TINY), 0.0)
    ratios[np.isnan(values)] = -1.0
    at = int(np.argmax(ratios if crossing is None else rows.iteration == crossing))
    return float(ratios[at]), int(rows.iteration[at]), float(rows.gap[at]), float(values[at])


def _text(values: Floats | float, exact: bool) -> str:
    if isinstance(values, np.ndarray):
        return f"[{', '.join(_text(value, exact) for value in values)}]"
    return f"{values + 0.0:.{16 if exact else 4}g}"


def lines_of(found: Finding, run: Run, name: str, tally: str) -> list[str]:
    bound, is_exact = run.bounds[name], bool(found.refuted)
    if found.refuted:
        headline = (
            f"Refuted: δ_k ≤ {bound.formula} fails at step {found.step} of this {run.n}×{run.d} problem."
        )
    elif found.refuted is None:
        return ["Most tries were passed over, so nothing is claimed.", tally]
    else:
        headline = (
            f"Not refuted{'' if bound.proof else ', which is no proof'}. "
            f"gap/bound reached {found.ratio:.6g}, here:"
        )
    rows = [
        ("P", _text(found.P, is_exact)),
        ("y", _text(found.y, is_exact)),
        ("λ", _text(found.lam, is_exact)),
        ("start", _text(found.start, is_exact)),
        ("step", str(found.step)),
        ("gap", f"{found.gap:.6g}" if np.isfinite(found.gap) else "not finite: the run diverged"),
        ("bound", "0" if bound.rate is not None and bound.rate < NO_RATE else f"{found.bound:.6g}"),
    ]
    plot = ["mpexp", "plot", str(run.path.parents[1]), "bounds", f"run_id={run.id}", "-o", "worst.pdf"]
    return [
        headline,
        columns([("", *row) for row in rows]),
        *[ESTIMATED] * run.is_estimate,
        tally,
        f"To repeat the run: {run.command}",
        f"To draw it: {shlex.join(plot)}",
    ]
