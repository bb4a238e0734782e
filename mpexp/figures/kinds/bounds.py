"""Plot the gap along each run, together with its bounds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp.analysis.convergence_curves import CurveSpec, bound_curve, convergence_curve, measurable_runs
from mpexp.analysis.grouping import METHODS
from mpexp.analysis.panels import ColourKeys, Panel, PanelLayout, colour_axes, runs_to_plot, split_into_panels
from mpexp.analysis.run_keys import Record, Run
from mpexp.figures.convergence_curves import draw_convergence, seeds_caption
from mpexp.figures.curves import Curve, split_curves, tidy_table, x_of
from mpexp.figures.kind import OverviewPlot, PlotKind, SweepOverview
from mpexp.figures.page import Page
from mpexp.figures.style import BOUND_STYLES, GREY, legend_text
from mpexp.theory.bound import Bound

USUAL = ("guarantee", "local")
SPARSE = 40  # a bound that claims something at no more steps than this gets a dash at each


@dataclass(eq=False, kw_only=True)
class BoundCurve(Curve):
    bound: Bound  # that of the first seed


@dataclass(frozen=True, kw_only=True)
class BoundsPlot(PlotKind):
    x: str = "iteration"
    by: ColourKeys = None
    bounds: Sequence[str] = ()
    bounds_of: Sequence[str] | None = None  # the methods whose bounds are drawn
    mean: bool = False
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    report_order = 40

    def __post_init__(self) -> None:
        checks.one_of("The x of a bounds plot", self.x, ["iteration"])
        for name in self.bounds:
            checks.one_of("Each of bounds", name, ("guarantee", "local", "random_matrix"))

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        runs = runs_to_plot(records)
        notes = ["Lines are means over seeds."] if self.mean else []
        return split_into_panels(runs, by=colour_axes(runs, self.by) or [METHODS], notes=notes)

    def _stated(self, runs: list[Run]) -> list[str]:
        """Return the names of the bounds that are asked for and that all these runs have."""
        is_asked = self.bounds_of is None or runs[0].algo in self.bounds_of
        return [name for name in self.bounds or USUAL if is_asked and all(name in run.bounds for run in runs)]

    def _is_in_expectation(self, runs: list[Run]) -> bool:
        return any(run.bounds[name].expectation for name in self._stated(runs) for run in runs)

    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        parts: list[tuple[Curve, pd.DataFrame]] = []
        for curve in curves:
            if runs := measurable_runs(curve.runs, CurveSpec()):
                spec = CurveSpec(mean=self.mean or self._is_in_expectation(runs))
                gaps = convergence_curve(runs, spec)
                parts.append((curve, gaps))
                for name in self._stated(runs) if len(gaps) else []:
                    parts.append((_style_bound(curve, runs, name), bound_curve(runs, name, spec)))
        return tidy_table(parts)

    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        is_bound = np.array([isinstance(curve, BoundCurve) for curve in table["series"]], bool)
        values = table["y"].to_numpy(float)
        top = values[is_bound & np.isfinite(values)].max(initial=1.0)
        draw_convergence(
            page, ax, panel, table[~is_bound], CurveSpec(), self.log_x, top=min(top, 1e300), ylim=self.ylim
        )
        for curve, numbers in split_curves(table):
            if isinstance(curve, BoundCurve):
                _draw_bound(page, ax, curve, x_of(table, curve), numbers[0])
            elif not self.mean and len(curve.runs) > 1 and self._is_in_expectation(curve.runs):
                page.notes.append(f"{curve.name} is the mean over seeds, as its bound is in expectation.")

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        if any(run.bounds for run in experiment.runs):
            caption = f"Each trace with its bound, and its local rate.{seeds_caption(experiment.runs)}"
            yield OverviewPlot("bounds", caption, cls(), experiment.runs, is_sample=True)


def _style_bound(curve: Curve, runs: list[Run], name: str) -> BoundCurve:
    """Make the curve of a bound, in its method's colour and with the dashes of its least certain seed."""
    bounds = [run.bounds[name] for run in runs]
    kind, dashes = BOUND_STYLES[max((bound.kind for bound in bounds), key=list(BOUND_STYLES).index)]
    if kind == "conjecture" and bounds[0].expectation:
        kind = "conjecture in expectation"
    return BoundCurve(
        name=f"{curve.name}, {name} ({kind})",
        style={"color": curve.style["color"], "linestyle": dashes, "linewidth": 0.9},
        runs=runs,
        parent=curve.name,
        tip=f"{curve.name}, {kind}: δ_k ≤ {bounds[0].formula}",
        legend=kind,
        bound=bounds[0],
    )


def _draw_bound(page: Page, ax: Axes, curve: BoundCurve, k: Floats, values: Floats) -> None:
    look = curve.style
    if curve.bound.tabulated and k.size <= SPARSE and (np.diff(k) > 1).any():  # it says nothing in between
        look = {"linestyle": "", "marker": "_", "markersize": 7, "markeredgewidth": 1.4}
    page._add_legend_entry(curve.legend, **look | {"color": GREY})
    casing = withStroke(linewidth=1.7, foreground="white")  # so that a tight bound shows on its trace
    label = legend_text(f"{curve.parent}, {curve.legend}")
    curve.draw(page, ax, k, np.maximum(values, 1e-300), zorder=6, label=label, path_effects=[casing], **look)
    if curve.bound.name == "local":
        curve.mark(page, ax, k[0], values[0], marker="o", markersize=3.5, zorder=6)
        page._add_legend_entry("last change of support", linestyle="", marker="o", markersize=3.5)
