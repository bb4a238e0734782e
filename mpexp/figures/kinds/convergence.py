"""Plot the gap, or any other quantity, along each run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp.analysis.convergence_curves import (
    CurveSpec,
    convergence_curve,
    drawable_measures,
    measurable_runs,
    runs_with_quantity,
)
from mpexp.analysis.cost import runs_with_cost
from mpexp.analysis.grouping import METHODS
from mpexp.analysis.panels import ColourKeys, Panel, PanelLayout, colour_axes, runs_to_plot, split_into_panels
from mpexp.analysis.run_keys import Record
from mpexp.analysis.run_warnings import distance_notes, numpy_notes, start_notes
from mpexp.figures.convergence_curves import draw_convergence, seeds_caption
from mpexp.figures.curves import Curve, tidy_table
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page


@dataclass(frozen=True, kw_only=True)
class ConvergencePlot(PlotKind):
    x: str = "iteration"
    y: str = "gap"
    by: ColourKeys = None
    mean: bool = False
    relative_to: str = "start"
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    report_order = 30

    def __post_init__(self) -> None:
        checks.one_of("The x of a convergence plot", self.x, ("iteration", "passes", "seconds", "nnz"))
        checks.scalar("The y of a convergence plot", self.y)
        checks.one_of("relative_to", self.relative_to, ("start", "zero"))
        if self.relative_to != "start" and self.y != "gap":
            raise UserError(f"relative_to applies only to the gap, so it cannot be used with {self.y}.")

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs, without_passes = runs_with_cost(runs_to_plot(records), self.x)
        runs, without_y = runs_with_quantity(runs, self.y)
        layout = split_into_panels(runs, by=colour_axes(runs, self.by) or [METHODS])
        layout.notes += without_passes + without_y + distance_notes(runs) * (self.y == "distance")
        if self.x == "seconds":
            layout.notes += numpy_notes(runs)
        if self.y == "gap" and self.relative_to == "start":
            layout.notes += start_notes(runs)
        if self.mean:
            layout.notes.append("Lines are means over seeds.")
        return layout

    @property
    def counts_steps(self) -> bool:
        return self.x == "iteration"

    @property
    def _spec(self) -> CurveSpec:
        return CurveSpec(self.y, self.x, self.mean, self.relative_to)

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        measurable = ((curve, measurable_runs(curve.runs, self._spec)) for curve in curves)
        return tidy_table((curve, convergence_curve(runs, self._spec)) for curve, runs in measurable if runs)

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        draw_convergence(page, ax, panel, table, self._spec, self.log_x, ylim=self.ylim)

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        if not (runs := experiment.runs):
            return
        each = seeds_caption(runs)
        unfair = "".join(f" {note}" for note in numpy_notes(runs))
        yield OverviewPlot(
            "convergence", f"The relative gap at each iteration.{each}", cls(), runs, is_sample=True
        )
        if (
            any(run.logs_passes or run.passes not in (None, 1.0) for run in runs)
            and len({run.algo for run in runs}) > 1
        ):
            caption = f"The relative gap against the passes over the data.{each}"
            yield OverviewPlot("gap_vs_passes", caption, cls(x="passes"), runs, is_sample=True)
        caption = f"The relative gap against the method's own time.{each}{unfair}"
        yield OverviewPlot("gap_vs_seconds", caption, cls(x="seconds"), runs, is_sample=True)
        caption = "The relative gap against the number of non-zeros."
        yield OverviewPlot("gap_vs_nnz", caption, cls(x="nnz"), runs, is_sample=True)
        for name in drawable_measures(runs):
            yield OverviewPlot(
                f"{name}_vs_iteration",
                f"The measure {name} at each iteration.{each}",
                cls(y=name),
                runs,
                is_sample=True,
            )
