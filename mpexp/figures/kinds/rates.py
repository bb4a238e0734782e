"""The observed rate against the guaranteed ones, along a swept key."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mpexp.figures.costs import unit_notes
from mpexp.figures.kind import Experiment, Kind, Shown
from mpexp.figures.layout import By, Layout, file_name, laid_out, named_axes, standing_runs, x_axis
from mpexp.figures.page import Page
from mpexp.figures.quantities import Line, Quantity, draw_lines
from mpexp.figures.series import Colours, Series
from mpexp.figures.style import KINDS, axis_name
from mpexp.inputs.errors import UserError
from mpexp.study.grouping import METHODS
from mpexp.study.places import Record, Run
from mpexp.study.scan import rates
from mpexp.study.wording import symbol

STATED = (
    ("guarantee", "proven", "guaranteed"),
    ("guarantee", "expectation", "guaranteed in expectation"),
    ("guarantee", "estimate", "guaranteed for exact steps"),
    ("guarantee", "conjecture", "conjectured"),
    ("local", "proven", "local, proven"),
    ("random_matrix", "estimate", "random-matrix estimate"),
)
MARKERS = {"guarantee": ".", "local": "s"}


@dataclass(frozen=True, kw_only=True)
class Rates(Kind):
    """Each method has a panel with all its rates. With `by` they share one, and show only guarantees."""

    x: str | None = None
    by: By = None
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    place = 60

    def __post_init__(self) -> None:
        if self.labels and not self.by:
            raise UserError("These panels have no curve for each method to label. Give by.")

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs = standing_runs(records)
        by = named_axes(runs, self.by)
        layout = laid_out(runs, [x_axis(runs, self.x, by, "data.name" if by else "algo.name")], by)
        layout.notes += [] if by else unit_notes(runs)
        return layout

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        (x,), is_alone = layout.across, not layout.by
        legend = Page(axes) if is_alone else page  # a panel's title names its method, so no legend need
        colours = Colours(legend, layout.runs, layout.by or [METHODS], [x], self.labels, counts_steps=True)
        for ax, panel in zip(axes, layout.panels, strict=True):
            lines = [line for series in colours.series(panel.records) for line in _lines(series, is_alone)]
            draw_lines(page, ax, lines, x, self.log_x)
            page.label(ax, axis_name(x), "1 − rate")

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        for axis, runs in experiment.swept.items():
            caption = (
                f"The share of the gap that a step removes, against {symbol(axis.key)}. Higher is faster. "
                "The observed rate is fitted late in the run, and a sublinear guarantee has no rate."
            )
            yield Shown(f"rates_vs_{file_name(axis)}", caption, cls(x=axis.key), runs, experiment.pages)


def _observed(run: Run) -> float | None:
    rate = rates(run).observed_rate
    return None if rate is None else 1 - rate


def _stated(name: str, kind: str, run: Run) -> float | None:
    bound = run.bounds.get(name)
    return -np.expm1(bound.log_rate) if bound and bound.kind == kind and bound.log_rate else None


def _lines(series: Series, is_alone: bool) -> list[Line]:
    quantities = [Quantity("observed", _observed, series.style, banded=True, in_legend=is_alone)]
    for name, kind, text in STATED:
        if is_alone or name == "guarantee":
            grey = "black" if name == "guarantee" else "0.55"
            style = {"linestyle": KINDS[kind][1], "marker": MARKERS.get(name, "")}
            style["color"] = grey if is_alone else series.style["color"]
            quantities.append(Quantity(text, partial(_stated, name, kind), style))
    return [Line(quantity, series.runs, "" if is_alone else series.name) for quantity in quantities]
