"""Set up the axes of a plot: ticks, scales, a place for λ = 0 beside a log axis, and the mark at d = n."""

from collections.abc import Sequence
from math import ceil, floor, inf, log10
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter, NullLocator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.analysis.grouping import is_number
from mpexp.analysis.labels import format_tick_labels
from mpexp.figures.page import Page
from mpexp.figures.style import AXES, GREY, escape_text
from mpexp.store.records import StoredFile

LOGARITHMIC = 30  # the ratio of the largest value to the least, from which an axis is so by default


def is_numeric(values: Sequence[Any]) -> bool:
    return all(map(is_number, values))


def set_log_ticks(
    axis: Axis, low: float, high: float, most: int = 6, more: dict[float, str] | None = None
) -> None:
    """Put plain-text ticks on a logarithmic axis that spans low to high. `more` adds named ticks."""
    powers = range(ceil(log10(low) - 1e-9), floor(log10(high) + 1e-9) + 1)
    stride = ceil(max(len(powers), 1) / most)
    ticks = [10.0**power for power in powers if power % stride == 0]
    around = range(powers.start - 1, powers.stop)
    for steps in (1, 2, 5), (1, 1.5, 2, 3, 4, 6):
        if len(ticks) < 2 or (len(ticks) == 2 and 1e-3 <= low < high < 50 * low and len(steps) == 3):
            ticks = [t for power in around for m in steps if low <= (t := float(f"{m}e{power}")) <= high]
    ticks = ticks if len(ticks) > 1 else sorted({low, high})
    labels = dict(zip(ticks, format_tick_labels(ticks), strict=True)) | (more or {})
    axis.set_ticks(list(labels), list(labels.values()))
    minor = [t for power in around for m in range(2, 10) if low <= (t := m * 10.0**power) <= high]
    axis.set_minor_locator(FixedLocator(minor) if len(powers) <= 2 else NullLocator())
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(which="minor", width=0.4)


def checked_limits(name: str, limits: Any) -> tuple[float, float]:
    """Return the option xlim or ylim as two different, finite numbers, or raise an error."""
    if np.shape(limits) != (2,) or limits[0] == limits[1]:
        raise UserError(f"{name} must be two different numbers; got {limits!r}.")
    return checks.between(name, limits[0], -inf), checks.between(name, limits[1], -inf)


def set_limits(ax: Axes, which: str, limits: tuple[float, float]) -> None:
    """Set the ends of the axis "x" or "y", and give a logarithmic one ticks for its new range."""
    axis, (low, high) = getattr(ax, f"{which}axis"), sorted(limits)
    if axis.get_scale() == "log":
        if low <= 0:
            raise UserError(f"The {which} axis is logarithmic, so {which}lim must be positive; got {low:g}.")
        texts = (label.get_text() for label in axis.get_ticklabels())
        named = {
            at: text
            for at, text in zip(axis.get_ticklocs(), texts, strict=True)
            if text in ("0", "not\nreached")
        }
        set_log_ticks(axis, low, high, more=named)
    ax.set(**{f"{which}lim": limits})
    for line in ax.lines:  # a marker at the old edge must not hang outside the new one
        point = np.asarray(line.get_xydata())[..., "xy".index(which)]
        line.set_clip_on(line.get_clip_on() or bool(((point < low) | (point > high)).any()))


def set_log_y(ax: Axes, low: float, high: float) -> None:
    ax.set_yscale("log")
    set_log_ticks(ax.yaxis, low, high)
    ax.set_ylim(low, high)


def choose_y_scale(ax: Axes, values: Floats, rounding: float = 1e-16) -> None:
    """Make the y axis logarithmic if the values span a wide range and are never negative.

    What is below the share `rounding` of the largest is left out.
    """
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    if positive.size and finite.min() >= 0 and positive.max() >= LOGARITHMIC * positive.min():
        least = max(positive.min(), positive.max() * rounding)
        margin = (positive.max() / least) ** 0.04
        set_log_y(ax, least / margin, positive.max() * margin)
    else:
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))


def set_step_axis(ax: Axes, last: float) -> None:
    """Set up a linear x axis of steps or passes, from 0 to `last`."""
    ax.set_xlim(-0.02 * max(last, 1), 1.02 * max(last, 1))
    ax.xaxis.set_major_locator(MaxNLocator(4 if last < 1e4 else 3, integer=True, steps=[1, 2, 2.5, 5, 10]))


def set_log_x(ax: Axes, values: Sequence[float]) -> Floats:
    """Set up a logarithmic x axis for these values, and return their positions, with a place for 0."""
    places = np.array(values, float)
    positive = places[places > 0]
    low, high = (positive.min(), positive.max()) if positive.size else (1.0, 1.0)
    span = max(high / low, 2.0)
    zero = {low / span**0.17: "0"} if positive.size < places.size else {}
    ax.set_xscale("log", nonpositive="mask")
    set_log_ticks(ax.xaxis, low, high, 5, zero)
    for place in zero:
        places[places == 0] = place
        ax.axvline(low / span**0.085, color="0.6", linewidth=0.6)
    ax.set_xlim(places.min() / span**0.05, high * span**0.05)
    return places


class SettingAxis:
    """An x axis that shows the values of a swept setting, which may be numbers or text."""

    def __init__(self, ax: Axes, key: str, values: Sequence[Any], log: bool | None) -> None:
        self.values = list(values)
        numeric = is_numeric(values)
        if log and not (numeric and min(values) >= 0):
            raise UserError(f"{key} has text or negative values, so its axis cannot be logarithmic.")
        if log is None and numeric:
            positive = [value for value in values if value > 0] or [1]
            log = min(values) >= 0 and (key in AXES or max(positive) >= LOGARITHMIC * min(positive))
        # No line joins texts, nor 0 to a logarithmic axis.
        self.stretches = (
            [slice(0, 1), slice(1, None)] if log and values[0] == 0 and len(values) > 1 else [slice(None)]
        )
        if log:
            self.x = set_log_x(ax, values)
        elif numeric:
            self.x = np.array(values, float)
            ax.xaxis.set_major_locator(
                MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=all(type(v) is int for v in values))
            )
        else:
            self.x = np.arange(len(values), dtype=float)
            self.stretches = [slice(i, i + 1) for i in range(len(values))]
            shown = [escape_text(fill(name, 18)) for name in format_tick_labels(values)]
            slanted: Any = {"rotation": 30, "ha": "right"} if sum(map(len, shown)) > 24 else {}
            ax.set_xticks(self.x, shown, **slanted)
            ax.set_xlim(-0.5, len(values) - 0.5)
        self.is_text = not numeric

    def positions(self, i: int, count: int) -> Floats:
        """Return the x positions of curve i of `count`. Above a text, the curves stand side by side."""
        return self.x + (0.5 * (i + 0.5) / count - 0.25 if self.is_text else 0)


def square_position(key: str, records: Sequence[StoredFile]) -> float | None:
    """Return where d = n lies along this key, if that is one place for all the records."""
    places = {{"data.d": record.n, "data.n": record.d, "data.ratio": 1}.get(key) for record in records}
    return places.pop() if len(places) == 1 else None


def mark_d_equals_n(page: Page, ax: Axes, key: str, records: Sequence[StoredFile]) -> None:
    if (place := square_position(key, records)) and ax.get_xlim()[0] <= place <= ax.get_xlim()[1]:
        ax.axvline(place, color=GREY, linewidth=0.7, zorder=1)
        page._add_legend_entry("d = n", linestyle="", marker="|", markersize=9)
