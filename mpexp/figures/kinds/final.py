"""A quantity at the last step, against a swept key."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mpexp.figures.axes import Across, fitting_y, mark_square
from mpexp.figures.costs import along_axis, cost_name, draw_costs
from mpexp.figures.courses import LOWEST, over_seeds_caption
from mpexp.figures.kind import Experiment, Kind, Shown
from mpexp.figures.layout import By, Layout, Panel, file_name, laid_out, named_axes, standing_runs, x_axis
from mpexp.figures.page import Page
from mpexp.figures.series import Colours, Series
from mpexp.figures.style import axis_name, quantity_name
from mpexp.study.curves import ALWAYS_STORED, certified, drawable_measures, having
from mpexp.study.grouping import METHODS, Axis
from mpexp.study.places import Record, Run
from mpexp.study.steps import COSTS, USUAL_EPSILON, Goal, having_cost
from mpexp.study.wording import number, symbol

RING: Any = {"linestyle": "", "marker": "o", "markersize": 8, "fillstyle": "none", "markeredgewidth": 0.6}


@dataclass(frozen=True, kw_only=True)
class Final(Kind):
    """Several y get a row of panels each. A cost among them, such as iterations, is that of reaching ε."""

    x: str | None = None
    y: str | Sequence[str] = "gap"
    by: By = None
    epsilon: float = USUAL_EPSILON  # a run that ends above it has not converged
    mean: bool = False
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    place = 25

    def __post_init__(self) -> None:
        Goal(self.epsilon)

    @property
    def _ys(self) -> list[str]:
        return self.y.split(",") if isinstance(self.y, str) else list(self.y)

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs, notes = standing_runs(records), []
        for y in self._ys:
            runs, left_out = having_cost(runs, y) if y in COSTS else having(runs, y)
            notes += left_out
        by = named_axes(runs, self.by)
        layout = laid_out(runs, [x_axis(runs, self.x, by, "data.name")], by or [METHODS])
        if len(self._ys) > 1:
            layout.columns = len(layout.panels)
        layout.panels = [panel._replace(y=y) for y in self._ys for panel in layout.panels]
        layout.notes += notes
        if self.mean:
            layout.notes.append(
                "Lines are means over seeds" + ("; costs are medians." if set(COSTS) & set(self._ys) else ".")
            )
        return layout

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        (x,) = layout.across
        colours = Colours(
            page, layout.runs, layout.by, [x], self.labels, counts_steps="iterations" in self._ys
        )
        for ax, panel in zip(axes, layout.panels, strict=True):
            curves = colours.series(panel.records)
            if len(self._ys) > 1:
                page.titles[ax] = f"{page.titles[ax]}: {panel.y}"  # in the CSV
                if page.columns and panel.y != self._ys[0]:
                    ax.set_title("")
            if panel.y in COSTS:
                goal = Goal(self.epsilon, panel.y)
                draw_costs(page, ax, [(series, goal) for series in curves], x, self.log_x)
                page.label(ax, axis_name(x), cost_name(goal))
            else:
                self._panel(page, ax, curves, x, panel)
                page.label(ax, axis_name(x), f"final {quantity_name(panel.y)}")

    def _panel(self, page: Page, ax: Axes, curves: list[Series], axis: Axis, panel: Panel) -> None:
        across = Across(ax, axis.key, list(axis.by(panel.records)), self.log_x)
        cells = [along_axis(series, axis, across.values) for series in curves]
        values = np.array([[self._over_seeds(runs, panel.y) for runs in row] for row in cells])
        shown = np.maximum(values, LOWEST) if panel.y == "gap" else values
        fitting_y(ax, shown[:, :, 0], rounding=0)
        if ax.get_yscale() == "log":  # 0 has no place there
            shown = np.maximum(shown, ax.get_ylim()[0])
        if (shown[:, :, 0] > values[:, :, 0]).any():
            page.notes.append("Values too small for the axis are drawn at its foot.")
        for i, series in enumerate(curves):
            middle, low, high = values[i].T
            page.note(ax, series.name, across.values, middle, low=low, high=high)
            middle, low, high = shown[i].T
            x, colour, lines = across.beside(i, len(curves)), series.style["color"], list[Line2D]()
            for part in across.stretches:
                lines += series.plot(ax, x[part], middle[part])
                if (low < high)[part].any():
                    page.band(ax, series.name, x[part], low[part], high[part], colour)
            if (short := np.array([any(map(self._fell_short, runs)) for runs in cells[i]])).any():
                lines += ax.plot(x[short], middle[short], color=colour, zorder=7, **RING)
                page.key(f"some seed not converged to {number(self.epsilon)}", **RING)
            page.tag(lines, series.name, series.tip)
        mark_square(page, ax, axis.key, panel.records)

    def _fell_short(self, run: Run) -> bool:
        return run.relative_gap > self.epsilon or run.status in ("failed", "diverged")

    def _over_seeds(self, runs: list[Run], y: str) -> tuple[float, float, float]:
        """The centre, the least and the largest."""
        values = np.array([_last(run, y) for run in runs] or [np.nan])
        return float(values.mean() if self.mean else np.median(values)), values.min(), values.max()

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        for axis, runs in experiment.swept.items():
            for name in drawable_measures(runs):
                caption = (
                    f"The measure {name} at the last step, "
                    f"against {symbol(axis.key)}.{over_seeds_caption(runs)}"
                )
                yield Shown(f"final_{name}_vs_{file_name(axis)}", caption, cls(x=axis.key, y=name), runs)


def _last(run: Run, y: str) -> float:
    if y == "gap":  # below its certificate a gap is not known
        return np.nan if run.first_gap and run.relative_gap < certified(run) else run.relative_gap
    return getattr(run.last, y) if y in ALWAYS_STORED else run.measures[y].last
