"""The paths of the coordinates that are largest where the best run ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mpexp.figures.axes import counting_x
from mpexp.figures.kind import Kind
from mpexp.figures.layout import Layout, laid_out, standing_runs
from mpexp.figures.page import Page
from mpexp.figures.series import Colours, Series
from mpexp.figures.style import quantity_name
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.store.parquet import reading
from mpexp.store.runs import iterates_of
from mpexp.study.grouping import METHODS
from mpexp.study.places import Record, Run
from mpexp.study.scan import row_groups_of

SHOWN = 6


@dataclass(frozen=True, kw_only=True)
class Coordinates(Kind):
    x: str = "iteration"
    until: float = np.inf  # the last step
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.one_of("The x of a coordinates plot", self.x, ["iteration"])

    def arrange(self, records: Sequence[Record]) -> Layout:
        return laid_out(standing_runs(records), by=[METHODS], seeds=False)

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        colours = Colours(page, layout.runs, layout.by, [], self.labels, counts_steps=True)
        for ax, panel in zip(axes, layout.panels, strict=True):
            if all(run.has_iterates for run in panel.records):
                self._panel(page, ax, colours.series(panel.records))
            else:
                page.say(ax, "needs record.iterates=true")
            page.label(ax, quantity_name("iteration"), "coordinate αᵢ")

    def _panel(self, page: Page, ax: Axes, curves: list[Series]) -> None:
        paths = {series.runs[0]: _path(series.runs[0]) for series in curves}
        _, best = paths[min(paths, key=lambda run: run.last.gap)]
        for series in curves:
            k, alphas = paths[series.runs[0]]
            early = k <= self.until
            for j in np.argsort(-np.abs(best[-1]))[:SHOWN]:
                name = f"{series.name}, coordinate {j + 1}"
                page.note(ax, name, k[early], alphas[early, j])
                lines = series.plot(
                    ax, k[early], alphas[early, j], linewidth=0.85 * series.style["linewidth"], marker=""
                )
                page.tag(lines, series.name, name)
        counting_x(ax, min(self.until, max(run.steps for run in paths)))


def _path(run: Run) -> tuple[Any, Floats]:
    """The stored steps, and α at each."""
    with reading(run.path, "run") as (file, _):
        return np.concatenate([rows.iteration for rows in row_groups_of(run)]), iterates_of(file, run.d)
