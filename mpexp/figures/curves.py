"""Name and style the curves of a picture, by the method, by other settings, or by both."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.analysis.grouping import METHODS, SweepAxis
from mpexp.analysis.labels import (
    format_setting,
    format_tick_labels,
    key_symbol,
    label_with_unit,
    method_labels,
    version_name,
)
from mpexp.analysis.panels import Panel, PanelLayout
from mpexp.analysis.run_keys import Run
from mpexp.figures.axes import is_numeric
from mpexp.figures.page import Page
from mpexp.figures.palette import OTHER_MARKERS, line_style, method_styles
from mpexp.figures.style import AXES, GREY, Style, legend_text

MOST_IN_LEGEND = 5  # values of a key; more get a colour bar
MARKERS_A_CURVE = 5


@dataclass(eq=False)
class Curve:
    """One line of a plot. In the `series` column of the plot's table, it prints as its name."""

    name: str
    style: Style
    runs: list[Any]
    parent: str = ""  # the name of the curve that it belongs to, with which the report hides it
    tip: str = ""  # what the pointer shows in the report, if not its runs
    legend: str = ""  # the legend's entry that explains it, if that is not its name

    key: str = ""  # a name that is easier to type, for the option `colors`

    def __str__(self) -> str:
        return self.name

    def draw(self, page: Page, ax: Axes, x: Any, y: Any, **changes: Any) -> Line2D:
        """Draw a line in this style. The first on these axes is labelled, so `ax.legend()` lists it once."""
        label = changes.pop("label", legend_text(self.name))
        is_listed = any(line.get_label() == label for line in ax.lines)
        (line,) = ax.plot(x, y, label="_nolegend_" if is_listed else label, **self.style | changes)
        self._tag(page, line)
        return line

    def mark(self, page: Page, ax: Axes, x: Any, y: Any, **style: Any) -> None:
        """Draw marks that belong to this curve, in its colour but in a style of their own."""
        self._tag(page, *ax.plot(x, y, **{"color": self.style["color"], "linestyle": ""} | style))

    def draw_band(self, page: Page, ax: Axes, x: Any, low: Any, high: Any) -> None:
        """Shade the range over seeds."""
        if len(x) > 1:
            band: Any = ax.fill_between(x, low, high, color=self.style["color"], alpha=0.15, linewidth=0)
        else:
            band = ax.vlines(x, low, high, color=self.style["color"], alpha=0.3, linewidth=3)
        page._tag(band, self.parent or self.name)
        page.keys.setdefault("range over seeds", Patch(color=GREY, alpha=0.25, linewidth=0))

    def _tag(self, page: Page, line: Line2D) -> None:
        seeds = len({run.seed for run in self.runs})
        over = f"over {seeds} seeds, " if seeds > 1 else ""
        more = f" and {len(self.runs) - 1} more" if len(self.runs) > 1 else ""
        page._tag(line, self.parent or self.name, self.tip or f"{self.name}: {over}{self.runs[0].id}{more}")


def tidy_table(parts: Iterable[tuple[Curve, pd.DataFrame]]) -> pd.DataFrame:
    """Stack the numbers of several curves into one table, whose column `series` says whose each row is."""
    tables = [rows.assign(series=pd.Series(curve, rows.index, object)) for curve, rows in parts]
    return pd.concat(tables) if tables else pd.DataFrame(columns=["series", "x", "y"])


def split_curves(table: pd.DataFrame) -> list[tuple[Curve, Floats]]:
    """Split a tidy table into its curves, each with its y, low and high. An unknown edge is taken as y."""
    numbers = table.reindex(columns=["y", "low", "high"]).to_numpy(float).T
    numbers = np.where(np.isnan(numbers), numbers[0], numbers)
    series = table["series"].to_numpy()
    return [(curve, numbers[:, series == curve]) for curve in dict.fromkeys(series)]


def x_of(table: pd.DataFrame, curve: Curve) -> Floats:
    """Return the x values of one curve in a tidy table."""
    return np.asarray(table["x"].to_numpy(float)[table["series"].to_numpy() == curve])


def space_markers(ax: Axes, lines: Sequence[Line2D]) -> None:
    """Put a few markers on each line, staggered between lines. The axes must have their final limits.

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
        steps = np.hypot(np.diff(np.maximum.accumulate(x), prepend=x[0]), np.diff(outline, prepend=y[0]))
        length = np.cumsum(steps)
        wanted = (np.arange(MARKERS_A_CURVE) + (i + 0.5) / len(lines)) / MARKERS_A_CURVE * length[-1]
        line.set_markevery(np.unique(np.minimum(np.searchsorted(length, wanted), x.size - 1)).tolist())


class CurveStyles:
    """Gives each run the name and style of its curve, which are the same in all panels of a picture."""

    def __init__(
        self,
        page: Page,
        layout: PanelLayout,
        *,
        labels: Mapping[str, str],
        colors: Mapping[str, Any],
        counts_steps: bool,
    ) -> None:
        runs, by = layout.runs, layout.by or [METHODS]
        self.page, self.in_legend = page, bool(layout.by)
        others = [axis for axis in by if axis.key != METHODS.key]
        has_methods = len(others) < len(by)
        methods = method_labels(runs, [*layout.panels[0].across, *others]) if has_methods else {}
        values = [_value_names(runs, axis) for axis in others]
        self.name_of = {
            run: ", ".join(each[run] for each in (methods, *values) if run in each) or "others"
            for run in runs
        }
        if has_methods:
            self.styles = method_styles(self.name_of)
            plain = {self.name_of[run]: run.algo for run in runs}
        else:
            self.styles = self._shades(runs, others[0], is_labelled=bool(labels or colors))
            plain = {self.name_of[run]: format_setting(run.values.get(others[0].key), True) for run in runs}
        self.shown = _apply_labels(plain, labels, has_methods)
        self.colors, self.coloured = _checked_colours(colors), set[str]()
        for name, short in plain.items():
            if given := [key for key in (name, self.shown[name], short) if key in colors]:
                self.styles[name] = self.styles[name] | {"color": colors[given[0]]}
                self.coloured.update(given if layout.by else [])
        if counts_steps and has_methods:
            self.shown = {name: label_with_unit(run, self.shown[name]) for run, name in self.name_of.items()}
        if counts_steps and layout.by and any(run.unit for run in runs):
            page.notes.append("For a solver, k counts its own units of work, and not steps.")

    def _shades(self, runs: Sequence[Run], axis: SweepAxis, is_labelled: bool) -> dict[str, Style]:
        by_value = axis.split(runs)
        ordered = [*(run for group in by_value.values() for run in group), *runs]
        names = list(dict.fromkeys(self.name_of[run] for run in ordered))
        is_a_scale = is_numeric(list(by_value)) and len(names) == len(by_value) > MOST_IN_LEGEND
        self.in_legend = is_labelled or not is_a_scale
        shades = viridis(len(names), 0.85 if self.in_legend else 0.9)
        if not self.in_legend:
            label = AXES.get(axis.key, key_symbol(axis.key))
            self.page._add_discrete_colour_bar(format_tick_labels(list(by_value)), shades, label)
        markers = list(dict.fromkeys("os^D" + OTHER_MARKERS))
        has_markers = self.in_legend or len(names) <= 10
        return {
            name: line_style(shade, markers[i % len(markers)] if has_markers else "", 1.4)
            for i, (name, shade) in enumerate(zip(names, shades, strict=True))
        }

    def curves(self, panel: Panel) -> list[Curve]:
        """Group a panel's runs into curves, and add those to the legend."""
        found = []
        for name, style in self.styles.items():
            if runs := [run for run in panel.records if self.name_of[run] == name]:
                found.append(Curve(self.shown[name], style, runs))
                if self.in_legend:
                    self.page._add_legend_entry(self.shown[name], **style)
        return found

    def recolour(self, drawn: Sequence[object]) -> None:
        """Apply the user's colours to curves that a kind of plot made. Refuse one that fits no curve."""
        curves = [curve for curve in drawn if isinstance(curve, Curve)]
        for curve in curves:
            for key in self.colors.keys() & {curve.name, curve.key}:
                curve.style = curve.style | {"color": self.colors[key]}
        for key in self.colors.keys() - self.coloured:
            if not any(curve.style["color"] is self.colors[key] for curve in curves):
                names = "; ".join(dict.fromkeys(curve.key or curve.name for curve in curves))
                raise UserError(
                    f"There is no curve named {key} to colour. There are: {names or 'none in this plot'}."
                )


def _checked_colours(colors: Any) -> Mapping[str, Any]:
    if not isinstance(colors, Mapping):
        raise UserError(f"colors must map curves to colours, as in {{'pg': 'black'}}; got {colors!r}.")
    for name, colour in colors.items():
        if not is_color_like(colour):
            raise UserError(
                f"{colour!r}, given for {name}, is not a colour. Use a name such as black, or #0072B2."
            )
    return colors


def viridis(count: int, last: float = 0.9) -> list[Any]:
    """Return evenly spaced colours of the viridis map, up to the share `last` of it."""
    return [tuple(colour) for colour in matplotlib.colormaps["viridis"](np.linspace(0, last, count))]


def _value_names(runs: Sequence[Run], axis: SweepAxis) -> dict[Run, str]:
    by_value = axis.split(runs)
    return {
        run: f"{key_symbol(axis.key)} = {version_name(run, axis.key) or text}"
        for text, group in zip(format_tick_labels(list(by_value)), by_value.values(), strict=True)
        for run in group
    }


def _apply_labels(plain: dict[str, str], labels: Mapping[str, str], has_methods: bool) -> dict[str, str]:
    """Rename curves. A key of `labels` is a curve's full name, its method, or its key's value."""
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
