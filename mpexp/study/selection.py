"""Some of a folder's records, and their tables."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from mpexp.inputs.errors import UserError
from mpexp.store.parquet import reading
from mpexp.store.runs import NUMBERS, iterates_of, joined
from mpexp.study import tables
from mpexp.study.best import best_runs
from mpexp.study.comparison import compare
from mpexp.study.findings import on_choices
from mpexp.study.matching import matching
from mpexp.study.places import Record, Run, matrices_of, runs_of
from mpexp.study.scan import row_groups_of
from mpexp.study.steps import USUAL_EPSILON, Goal, having_cost


class Selection:
    def __init__(self, folder: Path, records: Sequence[Record]) -> None:
        self.folder, self._records = folder, list(records)
        self._runs = [run for run in runs_of(records) if not run.is_stand_in]
        self._matrices = matrices_of(records)

    def __repr__(self) -> str:
        return f"<Study of {self.folder}: {len(self._runs)} runs, {len(self._matrices)} geometry rows>"

    @classmethod
    def joined(cls, studies: Sequence[Self]) -> Self:
        """Selections of one folder, together."""
        if len({study.folder for study in studies}) != 1:
            raise UserError("Only selections of one folder can be joined.")
        return cls(studies[0].folder, list({r.id: r for study in studies for r in study._records}.values()))

    def where(self, values: Mapping[str, Any]) -> Self:
        """The runs with one of these values for each key: one of `run`'s, `label`, `status` or `run_id`."""
        return type(self)(self.folder, matching(self._records, values))

    def best(
        self, key: str, epsilon: float = USUAL_EPSILON, cost: str = "iterations", relative_to: str = "start"
    ) -> Self:
        """For each method and problem, only the value of this key with the least median cost."""
        goal = Goal(epsilon, cost, relative_to)
        runs, notices = having_cost(self._some_runs(), cost)
        found = best_runs(runs, key, goal)
        if missed := sorted({run.algo for run in found if run.is_stand_in}):
            notices.append(
                f"On some problems no value of {key} reaches ε = {epsilon:g}, for {', '.join(missed)}."
            )
        for notice in notices:
            warnings.warn(notice, stacklevel=2)
        return type(self)(self.folder, found)

    @cached_property
    def runs(self) -> pd.DataFrame:
        return tables.runs_table(self._runs)

    @cached_property
    def epsilon(self) -> pd.DataFrame:
        return tables.epsilon_table(self._runs)

    @cached_property
    def rates(self) -> pd.DataFrame:
        return tables.rates_table(self._runs)

    @cached_property
    def geometry(self) -> pd.DataFrame:
        return tables.geometry_table(self._matrices)

    def traces(self) -> pd.DataFrame:
        """Every stored row of every run, with its `run_id`, its measures and any recorded `coef`."""
        if not self._runs:
            return pd.DataFrame(columns=["run_id", *NUMBERS])
        return pd.concat(map(_trace, self._runs), ignore_index=True)

    def table(
        self,
        epsilon: float = USUAL_EPSILON,
        format: str | None = None,
        *,
        cost: str = "iterations",
        best: str | None = None,
        relative_to: str = "start",
    ) -> Any:
        """The median k(ε), problems down and methods across: a DataFrame, or markdown, latex or csv text."""
        study = self if best is None else self.best(best, epsilon, cost, relative_to)
        runs = study._some_runs()
        found = compare(runs, Goal(epsilon, cost, relative_to))
        if format in (None, "csv"):  # bare numbers have no room for remarks
            for notice in found.notices() + on_choices(runs):
                warnings.warn(notice, stacklevel=2)
        return found.frame() if format is None else found.text(format)

    def _some_runs(self) -> list[Run]:
        if not (runs := runs_of(self._records)):
            raise UserError(f"There are no runs in {self.folder}. Make some: mpexp run out={self.folder}")
        return runs

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ["runs", "epsilon", "rates"] * bool(self._runs) + ["geometry"] * bool(self._matrices)
        return {name: getattr(self, name) for name in names}


def _trace(run: Run) -> pd.DataFrame:
    columns = joined(list(row_groups_of(run))).columns
    if run.has_iterates:
        with reading(run.path, "run") as (file, _):
            columns["coef"] = list(iterates_of(file, run.d))
    return pd.DataFrame({"run_id": run.id, **columns})
