"""Detect the three phases of a run at a small λ: it follows the run at λ = 0, stalls, and turns linear."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpexp import Study

DECADES = 12  # those that the long runs go down to


def runs_with_step_counts(study: Study) -> pd.DataFrame:
    """Return the `runs` table with a column `k` of lists: k(1), k(0.1), …, with ∞ where one is missing."""
    steps = study.epsilon["iterations"].astype(float).fillna(inf).to_numpy().reshape(len(study.runs), -1)
    return study.runs.assign(k=pd.Series([[0.0, *row] for row in steps.tolist()]))


class RunPhases(NamedTuple):
    follows: bool  # k(0.1) and k(0.01) are within 10% and a step of those at λ = 0
    stalls: bool  # some decade takes ten times as long as any at λ = 0
    linear: bool | None  # the last three decades take equally long, within a factor 2; None if cut off
    follows_until: float
    stalls_until: float  # from here on, every decade is within that factor of the last


def _steps_per_decade(run: Any) -> list[float]:
    """Return the steps that each decade of accuracy took, the last of them perhaps unfinished."""
    k = [steps for steps in run["k"][: DECADES + 1] if steps < inf]
    return list(np.diff(k if len(k) > DECADES else [*k, run["steps"]]))


def detect_phases(run: Any, plain: Any) -> RunPhases:
    """Find which of the paper's three phases a run shows, by comparing it with the run `plain` at λ = 0."""
    together = 0
    while (
        together < DECADES
        and abs(run["k"][together + 1] - plain["k"][together + 1]) <= 0.1 * plain["k"][together + 1] + 1
    ):
        together += 1
    decades = _steps_per_decade(run)
    steady = len(decades) - 1
    while steady > 0 and max(decades[steady - 1 :]) <= 2 * min(decades[steady - 1 :]):
        steady -= 1
    return RunPhases(
        follows=together >= 2,
        stalls=max(decades) >= 10 * max(_steps_per_decade(plain)),
        linear=steady <= DECADES - 3 if run["k"][DECADES] < inf else None,
        follows_until=max(run["k"][together], 1),
        stalls_until=run["k"][steady],
    )
