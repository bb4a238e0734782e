"""A panel of positive numbers along a swept axis: what `rates` and `geometry` share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mpexp.figures.axes import Across, log_y, mark_square
from mpexp.figures.page import Page
from mpexp.figures.series import Series
from mpexp.figures.style import GREY, Style
from mpexp.inputs.arrays import Floats
from mpexp.study.grouping import Axis
from mpexp.study.places import Record


class Quantity(NamedTuple):
    name: str
    of: Callable[[Any], float | None]
    style: Style
    banded: bool = False
    in_legend: bool = True


class Line(NamedTuple):
    quantity: Quantity
    records: Sequence[Record]
    owner: str = ""  # the series that it belongs to, and that a click hides

    @property
    def name(self) -> str:
        return f"{self.owner}, {self.quantity.name}" if self.owner else self.quantity.name


def _over_seeds(line: Line, axis: Axis, values: list[Any], mean: bool) -> Floats:
    """The centre, the least and the largest, where all the seeds have it."""
    by_value, table = axis.by(line.records), np.full((len(values), 3), np.nan)
    for row, value in zip(table, values, strict=True):
        found: list[Any] = [line.quantity.of(record) for record in by_value.get(value, [])]
        if found and None not in found:
            row[:] = np.mean(found) if mean else np.median(found), min(found), max(found)
    return table.T


def draw_lines(
    page: Page, ax: Axes, lines: list[Line], axis: Axis, log: bool | None, mean: bool = False
) -> None:
    everyone = list(dict.fromkeys(record for line in lines for record in line.records))
    across, seen = Across(ax, axis.key, list(axis.by(everyone)), log), []
    for line in lines:
        table = _over_seeds(line, axis, across.values, mean)
        if (table[0] > 0).any():
            page.note(ax, line.name, across.values, table[0], low=table[1], high=table[2])
            _draw_line(page, ax, line, across, np.where(table > 0, table, np.nan))
            seen += table[0, table[0] > 0].tolist()
    if seen:
        log_y(ax, min(seen) / 2, max(seen) * 2)
        mark_square(page, ax, axis.key, everyone)
    else:
        page.say(ax, "nothing to fit")


def _draw_line(page: Page, ax: Axes, line: Line, across: Across, table: Floats) -> None:
    (middle, low, high), quantity = table, line.quantity
    style, series = quantity.style, line.owner or quantity.name
    if len(middle) == 1:  # a lone point has no dashes to tell a bound from an estimate
        ax.axhline(middle[0], color=style["color"], linestyle=style.get("linestyle", "-"))
    drawn = Series(line.name, style | {"marker": style.get("marker") or "_"} if across.is_text else style, [])
    for part in across.stretches:
        page.tag(drawn.plot(ax, across.x[part], middle[part]), series, line.name)
        if quantity.banded and (low < high).any():
            page.band(ax, series, across.x[part], low[part], high[part], style["color"])
    if quantity.in_legend:
        page.key(
            quantity.name, **style | ({"color": GREY} if line.owner or quantity.name == "observed" else {})
        )
