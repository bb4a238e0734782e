"""Build the table of `mpexp table`: the cost of an accuracy, with problems down and methods across."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from mpexp._internal import checks
from mpexp.analysis.cost import UNCERTIFIED, AccuracyGoal, CostOverSeeds, cost_over_seeds, runs_with_cost
from mpexp.analysis.grouping import group_records, longest_runs, sort_key
from mpexp.analysis.labels import (
    SYMBOLS,
    distinguishing_keys,
    format_settings,
    label_with_unit,
    method_labels,
    version_name,
)
from mpexp.analysis.run_keys import Run
from mpexp.analysis.run_warnings import optimum_notes, solver_notes, start_notes
from mpexp.analysis.tables import as_csv
from mpexp.analysis.typeset import as_latex, as_markdown

FORMATS = ("markdown", "latex", "csv")


class ComparisonCell(NamedTuple):
    cost: CostOverSeeds
    chosen: str | None  # the value that `best` took, if the column's name does not say


class ComparisonRow(NamedTuple):
    problem: Run  # any run on it
    values: list[Any]  # of the keys that tell the problems apart; None where it has no such key
    cells: dict[str, ComparisonCell]  # by method


@dataclass
class ComparisonTable:
    goal: AccuracyGoal
    keys: list[str]
    methods: list[str]
    lines: list[ComparisonRow]
    notes: list[str]  # which belong with the numbers, wherever they go

    @property
    def _all_cells(self) -> list[ComparisonCell]:
        return [cell for line in self.lines for cell in line.cells.values()]

    @property
    def has_unequal_seeds(self) -> bool:
        return len({cell.cost.seeds for cell in self._all_cells}) > 1

    def notices(self) -> list[str]:
        """Return the remarks that the text form includes and a table of bare numbers would lose."""
        found = list(self.notes)
        if self.has_unequal_seeds:
            counts = [cell.cost.seeds for cell in self._all_cells]
            found.append(f"The cells rest on unequal numbers of seeds, from {min(counts)} to {max(counts)}.")
        if diverged := sum(cell.cost.diverged for cell in self._all_cells):
            found.append(f"{diverged} of the seeds diverged or failed. They count as not having reached ε.")
        return found

    def frame(self) -> pd.DataFrame:
        """Return the median costs as a DataFrame, with NaN where a cost is missing."""
        names = [key.removesuffix(".name") for key in self.keys]
        index = pd.DataFrame([line.values for line in self.lines], columns=names).set_index(names).index
        medians = [
            {method: cell.cost.median for method, cell in line.cells.items() if not cell.cost.missing}
            for line in self.lines
        ]
        return pd.DataFrame(medians, index, self.methods, float)

    def _cell_text(self, cell: ComparisonCell, with_seeds: bool) -> str:
        cost = cell.cost
        if cost.missing:
            text = "not certified" if cost.missing == UNCERTIFIED else cost.missing
        elif self.goal.cost == "iterations" or cost.median >= 100:
            text = f"{cost.median:.1f}".removesuffix(".0")
        else:
            text = f"{cost.median:.3g}"
        remarks = [cell.chosen] if cell.chosen else []
        if with_seeds:
            remarks.append(f"{cost.seeds} seed{'s' * (cost.seeds > 1)}")
        if cost.diverged and not (cost.missing and cost.diverged == cost.seeds):
            remarks.append(f"{cost.diverged} diverged or failed")
        return f"{text} ({', '.join(remarks)})" if remarks else text

    def cells(self) -> list[list[str]]:
        """Return the header and then the rows, as text."""
        shown = [format_settings(line.values[j] for line in self.lines) for j in range(len(self.keys))]
        rows = [[SYMBOLS.get(key, key).removesuffix(".name") for key in self.keys] + self.methods]
        with_seeds = self.has_unequal_seeds
        for line in self.lines:
            row = [
                "" if value is None else version_name(line.problem, key) or text[value]
                for key, value, text in zip(self.keys, line.values, shown, strict=True)
            ]
            rows.append(
                row
                + [
                    self._cell_text(line.cells[m], with_seeds) if m in line.cells else ""
                    for m in self.methods
                ]
            )
        return rows

    def text(self, form: str) -> str:
        if checks.one_of("format", form, FORMATS) == "csv":
            return as_csv(self.frame().reset_index())
        if form == "markdown":
            return as_markdown(self.cells(), len(self.keys), self.notes)
        about = f"The cost of reaching a relative gap of {self.goal.epsilon:g}: medians over seeds"
        return as_latex(self.cells(), len(self.keys), about, self.notes)


def _table_notes(runs: Sequence[Run], goal: AccuracyGoal) -> list[str]:
    notes = [] if goal.cost == "iterations" else [f"Counted in {goal.cost}."]
    notes += (
        ["Gaps are divided by the gap at α = 0, and not by that at each run's start."]
        if goal.relative_to == "zero"
        else start_notes(runs)
    )
    return notes + solver_notes(runs) + optimum_notes(runs)


def compare_methods(runs: Sequence[Run], goal: AccuracyGoal) -> ComparisonTable:
    """Tabulate the median cost at which each method reaches an accuracy on each problem."""
    runs, left_out = runs_with_cost(longest_runs(runs), goal.cost)
    names = method_labels(runs)
    if goal.cost == "iterations":
        names = {run: label_with_unit(run, label) for run, label in names.items()}
    problems = group_records(runs, methods=True)
    keys = distinguishing_keys([problem[0] for problem in problems]) or ["data.name"]
    lines = []
    for problem in problems:
        seeds = defaultdict(list)
        for run in problem:
            seeds[names[run]].append(run)
        cells = {}
        for name, its in seeds.items():
            chosen = its[0].chosen
            cells[name] = ComparisonCell(
                cost_over_seeds(its, goal), chosen if chosen and chosen not in name else None
            )
        settings = problem[0].keys_along(())
        lines.append(ComparisonRow(problem[0], [settings.get(key) for key in keys], cells))
    lines.sort(key=lambda line: [sort_key(value) for value in line.values])
    return ComparisonTable(
        goal, keys, list(dict.fromkeys(names.values())), lines, left_out + _table_notes(runs, goal)
    )
