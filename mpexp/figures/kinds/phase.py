"""A heat map of the median k(ε), over two swept keys."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from math import ceil
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch, Rectangle

from mpexp.figures.axes import log_ticks, square_at
from mpexp.figures.costs import cost_name, unit_notes
from mpexp.figures.kind import Experiment, Kind, Shown
from mpexp.figures.layout import Layout, file_name, laid_out, named_axis, standing_runs, x_axis
from mpexp.figures.page import Page
from mpexp.figures.style import axis_name, literal
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.study.grouping import Axis, along, swept_axes
from mpexp.study.places import Record, Run
from mpexp.study.steps import Goal, common_epsilon, over_seeds
from mpexp.study.wording import names, symbol

UNREACHED: Any = {"facecolor": "0.93", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}
MOST_PAIRS = 10  # of keys, in the report


class Grid(NamedTuple):
    xs: list[Any]
    ys: list[Any]
    steps: Floats  # by y and x


@dataclass(frozen=True, kw_only=True)
class Phase(Kind):
    x: str | None = None
    by: str | None = None  # the key up the side
    epsilon: float | Sequence[float] | None = None

    place = 20

    def __post_init__(self) -> None:
        if self.epsilon is not None and np.size(self.epsilon) > 1:
            raise UserError("Colour can show one thing: give one epsilon.")

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs = standing_runs(records)
        up = [named_axis(runs, self.by)] if self.by else []
        x = x_axis(runs, self.x, up, "data.name")
        up = up or [axis for axis in swept_axes(runs) if not set(axis.keys) & set(x.keys)][:1]
        if not up:
            raise UserError("A phase diagram needs two swept keys: x for one, and by for the other.")
        layout = laid_out(runs, [x, *up])
        layout.epsilon = (
            common_epsilon(runs) if self.epsilon is None else Goal(np.ravel(self.epsilon).item()).epsilon
        )
        layout.notes += unit_notes(runs)
        return layout

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        assert layout.epsilon
        goal, (x, up) = Goal(layout.epsilon), layout.across
        grids = [_grid(panel.records, x, up, goal) for panel in layout.panels]
        finite = np.concatenate([np.maximum(grid.steps[np.isfinite(grid.steps)], 1) for grid in grids])
        low, high = (finite.min(), max(finite.max(), 2 * finite.min())) if finite.size else (1, 10)
        colours = ScalarMappable(
            LogNorm(low, high), matplotlib.colormaps["viridis"]
        )  # one scale for all panels
        log_ticks(page.bar(colours, cost_name(goal)).ax.yaxis, low, high)
        for ax, panel, grid in zip(axes, layout.panels, grids, strict=True):
            _draw_cells(page, ax, grid, colours, f"epsilon={goal.epsilon:g}")
            _mark_diagonal(page, ax, panel.records, {x.key: grid.xs, up.key: grid.ys})
            page.label(ax, axis_name(x), axis_name(up))

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        crossed = (
            (x, up, runs)
            for x, up in combinations(experiment.swept, 2)
            if (runs := along(experiment.runs, x, up))
        )
        for x, up, runs in islice(crossed, MOST_PAIRS):
            epsilon = common_epsilon(runs)
            caption = f"The median k(ε) at ε = {epsilon:g}, over {symbol(x.key)} and {symbol(up.key)}."
            yield Shown(
                f"phase_{file_name(x)}_{file_name(up)}",
                caption,
                cls(x=x.key, by=up.key, epsilon=epsilon),
                runs,
            )


def _grid(runs: list[Run], x: Axis, up: Axis, goal: Goal) -> Grid:
    xs, ys = list(x.by(runs)), list(up.by(runs))
    steps = np.full((len(ys), len(xs)), np.nan)
    for across, column in x.by(runs).items():
        for height, seeds in up.by(column).items():
            steps[ys.index(height), xs.index(across)] = over_seeds(seeds, goal).median
    return Grid(xs, ys, steps)


def _draw_cells(page: Page, ax: Axes, grid: Grid, colours: Any, name: str) -> None:
    xs, ys, steps = grid
    edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
    ax.pcolormesh(*edges, np.ma.masked_invalid(np.maximum(steps, 1)), norm=colours.norm, cmap=colours.cmap)
    for i, j in np.argwhere(np.isinf(steps)):
        ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, **UNREACHED))
        page.keys.setdefault("not reached", Patch(**UNREACHED))
    if np.isnan(steps).any():
        page.keys.setdefault("not run, or not known", Patch(facecolor="white", edgecolor="0.6"))
    rows, columns = np.nonzero(~np.isnan(steps))
    page.note(ax, name, [xs[j] for j in columns], [ys[i] for i in rows], iterations=steps[rows, columns])
    fitting_across = 6 if max(map(len, names(xs))) < 5 else 3
    for axis, shown, most in (ax.xaxis, names(xs), fitting_across), (ax.yaxis, names(ys), 8):
        ticks = range(0, len(shown), ceil(len(shown) / most))
        axis.set_ticks(list(ticks), [literal(shown[tick]) for tick in ticks])
    ax.grid(False)


def _mark_diagonal(page: Page, ax: Axes, runs: list[Run], values: dict[str, list[Any]]) -> None:
    def place(sizes: Any, key: str) -> Any:
        return np.interp(np.log(sizes), np.log(values[key]), np.arange(len(values[key])), np.nan, np.nan)

    across, up = values
    if {across, up} == {"data.n", "data.d"}:
        sizes = sorted({*values[across], *values[up]})
        x, y = place(sizes, across), place(sizes, up)
    elif square := square_at(across, runs):
        x, y = place([square] * 2, across), np.array([-0.5, len(values[up]) - 0.5])
    else:
        return
    if np.isfinite(x + y).any():
        ax.plot(x, y, color="white", linewidth=2.4)
        ax.plot(x, y, color="black", linewidth=0.9)
        page.key("d = n", color="black", linewidth=0.9)
