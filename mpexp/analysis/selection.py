"""Hold a selection of stored runs, and give their tables. `mpexp.Study` adds plots to this."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp.analysis import tables
from mpexp.analysis.comparison import compare_methods
from mpexp.analysis.cost import USUAL_EPSILON, AccuracyGoal, runs_with_cost
from mpexp.analysis.matching import select_records
from mpexp.analysis.run_keys import Record, Run, only_geometry, only_runs
from mpexp.analysis.run_warnings import tuning_notes
from mpexp.analysis.tuning import best_runs
from mpexp.store.parquet import parquet_reader
from mpexp.store.runs import NUMBERS, concatenate_rows, read_iterates, read_trace


class RunSelection:
    """Some of a folder's stored runs, and their tables."""

    def __init__(self, folder: Path, records: Sequence[Record]) -> None:
        self.folder, self._records = folder, list(records)
        self._runs = [run for run in only_runs(records) if not run.is_placeholder]
        self._matrices = only_geometry(records)

    def __repr__(self) -> str:
        return f"<Study of {self.folder}: {len(self._runs)} runs, {len(self._matrices)} geometry rows>"

    @classmethod
    def joined(cls, studies: Sequence[Self]) -> Self:
        """Combine selections of one folder.

        Parameters
        ----------
        studies : list of Study
            The selections.

        Returns
        -------
        Study
            Every run that is in any of them.
        """
        if len({study.folder for study in studies}) != 1:
            raise UserError("Only selections of one folder can be joined.")
        return cls(studies[0].folder, list({r.id: r for study in studies for r in study._records}.values()))

    def where(self, values: Mapping[str, Any]) -> Self:
        """Select runs by their settings.

        Parameters
        ----------
        values : dict
            A value, or a list of values, for each key. The keys are those of `run`, and `label`, `status` and
            `run_id`.

        Returns
        -------
        Study
            The runs that match every key. It is an error if there are none.
        """
        return type(self)(self.folder, select_records(self._records, values))

    def best(
        self,
        key: str | Sequence[str],
        epsilon: float = USUAL_EPSILON,
        cost: str = "iterations",
        relative_to: str = "start",
    ) -> Self:
        """Tune some keys: for each method and problem, keep only the values with the least median cost.

        Parameters
        ----------
        key : str or list of str
            A key that was swept, such as "algo.step". Of several, the best combination is kept.
        epsilon : float, default 1e-6
            The relative gap to reach. A value that never reaches it is never the best.
        cost : {"iterations", "passes", "seconds"}, default "iterations"
            What the cost is counted in.
        relative_to : {"start", "zero"}, default "start"
            Whether `epsilon` is a share of the gap at each run's start, or of that at α = 0.

        Returns
        -------
        Study
            The runs with the best values.
        """
        goal = AccuracyGoal(epsilon, cost, relative_to)
        runs, notices = runs_with_cost(self._require_runs(), cost)
        keys = list(dict.fromkeys(map(str.strip, key.split(",") if isinstance(key, str) else key)))
        if not keys:
            raise UserError("best needs a key that was swept, such as algo.step.")
        found = best_runs(runs, keys, goal)
        if missed := sorted({run.algo for run in found if run.is_placeholder}):
            notices.append(
                f"On some problems no value of {' and '.join(keys)} reaches ε = {epsilon:g}, for "
                f"{', '.join(missed)}. Give a larger epsilon, or more iters."
            )
        for notice in notices:
            warnings.warn(notice, stacklevel=2)
        return type(self)(self.folder, found)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A DataFrame with one row for each run: its settings, its status and its last values."""
        return tables.runs_table(self._runs)

    @cached_property
    def epsilon(self) -> pd.DataFrame:
        """A DataFrame of the steps that each run needs to reach each relative gap from 1e-1 to 1e-14."""
        return tables.epsilon_table(self._runs)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """A DataFrame with each run's observed rate, its bounds, and whether they held."""
        return tables.rates_table(self._runs)

    @cached_property
    def geometry(self) -> pd.DataFrame:
        """A DataFrame with the constants of each matrix that `mpexp geometry` has stored."""
        return tables.geometry_table(self._matrices)

    def traces(self, settings: bool = False) -> pd.DataFrame:
        """Read the traces of these runs.

        Parameters
        ----------
        settings : bool, default False
            Whether to add the method's label as `algo`, the seed, and every key that varies. The table then
            goes straight into seaborn or `groupby`.

        Returns
        -------
        pandas.DataFrame
            Every stored step of every run, with its `run_id`, its measures, its logged values and any
            recorded `coef`.
        """
        if not self._runs:
            return pd.DataFrame(columns=["run_id", *NUMBERS, *["algo", "seed"] * settings])
        traces = list(map(trace_table, self._runs))
        stacked = pd.concat(traces, ignore_index=True)
        if not checks.boolean("settings", settings):
            return stacked
        rows = np.repeat(np.arange(len(traces)), list(map(len, traces)))
        return stacked.join(tables.settings_table(self._runs).iloc[rows].reset_index(drop=True))

    def table(
        self,
        epsilon: float = USUAL_EPSILON,
        format: str | None = None,
        *,
        cost: str = "iterations",
        best: str | Sequence[str] | None = None,
        relative_to: str = "start",
    ) -> Any:
        """Tabulate the median cost of reaching an accuracy, with problems down and methods across.

        Parameters
        ----------
        epsilon : float, default 1e-6
            The relative gap to reach.
        format : {"markdown", "latex", "csv"}, optional
            The format of the text to return. By default the result is a DataFrame.
        cost : {"iterations", "passes", "seconds"}, default "iterations"
            What the cost is counted in.
        best : str or list of str, optional
            Swept keys, of which only the best combination is shown. See `Study.best`.
        relative_to : {"start", "zero"}, default "start"
            Whether `epsilon` is a share of the gap at each run's start, or of that at α = 0.

        Returns
        -------
        pandas.DataFrame or str
            The table. A DataFrame has NaN where the accuracy was not reached.
        """
        study = self if best is None else self.best(best, epsilon, cost, relative_to)
        runs = study._require_runs()
        found = compare_methods(runs, AccuracyGoal(epsilon, cost, relative_to))
        if format in (None, "csv"):  # bare numbers have no room for remarks
            for notice in found.notices() + tuning_notes(runs):
                warnings.warn(notice, stacklevel=2)
        return found.frame() if format is None else found.text(format)

    def _require_runs(self) -> list[Run]:
        if not (runs := only_runs(self._records)):
            raise UserError(f"There are no runs in {self.folder}. Make some: mpexp run out={self.folder}")
        return runs

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ["runs", "epsilon", "rates"] * bool(self._runs) + ["geometry"] * bool(self._matrices)
        return {name: getattr(self, name) for name in names}


def trace_table(run: Run) -> pd.DataFrame:
    """Return every stored row of one run, with its iterates under `coef` if they were recorded."""
    columns = concatenate_rows(list(read_trace(run.path))).columns
    if run.has_iterates:
        with parquet_reader(run.path, "run") as (file, _):
            columns["coef"] = list(read_iterates(file, run.d))
    return pd.DataFrame({"run_id": run.id, **columns})
