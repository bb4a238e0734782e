"""The number of non-zeros along each run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mpexp.figures.axes import counting_x, log_y
from mpexp.figures.kind import Kind
from mpexp.figures.layout import By, Layout, laid_out, named_axes, standing_runs
from mpexp.figures.page import Page
from mpexp.figures.series import Colours, space_markers
from mpexp.figures.style import quantity_name
from mpexp.inputs import checks
from mpexp.study.curves import Course, curve
from mpexp.study.grouping import METHODS
from mpexp.study.places import Record

POINTS = 1500


@dataclass(frozen=True, kw_only=True)
class Support(Kind):
    x: str = "iteration"
    by: By = None
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.one_of("The x of a support plot", self.x, ["iteration"])

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs = standing_runs(records)
        return laid_out(runs, by=named_axes(runs, self.by) or [METHODS])

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        colours = Colours(page, layout.runs, layout.by, [], self.labels, counts_steps=True)
        for ax, panel in zip(axes, layout.panels, strict=True):
            most, last, lines = 2.0, 1.0, list[Line2D]()
            for series in colours.series(panel.records):
                k, nnz, *_ = curve(series.runs, Course("nnz"), POINTS)
                page.note(ax, series.name, k[nnz > 0], nnz[nnz > 0])
                lines += series.plot(ax, k[nnz > 0], nnz[nnz > 0])
                page.tag(lines[-1], series.name, series.tip)
                most, last = max(most, nnz.max()), max(last, k[-1])
            log_y(ax, 0.9, 1.3 * most)
            counting_x(ax, last)
            space_markers(ax, lines)
            page.label(ax, quantity_name("iteration"), quantity_name("nnz"))
