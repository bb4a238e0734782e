"""Plot the constants of the data, with the lower and upper bounds on mu1, against a swept setting."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp.analysis.grouping import records_along, swept_axes
from mpexp.analysis.labels import key_symbol
from mpexp.analysis.panels import Panel, PanelLayout, axis_file_name, choose_x_axis, split_into_panels
from mpexp.analysis.run_keys import GeometryRecord, Record, only_geometry
from mpexp.analysis.sweep_curves import value_curve
from mpexp.figures.curves import Curve
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page
from mpexp.figures.style import BOUND_STYLES, Style, axis_label
from mpexp.figures.sweep_curves import draw_positive_values, positive_curves

DASHED, DOTTED = BOUND_STYLES["proven"][1], BOUND_STYLES["estimate"][1]
LEGENDS = {
    "mu2": "μ₂",
    "mu2/d": "μ₂ / d",
    "mu1_lower": "lower bound on μ₁",
    "mu1_upper": "upper bound on μ₁",
    "mu1_exact": "exact μ₁",
    "mu2_mp_estimate": "μ₂, Marchenko-Pastur estimate",
}
CONSTANTS: dict[str, Style] = {
    "mu2": {"color": "0.55", "linestyle": DASHED},
    "mu2/d": {"color": "black", "linestyle": DASHED, "zorder": 4},
    "mu1_lower": {"color": "#882255", "linestyle": DASHED, "marker": "o", "markersize": 2.4, "zorder": 5},
    # Wide, hollow and underneath, so that the lower bound shows where they meet.
    "mu1_upper": {
        "color": "#44AA99",
        "linestyle": DASHED,
        "linewidth": 2.2,
        "marker": "v",
        "markersize": 7,
        "fillstyle": "none",
    },
    "mu1_exact": {"color": "black", "linestyle": "", "marker": "+", "markersize": 6},
    "mu2_mp_estimate": {"color": "0.55", "linestyle": DOTTED},
}


def _constant(name: str, record: GeometryRecord) -> Any:
    return record.mu2 / record.d if name == "mu2/d" else record.row[name]


@dataclass(frozen=True, kw_only=True)
class GeometryPlot(PlotKind):
    x: str | None = None
    constants: Sequence[str] = ()
    mean: bool = False
    log_x: bool | None = None

    report_order = 70

    def __post_init__(self) -> None:
        for name in self.constants:
            checks.one_of("Each of constants", name, CONSTANTS)

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        if not (matrices := only_geometry(records)):
            raise UserError("There is nothing for a geometry plot. It needs files from mpexp geometry.")
        return split_into_panels(matrices, [choose_x_axis(matrices, self.x, [], "data.d")])

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        parts = []
        for name in self.constants or CONSTANTS:
            curve = Curve(
                LEGENDS[name],
                CONSTANTS[name],
                panel.records,
                tip=LEGENDS[name],
                legend=LEGENDS[name],
                key=name,
            )
            parts.append((curve, value_curve(panel.records, panel, partial(_constant, name), self.mean)))
        return positive_curves(parts)

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        draw_positive_values(page, ax, panel, table, self.log_x, banded=LEGENDS["mu1_lower"])
        page._label_axes(ax, axis_label(panel.axis), "constant μ")

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        matrices, about = only_geometry(experiment.records), "The bracket on μ₁ and the spectral constants"
        swept = swept_axes(matrices)
        for axis in swept:
            caption = f"{about}, against {key_symbol(axis.key)}. Medians over seeds."
            yield OverviewPlot(
                f"geometry_vs_{axis_file_name(axis)}",
                caption,
                cls(x=axis.key),
                records_along(matrices, axis),
                pages=3,
            )
        if len(matrices) > 1 and not any(axis.key in ("data.d", "data.n") for axis in swept):
            yield OverviewPlot("geometry", f"{about} of each matrix.", cls(x="data.d"), matrices, pages=3)
