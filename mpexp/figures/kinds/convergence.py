"""The gap, or any other quantity, along each run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from matplotlib.axes import Axes

from mpexp.figures.courses import CoursePanel, in_numpy, over_seeds_caption
from mpexp.figures.kind import Experiment, Kind, Shown
from mpexp.figures.layout import By, Layout, laid_out, named_axes, standing_runs
from mpexp.figures.page import Page
from mpexp.figures.series import Colours
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.study.curves import Course, drawable_measures, having
from mpexp.study.findings import on_starts
from mpexp.study.grouping import METHODS
from mpexp.study.places import Record
from mpexp.study.steps import having_cost


@dataclass(frozen=True, kw_only=True)
class Convergence(Kind):
    x: str = "iteration"
    y: str = "gap"
    by: By = None
    mean: bool = False
    relative_to: str = "start"
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    place = 30

    def __post_init__(self) -> None:
        checks.one_of("The x of a convergence plot", self.x, ("iteration", "passes", "seconds", "nnz"))
        checks.single("The y of a convergence plot", self.y)
        checks.one_of("relative_to", self.relative_to, ("start", "zero"))
        if self.relative_to != "start" and self.y != "gap":
            raise UserError(f"relative_to is about the gap, and has no bearing on {self.y}.")

    def arrange(self, records: Sequence[Record]) -> Layout:
        runs, without_passes = having_cost(standing_runs(records), self.x)
        runs, without_y = having(runs, self.y)
        layout = laid_out(runs, by=named_axes(runs, self.by) or [METHODS])
        layout.notes += without_passes + without_y
        if self.x == "seconds":
            layout.notes += in_numpy(runs)
        if self.y == "gap" and self.relative_to == "start":
            layout.notes += on_starts(runs)
        if self.mean:
            layout.notes.append("Lines are means over seeds.")
        return layout

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        course = Course(self.y, self.x, self.mean, self.relative_to)
        colours = Colours(page, layout.runs, layout.by, [], self.labels, counts_steps=self.x == "iteration")
        for ax, panel in zip(axes, layout.panels, strict=True):
            drawn = CoursePanel(page, ax, course)
            for series in colours.series(panel.records):
                drawn.add(series, course)
            drawn.finish(self.log_x)

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        if not (runs := experiment.runs):
            return
        each = over_seeds_caption(runs)
        unfair = "".join(f" {note}" for note in in_numpy(runs))
        yield Shown("convergence", f"The relative gap at each iteration.{each}", cls(), runs, is_sample=True)
        if len({run.passes for run in runs} - {None, 1.0}) and len({run.algo for run in runs}) > 1:
            caption = f"The relative gap against the passes over the data.{each}"
            yield Shown("gap_vs_passes", caption, cls(x="passes"), runs, is_sample=True)
        caption = f"The relative gap against the method's own time.{each}{unfair}"
        yield Shown("gap_vs_seconds", caption, cls(x="seconds"), runs, is_sample=True)
        caption = "The relative gap against the number of non-zeros."
        yield Shown("gap_vs_nnz", caption, cls(x="nnz"), runs, is_sample=True)
        for name in drawable_measures(runs):
            yield Shown(
                f"{name}_vs_iteration",
                f"The measure {name} at each iteration.{each}",
                cls(y=name),
                runs,
                is_sample=True,
            )
