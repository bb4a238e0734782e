"""Plot a heat map over two swept settings: of the steps to an accuracy, or of the last value of a measure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice
from math import ceil, inf, nan
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch, Rectangle

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.analysis.convergence_curves import runs_with_quantity
from mpexp.analysis.cost import AccuracyGoal, cost_over_seeds, default_epsilon
from mpexp.analysis.grouping import is_number, records_along, swept_axes
from mpexp.analysis.labels import format_number, format_tick_labels, key_symbol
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
from mpexp.analysis.run_warnings import distance_notes, unit_notes
from mpexp.analysis.sweep_curves import median_last_value, phase_table, share_below
from mpexp.figures.axes import LOGARITHMIC, set_log_ticks, square_position
from mpexp.figures.curves import Curve
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page
from mpexp.figures.style import axis_label, cost_label, escape_text, quantity_label

UNREACHED: Any = {"facecolor": "0.93", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}
MOST_PAIRS = 10  # of keys, in the report


@dataclass(frozen=True, kw_only=True)
class PhasePlot(PlotKind):
    x: str | None = None
    by: str | None = None  # the key up the side
    epsilon: float | Sequence[float] | None = None
    y: str | None = None  # the measure that colour shows, in place of the steps
    below: float | None = None  # if given, colour shows the share of seeds whose measure ends below it

    report_order = 20

    def __post_init__(self) -> None:
        if self.epsilon is not None and np.size(self.epsilon) > 1:
            raise UserError("Colour can show only one thing here, so give one epsilon.")
        checks.scalar("The y of a phase plot", self.y)
        if self.y and self.epsilon is not None:
            raise UserError(
                "Colour shows either the steps to epsilon or the measure y. For a threshold on y, use below."
            )
        if self.below is not None:
            checks.between("below", self.below, -inf)
            if not self.y:
                raise UserError("below is a threshold on a measure, so it needs y, as in --y recovery_error.")

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs, notes = runs_with_quantity(runs_to_plot(records), self.y or "gap")
        up = [requested_axis(runs, self.by)] if self.by else []
        x = choose_x_axis(runs, self.x, up, "data.name")
        up = up or [axis for axis in swept_axes(runs) if not set(axis.keys) & set(x.keys)][:1]
        if not up:
            raise UserError("A phase diagram needs two swept keys: x for one, and by for the other.")
        if self.y:
            notes += distance_notes(runs) * (self.y == "distance")
            return split_into_panels(runs, [x, *up], notes=notes)
        epsilon = default_epsilon(runs) if self.epsilon is None else np.ravel(self.epsilon).item()
        return split_into_panels(
            runs, [x, *up], epsilon=AccuracyGoal(epsilon).epsilon, notes=unit_notes(runs)
        )

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        if not self.y:
            goal = AccuracyGoal(panel.epsilon or nan)
            cells = phase_table(panel, "iterations", lambda seeds: cost_over_seeds(seeds, goal).median)
            return cells.assign(series=f"epsilon={goal.epsilon:g}")
        if self.below is None:
            return phase_table(panel, "value", partial(median_last_value, y=self.y)).assign(series=self.y)
        cells = phase_table(panel, "share", partial(share_below, y=self.y, threshold=self.below))
        return cells.assign(series=f"{self.y} below {self.below:g}")

    def position_limits(self, panel: Panel, axis: str, limits: tuple[float, float]) -> tuple[float, float]:
        """Return the edges of the cells whose values lie within the limits."""
        values = list(panel.across["xy".index(axis)].split(panel.records))
        inside = [
            i for i, value in enumerate(values) if is_number(value) and min(limits) <= value <= max(limits)
        ]
        if not inside:
            raise UserError(f"No cell of the phase plot lies within {axis}lim. Its values are {values}.")
        edges = inside[0] - 0.5, inside[-1] + 0.5
        return edges if limits[0] < limits[1] else edges[::-1]

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        values = {axis.key: list(axis.split(panel.records)) for axis in panel.across}
        xs, ys = values.values()
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[table.index.get_level_values(0), table.index.get_level_values(1)] = table.iloc[:, 2]
        _draw_cells(
            page, ax, xs, ys, grid if self.y else np.maximum(grid, 1), "diverged" if self.y else "not reached"
        )
        _mark_diagonal(page, ax, panel.records, values)
        page._label_axes(ax, *map(axis_label, panel.across))

    def finish(self, page: Page, axes: Sequence[Axes], layout: PanelLayout) -> None:
        """Give all the panels one scale of colours."""
        meshes: list[Any] = [ax.collections[-1] for ax in axes]
        norm = self._scale(np.concatenate([mesh.get_array().compressed() for mesh in meshes]))
        for mesh in meshes:
            if isinstance(norm, LogNorm):  # a 0 gets the lowest colour
                mesh.set_array(np.ma.maximum(mesh.get_array(), norm.vmin or 0))
            mesh.set_norm(norm)
        if not self.y:
            label = cost_label(AccuracyGoal(layout.panels[0].epsilon or nan))
        elif self.below is None:
            label = f"median final {quantity_label(self.y)}"
        else:
            label = f"share with {quantity_label(self.y)} < {format_number(self.below)}"
        bar = page._add_colour_bar(meshes[0], label)
        if isinstance(norm, LogNorm):
            set_log_ticks(bar.ax.yaxis, norm.vmin, norm.vmax)  # type: ignore[arg-type]

    def _scale(self, values: Floats) -> Normalize:
        if self.below is not None:
            return Normalize(0, 1)
        positive = values[values > 0]
        if not self.y:
            return (
                LogNorm(values.min(), max(values.max(), 2 * values.min())) if values.size else LogNorm(1, 10)
            )
        if positive.size and values.min() >= 0 and positive.max() >= LOGARITHMIC * positive.min():
            return LogNorm(max(positive.min(), 1e-16 * positive.max()), positive.max())
        return Normalize(values.min(), values.max()) if values.size else Normalize(0, 1)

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


def _draw_cells(page: Page, ax: Axes, xs: list[Any], ys: list[Any], steps: Floats, infinite: str) -> None:
    edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
    ax.pcolormesh(*edges, np.ma.masked_invalid(steps), cmap="viridis")
    for i, j in np.argwhere(np.isinf(steps)):
        ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, **UNREACHED))
        page.keys.setdefault(infinite, Patch(**UNREACHED))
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
