"""Plot the number of non-zero coefficients along each run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal import checks
from mpexp.analysis.convergence_curves import CurveSpec, convergence_curve
from mpexp.analysis.grouping import METHODS
from mpexp.analysis.panels import ColourKeys, Panel, PanelLayout, colour_axes, runs_to_plot, split_into_panels
from mpexp.analysis.run_keys import Record
from mpexp.figures.axes import set_log_y, set_step_axis
from mpexp.figures.curves import Curve, space_markers, split_curves, tidy_table, x_of
from mpexp.figures.kind import PlotKind
from mpexp.figures.page import Page
from mpexp.figures.style import quantity_label

POINTS = 1500


@dataclass(frozen=True, kw_only=True)
class SupportPlot(PlotKind):
    x: str = "iteration"
    by: ColourKeys = None
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.one_of("The x of a support plot", self.x, ["iteration"])

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs = runs_to_plot(records)
        return split_into_panels(runs, by=colour_axes(runs, self.by) or [METHODS])

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        table = tidy_table(
            (curve, convergence_curve(curve.runs, CurveSpec("nnz"), POINTS)) for curve in curves
        )
        return table.loc[table["y"].to_numpy() > 0, ["series", "x", "y"]]

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        lines = [
            curve.draw(page, ax, x_of(table, curve), numbers[0]) for curve, numbers in split_curves(table)
        ]
        set_log_y(ax, 0.9, 1.3 * table["y"].to_numpy().max(initial=2))
        set_step_axis(ax, table["x"].to_numpy().max(initial=1))
        space_markers(ax, lines)
        page._label_axes(ax, quantity_label("iteration"), quantity_label("nnz"))
