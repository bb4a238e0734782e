"""Plot the observed linear rate beside the guaranteed ones, against a swept setting."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal.errors import UserError
from mpexp.analysis.labels import key_symbol
from mpexp.analysis.panels import (
    ColourKeys,
    Panel,
    PanelLayout,
    axis_file_name,
    choose_x_axis,
    colour_axes,
    runs_to_plot,
    split_into_panels,
)
from mpexp.analysis.run_keys import Record, Run
from mpexp.analysis.run_warnings import unit_notes
from mpexp.analysis.sweep_curves import value_curve
from mpexp.analysis.trace_checks import summarise_trace
from mpexp.figures.curves import Curve
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page
from mpexp.figures.style import BOUND_STYLES, Style, axis_label
from mpexp.figures.sweep_curves import draw_positive_values, positive_curves

STATED = (
    ("guarantee", "proven", "guaranteed"),
    ("guarantee", "expectation", "guaranteed in expectation"),
    ("guarantee", "estimate", "guaranteed for exact steps"),
    ("guarantee", "conjecture", "conjectured"),
    ("local", "proven", "local, proven"),
    ("local", "conjecture", "local, conjectured"),
    ("random_matrix", "estimate", "random-matrix estimate"),
)
MARKERS = {"guarantee": ".", "local": "s"}


@dataclass(frozen=True, kw_only=True)
class RatesPlot(PlotKind):
    """Observed and stated rates, in a panel for each method.

    With `by`, the methods share a panel, and only guarantees are shown.
    """

    x: str | None = None
    by: ColourKeys = None
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    report_order = 60

    def __post_init__(self) -> None:
        if self.labels and not self.by:
            raise UserError(
                "These panels have no curve for each method to label. Use the option by, as in --by algo."
            )

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs = runs_to_plot(records)
        by = colour_axes(runs, self.by)
        layout = split_into_panels(
            runs, [choose_x_axis(runs, self.x, by, "data.name" if by else "algo.name")], by
        )
        layout.notes += [] if by else unit_notes(runs)
        return layout

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        parts = []
        for method in curves:
            runs = list(filter(panel.axis.applies_to, method.runs))
            for legend, style, rate_of in self._rates(method):
                name, parent = (f"{method.name}, {legend}", method.name) if self.by else (legend, "")
                parts.append(
                    (
                        Curve(name, style, runs, parent, tip=name, legend=legend),
                        value_curve(runs, panel, rate_of),
                    )
                )
        return positive_curves(parts)

    def _rates(self, method: Curve) -> Iterator[tuple[str, Style, Callable[[Run], float | None]]]:
        """Yield the legend, the style and the function of each rate that is drawn for a method."""
        yield "observed", method.style, _observed_decrease
        for name, kind, legend in STATED:
            if not self.by or name == "guarantee":
                grey = "black" if name == "guarantee" else "0.55"
                style = {"linestyle": BOUND_STYLES[kind][1], "marker": MARKERS.get(name, "")}
                style["color"] = method.style["color"] if self.by else grey
                yield legend, style, partial(_stated_decrease, name, kind)

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        draw_positive_values(page, ax, panel, table, self.log_x, banded="observed")
        page._label_axes(ax, axis_label(panel.axis), "1 − rate")

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        for axis, runs in experiment.swept.items():
            caption = (
                f"The share of the gap that a step removes, against {key_symbol(axis.key)}. "
                "Higher is faster. The observed rate is fitted late in the run, "
                "and a sublinear guarantee has no rate."
            )
            yield OverviewPlot(
                f"rates_vs_{axis_file_name(axis)}", caption, cls(x=axis.key), runs, experiment.pages
            )


def _observed_decrease(run: Run) -> float | None:
    rate = summarise_trace(run).observed_rate
    return None if rate is None else 1 - rate


def _stated_decrease(name: str, kind: str, run: Run) -> float | None:
    bound = run.bounds.get(name)
    return -np.expm1(bound.log_rate) if bound and bound.kind == kind and bound.log_rate else None
