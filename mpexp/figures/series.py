"""What colour shows in a panel: the method, other keys, or both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mpexp.figures.axes import is_numeric
from mpexp.figures.page import Page
from mpexp.figures.palette import OTHER_MARKERS, line_style, method_styles
from mpexp.figures.style import AXES, Style, legible
from mpexp.inputs.errors import UserError
from mpexp.study import wording
from mpexp.study.grouping import METHODS, Axis
from mpexp.study.places import Run

MOST_IN_LEGEND = 5  # values of a key; more get a colour bar
MARKERS_A_CURVE = 5


@dataclass
class Series:
    name: str
    style: Style
    runs: list[Run]

    @property
    def tip(self) -> str:
        first, seeds = self.runs[0].id, len({run.seed for run in self.runs})
        if len(self.runs) == 1:
            return f"{self.name}: {first}"
        over = f"over {seeds} seeds, " if seeds > 1 else ""
        return f"{self.name}: {over}{first} and {len(self.runs) - 1} more"

    def plot(self, ax: Axes, x: Any, y: Any, **changes: Any) -> list[Line2D]:
        """Its first line on these axes carries its name, so that `ax.legend()` lists it once."""
        label = legible(self.name)
        is_listed = any(line.get_label() == label for line in ax.lines)
        return ax.plot(x, y, label="_nolegend_" if is_listed else label, **self.style | changes)


def space_markers(ax: Axes, lines: Sequence[Line2D]) -> None:
    """A few on each curve, staggered between curves. Call it once the axes have their scales and limits.

    They are spaced along a smooth outline of the curve, or a spiky one would be all markers.
    """
    on_panel = ax.transScale + ax.transLimits
    ax.get_xlim(), ax.get_ylim()  # which brings automatic limits up to date
    for i, line in enumerate(lines):
        with np.errstate(all="ignore"):
            x, y = np.clip(np.nan_to_num(on_panel.transform(line.get_xydata())), 0, 1).T
        if x.size < 3:
            continue
        outline = np.minimum.accumulate(y) if y[-1] <= y[0] else np.maximum.accumulate(y)
        length = np.cumsum(
            np.hypot(np.diff(np.maximum.accumulate(x), prepend=x[0]), np.diff(outline, prepend=y[0]))
        )
        wanted = (np.arange(MARKERS_A_CURVE) + (i + 0.5) / len(lines)) / MARKERS_A_CURVE * length[-1]
        line.set_markevery(np.unique(np.minimum(np.searchsorted(length, wanted), x.size - 1)).tolist())


class Colours:
    """Shared by all the panels of a picture. `across` are the axes that the panels show in another way."""

    def __init__(
        self,
        page: Page,
        runs: Sequence[Run],
        by: Sequence[Axis],
        across: Sequence[Axis],
        labels: Mapping[str, str],
        counts_steps: bool,
    ) -> None:
        self.page, self.in_legend = page, True
        others = [axis for axis in by if axis.key != METHODS.key]
        has_methods = len(others) < len(by)
        methods = wording.labels(runs, [*across, *others]) if has_methods else {}
        values = [_value_names(runs, axis) for axis in others]
        self.name_of = {
            run: ", ".join(each[run] for each in (methods, *values) if run in each) or "others"
            for run in runs
        }
        if has_methods:
            self.styles = method_styles(self.name_of)
            plain = {self.name_of[run]: run.algo for run in runs}
        else:
            self.styles = self._shades(runs, others, is_labelled=bool(labels))
            plain = {self.name_of[run]: wording.rounded(run.values.get(others[0].key), True) for run in runs}
        self.shown = _relabelled(plain, labels, has_methods)
        if counts_steps and has_methods:
            self.shown = {
                name: wording.in_own_units(run, self.shown[name]) for run, name in self.name_of.items()
            }
        if counts_steps and any(run.unit for run in runs):
            page.notes.append("A solver's k counts its own units of work, not steps.")

    def _shades(self, runs: Sequence[Run], by: list[Axis], is_labelled: bool) -> dict[str, Style]:
        by_value = by[0].by(runs)
        ordered = [*(run for group in by_value.values() for run in group), *runs]
        names = list(dict.fromkeys(self.name_of[run] for run in ordered))
        is_a_scale = is_numeric(list(by_value)) and len(names) == len(by_value) > MOST_IN_LEGEND
        self.in_legend = is_labelled or not is_a_scale
        if self.in_legend:
            shades = list(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(names))))
        else:
            shades = self.page.colour_bar(
                wording.names(list(by_value)), AXES.get(by[0].key, wording.symbol(by[0].key))
            )
        markers = list(dict.fromkeys("os^D" + OTHER_MARKERS))
        has_markers = self.in_legend or len(names) <= 10
        return {
            name: line_style(tuple(shade), markers[i % len(markers)] if has_markers else "", 1.4)
            for i, (name, shade) in enumerate(zip(names, shades, strict=True))
        }

    def series(self, runs: Sequence[Run]) -> list[Series]:
        found = []
        for name, style in self.styles.items():
            if its := [run for run in runs if self.name_of[run] == name]:
                found.append(Series(self.shown[name], style, its))
                if self.in_legend:
                    self.page.key(self.shown[name], **style)
        return found


def _value_names(runs: Sequence[Run], axis: Axis) -> dict[Run, str]:
    by_value = axis.by(runs)
    texts = wording.names(list(by_value))
    return {
        run: f"{wording.symbol(axis.key)} = {wording.version_name(run, axis.key) or text}"
        for text, group in zip(texts, by_value.values(), strict=True)
        for run in group
    }


def _relabelled(plain: dict[str, str], labels: Mapping[str, str], has_methods: bool) -> dict[str, str]:
    """`labels` may name a curve in full, or by its `plain` name: its method, or its key's value."""
    if unknown := labels.keys() - plain.keys() - set(plain.values()):
        raise UserError(f"There is no curve named {min(unknown)} to label. There are: {'; '.join(plain)}.")
    shown = {}
    for name, short in plain.items():
        if name in labels:
            shown[name] = labels[name]
        elif short in labels:
            shown[name] = labels[short] + (name.removeprefix(short) if has_methods else "")
        else:
            shown[name] = name
    return shown
