"""The gap along each run, with its bounds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from mpexp.figures.courses import CoursePanel, over_seeds_caption
from mpexp.figures.kind import Experiment, Kind, Shown
from mpexp.figures.layout import By, Layout, laid_out, named_axes, standing_runs
from mpexp.figures.page import Page
from mpexp.figures.series import Colours, Series
from mpexp.figures.style import KINDS, legible
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.store.runs import BOUND
from mpexp.study.curves import Course, curve
from mpexp.study.grouping import METHODS
from mpexp.study.places import Record, Run

USUAL = ("guarantee", "local")
BOUND_POINTS = 150
SPARSE = 40  # a bound that claims something at no more steps than this gets a dot at each


@dataclass(frozen=True, kw_only=True)
class Bounds(Kind):
    x: str = "iteration"
    by: By = None
    bounds: Sequence[str] = ()
    bounds_of: Sequence[str] | None = None  # the methods whose bounds are drawn
    mean: bool = False
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    place = 40

    def __post_init__(self) -> None:
        checks.one_of("The x of a bounds plot", self.x, ["iteration"])
        for name in self.bounds:
            checks.one_of("Each of bounds", name, ("guarantee", "local", "random_matrix"))

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs = standing_runs(records)
        layout = laid_out(runs, by=named_axes(runs, self.by) or [METHODS])
        if self.mean:
            layout.notes.append("Lines are means over seeds.")
        return layout

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        colours = Colours(page, layout.runs, layout.by, [], self.labels, counts_steps=True)
        for ax, panel in zip(axes, layout.panels, strict=True):
            drawn = CoursePanel(page, ax, Course())
            for series in colours.series(panel.records):
                runs = drawn.measurable(series)
                is_asked = self.bounds_of is None or series.runs[0].algo in self.bounds_of
                stated = [
                    name
                    for name in self.bounds or USUAL
                    if is_asked and runs and all(name in run.bounds for run in runs)
                ]
                in_expectation = any(run.bounds[name].expectation for run in runs for name in stated)
                if in_expectation and not self.mean and len(runs) > 1:
                    page.notes.append(
                        f"{series.name} is the mean over seeds, as its bound is in expectation."
                    )
                course = Course(mean=self.mean or in_expectation)
                if drawn.add(series, course):
                    for name in stated:
                        drawn.highest = max(
                            drawn.highest, _draw_bound(page, ax, replace(series, runs=runs), name, course)
                        )
            drawn.finish(self.log_x)

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        if any(run.bounds for run in experiment.runs):
            caption = f"Each trace with its bound, and its local rate.{over_seeds_caption(experiment.runs)}"
            yield Shown("bounds", caption, cls(), experiment.runs, is_sample=True)


def _values(runs: list[Run], name: str, course: Course) -> tuple[Any, Floats]:
    """The median of the seeds' bounds is a bound on the median of their gaps, and so too for the mean."""
    bounds = [run.bounds[name] for run in runs]
    if all(bound.tabulated for bound in bounds):
        found = curve(runs, replace(course, y=BOUND))
        return found.x, found.y
    if any(bound.tabulated for bound in bounds):
        return np.zeros(0), np.zeros(0)
    start = max(max(bound.start, bound.log_rate is None) for bound in bounds)
    offsets = np.geomspace(1, max(max(run.steps for run in runs) - start, 0) + 1, BOUND_POINTS) - 1
    k = start + np.unique(offsets.round().astype(np.int64))
    return k, course.centre(np.array([run.bounds[name].at(k, run.first_gap) / run.first_gap for run in runs]))


def _draw_bound(page: Page, ax: Axes, series: Series, name: str, course: Course) -> float:
    """In its method's own colour. Give its last value."""
    k, values = _values(series.runs, name, course)
    if not values.size:
        return 0.0
    bounds, colour = [run.bounds[name] for run in series.runs], series.style["color"]
    kind, dashes = KINDS[max((bound.kind for bound in bounds), key=list(KINDS).index)]
    if kind == "conjecture" and bounds[0].expectation:
        kind = "conjecture in expectation"
    page.note(ax, f"{series.name}, {name} ({kind})", k, values)
    look: Any = {"linestyle": dashes, "linewidth": 0.9}
    if bounds[0].tabulated and k.size <= SPARSE and (np.diff(k) > 1).any():  # it says nothing in between
        look = {"linestyle": "", "marker": "_", "markersize": 7, "markeredgewidth": 1.4}
    page.key(kind, **look)
    casing = withStroke(linewidth=1.7, foreground="white")  # so that a tight bound shows on its trace
    label = legible(f"{series.name}, {kind}")
    lines = ax.plot(
        k, np.maximum(values, 1e-300), color=colour, zorder=6, label=label, path_effects=[casing], **look
    )
    if name == "local":
        lines += ax.plot(k[0], values[0], "o", color=colour, markersize=3.5, zorder=6)
        page.key("last change of support", linestyle="", marker="o", markersize=3.5)
    page.tag(lines, series.name, f"{series.name}, {kind}: δ_k ≤ {bounds[0].formula}")
    return float(values[-1])
