"""Plot a heat map of the median number of steps to an accuracy, over two swept settings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from math import ceil, nan
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch, Rectangle

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.analysis.cost import AccuracyGoal, cost_over_seeds, default_epsilon
from mpexp.analysis.grouping import records_along, swept_axes
from mpexp.analysis.labels import format_tick_labels, key_symbol
from mpexp.analysis.panels import (
    Panel,
    PanelLayout,
    axis_file_name,
    choose_x_axis,
    requested_axis,
    runs_to_plot,
    split_into_panels,
)
from mpexp.analysis.run_keys import Record, Run
from mpexp.analysis.run_warnings import unit_notes
from mpexp.analysis.sweep_curves import phase_table
from mpexp.figures.axes import set_log_ticks, square_position
from mpexp.figures.curves import Curve
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page
from mpexp.figures.style import axis_label, cost_label, escape_text

UNREACHED: Any = {"facecolor": "0.93", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}
MOST_PAIRS = 10  # of keys, in the report


@dataclass(frozen=True, kw_only=True)
class PhasePlot(PlotKind):
    x: str | None = None
    by: str | None = None  # the key up the side
    epsilon: float | Sequence[float] | None = None

    report_order = 20

    def __post_init__(self) -> None:
        if self.epsilon is not None and np.size(self.epsilon) > 1:
            raise UserError("Colour can show one thing: give one epsilon.")

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs = runs_to_plot(records)
        up = [requested_axis(runs, self.by)] if self.by else []
        x = choose_x_axis(runs, self.x, up, "data.name")
        up = up or [axis for axis in swept_axes(runs) if not set(axis.keys) & set(x.keys)][:1]
        if not up:
            raise UserError("A phase diagram needs two swept keys: x for one, and by for the other.")
        epsilon = default_epsilon(runs) if self.epsilon is None else np.ravel(self.epsilon).item()
        return split_into_panels(
            runs, [x, *up], epsilon=AccuracyGoal(epsilon).epsilon, notes=unit_notes(runs)
        )

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        goal = AccuracyGoal(panel.epsilon or nan)
        cells = phase_table(panel, "iterations", lambda seeds: cost_over_seeds(seeds, goal).median)
        return cells.assign(series=f"epsilon={goal.epsilon:g}")

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        values = {axis.key: list(axis.split(panel.records)) for axis in panel.across}
        xs, ys = values.values()
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[table.index.get_level_values(0), table.index.get_level_values(1)] = table["iterations"]
        _draw_cells(page, ax, xs, ys, np.maximum(grid, 1))
        _mark_diagonal(page, ax, panel.records, values)
        page._label_axes(ax, *map(axis_label, panel.across))

    def finish(self, page: Page, axes: Sequence[Axes], layout: PanelLayout) -> None:
        """Give all the panels one scale of colours."""
        meshes: list[Any] = [ax.collections[-1] for ax in axes]
        finite = np.concatenate([mesh.get_array().compressed() for mesh in meshes])
        low, high = (finite.min(), max(finite.max(), 2 * finite.min())) if finite.size else (1, 10)
        for mesh in meshes:
            mesh.set_norm(LogNorm(low, high))
        bar = page._add_colour_bar(meshes[0], cost_label(AccuracyGoal(layout.panels[0].epsilon or nan)))
        set_log_ticks(bar.ax.yaxis, low, high)

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        crossed = (
            (x, up, runs)
            for x, up in combinations(experiment.swept, 2)
            if (runs := records_along(experiment.runs, x, up))
        )
        for x, up, runs in islice(crossed, MOST_PAIRS):
            epsilon = default_epsilon(runs)
            caption = (
                f"The median k(ε) at ε = {epsilon:g}, over {key_symbol(x.key)} and {key_symbol(up.key)}."
            )
            yield OverviewPlot(
                f"phase_{axis_file_name(x)}_{axis_file_name(up)}",
                caption,
                cls(x=x.key, by=up.key, epsilon=epsilon),
                runs,
            )


def _draw_cells(page: Page, ax: Axes, xs: list[Any], ys: list[Any], steps: Floats) -> None:
    edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
    ax.pcolormesh(*edges, np.ma.masked_invalid(steps), cmap="viridis")
    for i, j in np.argwhere(np.isinf(steps)):
        ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, **UNREACHED))
        page.keys.setdefault("not reached", Patch(**UNREACHED))
    if np.isnan(steps).any():
        page.keys.setdefault("not run, or not known", Patch(facecolor="white", edgecolor="0.6"))

    fitting_across = 6 if max(map(len, format_tick_labels(xs))) < 5 else 3
    for axis, shown, most in (
        (ax.xaxis, format_tick_labels(xs), fitting_across),
        (ax.yaxis, format_tick_labels(ys), 8),
    ):
        ticks = range(0, len(shown), ceil(len(shown) / most))
        axis.set_ticks(list(ticks), [escape_text(shown[tick]) for tick in ticks])
    ax.grid(False)


def _mark_diagonal(page: Page, ax: Axes, runs: list[Run], values: dict[str, list[Any]]) -> None:
    def place(sizes: Any, key: str) -> Any:
        return np.interp(np.log(sizes), np.log(values[key]), np.arange(len(values[key])), np.nan, np.nan)

    across, up = values
    if {across, up} == {"data.n", "data.d"}:
        sizes = sorted({*values[across], *values[up]})
        x, y = place(sizes, across), place(sizes, up)
    elif square := square_position(across, runs):
        x, y = place([square] * 2, across), np.array([-0.5, len(values[up]) - 0.5])
    else:
        return
    if np.isfinite(x + y).any():
        ax.plot(x, y, color="white", linewidth=2.4)
        ax.plot(x, y, color="black", linewidth=0.9)
        page._add_legend_entry("d = n", color="black", linewidth=0.9)
