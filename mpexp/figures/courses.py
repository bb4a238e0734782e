"""Curves that follow runs step by step: what `convergence` and `bounds` share."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mpexp.figures.axes import counting_x, fitting_y, log_x, log_y
from mpexp.figures.page import Page
from mpexp.figures.series import Series, space_markers
from mpexp.figures.style import quantity_name
from mpexp.study.curves import Course, Curve, certified, curve
from mpexp.study.places import Run
from mpexp.study.steps import reference_gap

LOWEST, HIGHEST = 1e-16, 1e4  # relative gaps that a panel shows
ENDS = {
    "failed": ("x", "failed or diverged"),
    "diverged": ("x", "failed or diverged"),
    "timed out": ("|", "timed out"),
}
UNEVEN = 4  # times the median run's length: beyond that, one slow run would crush the rest on a linear axis


class CoursePanel:
    """Add each series, then finish."""

    def __init__(self, page: Page, ax: Axes, course: Course) -> None:
        self.page, self.ax, self.course = page, ax, course
        self.runs: list[Run] = []
        self.lines: list[Line2D] = []
        self.curves: list[Curve] = []
        self.highest = 1.0  # of the gaps and their bounds

    def measurable(self, series: Series) -> list[Run]:
        """A run that starts at the optimum has no relative gap."""
        return [
            run
            for run in series.runs
            if self.course.y != "gap" or reference_gap(run, self.course.relative_to)
        ]

    def add(self, series: Series, course: Course) -> bool:
        """Say whether there was anything to draw."""
        self.runs += series.runs
        if not (runs := self.measurable(series)):
            return False
        found = curve(runs, course)
        spread = {"low": found.low, "high": found.high} if len(runs) > 1 else {}
        self.page.note(self.ax, series.name, found.x, found.y, **spread)
        x, y, low, high = _within_the_panel(found) if course.y == "gap" else found
        if not x.size:
            return False
        lines = series.plot(self.ax, x, y)
        self.lines.append(lines[0])
        self.curves.append(Curve(x, y, low, high))
        last = np.clip(y[-1], LOWEST, HIGHEST) if course.y == "gap" else y[-1]
        if course.x == "nnz":  # a steady support would hide how far the run got
            lines += series.plot(self.ax, x[-1], last, clip_on=False)
        elif len(runs) > 1:
            self.page.band(self.ax, series.name, x, low, high, series.style["color"])
        for marker, text in dict.fromkeys(ENDS[run.status] for run in runs if run.status in ENDS):
            lines += self.ax.plot(x[-1], last, marker, color="black", markersize=6, zorder=9, clip_on=False)
            self.page.key(text, linestyle="", marker=marker, color="black", markersize=6)
        self.page.tag(lines, series.name, series.tip)
        return True

    def finish(self, log: bool | None) -> None:
        course = self.course
        self.page.label(self.ax, quantity_name(course.x), quantity_name(course.y, course.relative_to))
        if not self.curves:
            self.page.say(self.ax, self._why_empty())
            return
        if course.y == "gap":
            self._gap_axis()
        else:
            fitting_y(self.ax, np.concatenate([each.y for each in self.curves]))
        self._x_axis(log)
        space_markers(self.ax, self.lines)

    def _why_empty(self) -> str:
        if any(run.is_loose for run in self.runs):
            return "the optimum is not certified"
        return "optimal from the start" if any(run.steps for run in self.runs) else "no steps"

    def _gap_axis(self) -> None:
        lowest = min(0.1, *(each.y.min() for each in self.curves))
        highest = max(self.highest, *(each.y.max() for each in self.curves))
        level = max(
            certified(run, self.course.relative_to) for run in self.measurable(Series("", {}, self.runs))
        )
        if LOWEST < level < 1:
            self.ax.axhline(level, color="0.5", linewidth=2.5, alpha=0.4)
            known = "estimated" if any(run.is_estimate for run in self.runs) else "certified"
            self.page.key(f"{known} accuracy", color="0.5", linewidth=2.5, alpha=0.4)
            lowest = min(lowest, level)
        log_y(self.ax, max(lowest / 3, LOWEST), min(3 * highest, HIGHEST))

    def _x_axis(self, log: bool | None) -> None:
        counts = self.course.x in ("iteration", "passes")
        ends = [each.x.max() for each in self.curves]
        if log is None:
            log = not counts or max(ends) > UNEVEN * max(np.median(ends), 25)
        if log and counts:
            log_x(
                self.ax,
                [min(1, max(ends) / 10), max(*ends, 2)] if self.course.x == "passes" else [1, max(*ends, 2)],
            )
        elif log:
            log_x(self.ax, [*(each.x.min() for each in self.curves), *ends])
        elif self.course.x != "seconds":
            counting_x(self.ax, max(ends))


def _within_the_panel(gaps: Curve) -> Curve:
    """It stops where it leaves the panel for good, so that markers are spread over what shows."""
    end = np.flatnonzero(gaps.high >= LOWEST).max(initial=-1) + 2
    return Curve(gaps.x[:end], *(np.maximum(values[:end], LOWEST / 1e3) for values in gaps[1:]))


def over_seeds_caption(runs: Sequence[Run]) -> str:
    return (
        " Lines are medians over seeds, and bands their range." if len({run.seed for run in runs}) > 1 else ""
    )


def in_numpy(runs: Sequence[Run]) -> list[str]:
    """A note, if seconds of NumPy code stand beside those of compiled code."""
    plain = sorted({run.algo for run in runs if run.compiled is False})
    has_compiled = any(run.compiled is not False for run in runs)
    return [f"In NumPy, beside compiled code: {', '.join(plain)}."] if plain and has_compiled else []
