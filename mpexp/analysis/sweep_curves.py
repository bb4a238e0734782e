"""Tabulate one number of each run, such as its cost or its last gap, against a swept setting."""

from collections.abc import Callable, Sequence
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from mpexp.analysis.convergence_curves import ALWAYS_STORED, lowest_certified_gap
from mpexp.analysis.cost import AccuracyGoal, cost_over_seeds
from mpexp.analysis.panels import Panel
from mpexp.analysis.run_keys import R, Run


def records_at_values(records: Sequence[R], panel: Panel) -> list[list[R]]:
    """Return the records at each value of a panel's x axis. A method without that key is the same at all."""
    by_value = panel.axis.split(records)
    without = [record for record in records if not panel.axis.applies_to(record)]
    return [by_value.get(value, without) for value in panel.values]


def _tabulate(
    records: Sequence[R], panel: Panel, summarise: Callable[[list[R]], Sequence[Any]]
) -> pd.DataFrame:
    rows = [summarise(seeds) if seeds else [nan] * 3 for seeds in records_at_values(records, panel)]
    y, low, high = np.array(rows, float).T
    return pd.DataFrame({"x": panel.values, "y": y, "low": low, "high": high})


def cost_curve(runs: Sequence[Run], panel: Panel, goal: AccuracyGoal) -> pd.DataFrame:
    """Tabulate the median cost of an accuracy and its range over seeds, along a panel. ∞ is not reached."""
    return _tabulate(runs, panel, lambda seeds: cost_over_seeds(seeds, goal)[:3])


def value_curve(
    records: Sequence[R], panel: Panel, value_of: Callable[[R], float | None], mean: bool = False
) -> pd.DataFrame:
    """Tabulate a number's average and range over seeds, along a panel. It is NaN if a seed lacks it."""

    def summarise(seeds: list[R]) -> tuple[Any, ...]:
        values = np.array([value_of(record) for record in seeds], float)
        return values.mean() if mean else np.median(values), values.min(), values.max()

    return _tabulate(records, panel, summarise)


def last_value(run: Run, y: str) -> float:
    """Return a quantity at a run's last step. A gap below the optimum's accuracy is unknown, and so NaN."""
    if y == "gap":
        return nan if run.first_gap and run.relative_gap < lowest_certified_gap(run) else run.relative_gap
    return getattr(run.last, y) if y in ALWAYS_STORED else run.measures[y].last


def _final_or_infinite(run: Run, y: str) -> float:
    return inf if run.status == "diverged" else nan if run.status == "failed" else last_value(run, y)


def median_last_value(seeds: list[Run], y: str) -> float:
    """Return the median of a quantity at the last step. A seed that diverged counts as ∞."""
    return float(np.median([_final_or_infinite(run, y) for run in seeds]))


def share_below(seeds: list[Run], y: str, threshold: float) -> float:
    """Return the share of seeds whose quantity ends below a threshold, or NaN if that of one is unknown."""
    values = np.array([_final_or_infinite(run, y) for run in seeds])
    return nan if np.isnan(values).any() else float(np.mean(values < threshold))


def phase_table(panel: Panel, column: str, summarise: Callable[[list[Run]], float]) -> pd.DataFrame:
    """Tabulate a number over a panel's two settings. The index is the cell's row and column in the grid."""
    xs, ys = (list(axis.split(panel.records)) for axis in panel.across)
    cells = {
        (ys.index(y), xs.index(x)): (x, y, summarise(seeds))
        for y, row in panel.across[1].split(panel.records).items()
        for x, seeds in panel.axis.split(row).items()
    }
    table = pd.DataFrame(list(cells.values()), pd.MultiIndex.from_tuples(cells), ["x", "y", column])
    return table.dropna(subset=column)
