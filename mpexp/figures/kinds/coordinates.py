"""Plot the paths of the coordinates that are largest where the best run ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal import checks
from mpexp.analysis.grouping import METHODS
from mpexp.analysis.panels import Panel, PanelLayout, runs_to_plot, split_into_panels
from mpexp.analysis.run_keys import Record
from mpexp.analysis.selection import trace_table
from mpexp.figures.axes import set_step_axis
from mpexp.figures.curves import Curve, split_curves, tidy_table, x_of
from mpexp.figures.kind import PlotKind
from mpexp.figures.page import Page
from mpexp.figures.style import legend_text, quantity_label

SHOWN = 6


@dataclass(frozen=True, kw_only=True)
class CoordinatesPlot(PlotKind):
    x: str = "iteration"
    until: float = np.inf  # the last step
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.one_of("The x of a coordinates plot", self.x, ["iteration"])

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        return split_into_panels(runs_to_plot(records), by=[METHODS], seeds=False)

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        if not all(run.has_iterates for run in panel.records):
            return tidy_table([])
        traces = {curve: trace_table(curve.runs[0]) for curve in curves}
        best = traces[min(curves, key=lambda curve: curve.runs[0].last.gap)]["coef"].iloc[-1]
        parts = []
        for curve, trace in traces.items():
            early = trace[trace["iteration"] <= self.until]
            style = curve.style | {"linewidth": 0.85 * curve.style["linewidth"], "marker": ""}
            for j in np.argsort(-np.abs(best))[:SHOWN]:
                name = f"{curve.name}, coordinate {j + 1}"
                rows = pd.DataFrame({"x": early["iteration"], "y": [alpha[j] for alpha in early["coef"]]})
                parts.append((Curve(name, style, curve.runs, parent=curve.name, tip=name), rows))
        return tidy_table(parts)

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        page._label_axes(ax, quantity_label("iteration"), "coordinate αᵢ")
        if table.empty:
            page._show_message(ax, "needs record.iterates=true")
            return
        for curve, numbers in split_curves(table):
            curve.draw(page, ax, x_of(table, curve), numbers[0], label=legend_text(curve.parent))
        set_step_axis(ax, min(self.until, max(run.steps for run in panel.records)))
