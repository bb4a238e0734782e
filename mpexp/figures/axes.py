"""Axes: ticks, the places of a key's values, a place for λ = 0 beside a log axis, and the mark at d = n."""

from collections.abc import Sequence
from math import ceil, floor, log10
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from mpexp.figures.page import Page
from mpexp.figures.style import AXES, GREY, literal
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.store.records import Stored
from mpexp.study.keys import texts


def number(value: float, as_power: bool = False) -> str:
    """10⁻⁷ and 0.07, in plain characters: matplotlib's mathematics is slow to set."""
    if value == 0 or (1e-3 <= abs(value) < 1e5 and not as_power):
        return f"{value:.0f}" if value == int(value) or abs(value) >= 100 else f"{value:.3g}"
    mantissa, power = f"{value:.1e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"10{raised}" if mantissa == "1.0" else f"{mantissa.removesuffix('.0')}×10{raised}"


def is_numeric(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def names(values: Sequence[Any]) -> list[str]:
    """In one form: all as powers, if any needs to be; and in full, if two would look the same."""
    if is_numeric(values):
        as_power = any(value and not 1e-3 <= abs(value) < 1e5 for value in values)
        if len(set(short := [number(value, as_power) for value in values])) == len(values):
            return short
    return list(texts(values).values())


def log_ticks(
    axis: Axis, low: float, high: float, most: int = 6, more: dict[float, str] | None = None
) -> None:
    powers = range(ceil(log10(low) - 1e-9), floor(log10(high) + 1e-9) + 1)
    stride = ceil(max(len(powers), 1) / most)
    ticks = [10.0**power for power in powers if power % stride == 0]
    around = range(powers.start - 1, powers.stop)
    for steps in (1, 2, 5), (1, 1.5, 2, 3, 4, 6):
        if len(ticks) < 2 or (len(ticks) == 2 and 1e-3 <= low < high < 50 * low and len(steps) == 3):
            ticks = [t for power in around for m in steps if low <= (t := float(f"{m}e{power}")) <= high]
    ticks = ticks if len(ticks) > 1 else sorted({low, high})
    labels = dict(zip(ticks, names(ticks), strict=True)) | (more or {})
    axis.set_ticks(list(labels), list(labels.values()))
    minor = [t for power in around for m in range(2, 10) if low <= (t := m * 10.0**power) <= high]
    axis.set_minor_locator(FixedLocator(minor) if len(powers) <= 2 else NullLocator())
    axis.set_tick_params(which="minor", label1On=False, width=0.4)


def log_y(ax: Axes, low: float, high: float) -> None:
    ax.set_yscale("log")
    log_ticks(ax.yaxis, low, high)
    ax.set_ylim(low, high)


def log_x(ax: Axes, values: Sequence[float]) -> Floats:
    """Set up the axis for these values, and give their places on it."""
    places = np.array(values, float)
    positive = places[places > 0]
    low, high = (positive.min(), positive.max()) if positive.size else (1.0, 1.0)
    span = max(high / low, 2.0)
    zero = {low / span**0.17: "0"} if positive.size < places.size else {}
    ax.set_xscale("log", nonpositive="mask")
    log_ticks(ax.xaxis, low, high, 5, zero)
    for place in zero:
        places[places == 0] = place
        ax.axvline(low / span**0.085, color="0.6", linewidth=0.6)
    ax.set_xlim(places.min() / span**0.05, high * span**0.05)
    return places


class Across:
    """A key's values, set out along the x axis."""

    def __init__(self, ax: Axes, key: str, values: Sequence[Any], log: bool | None) -> None:
        self.values = list(values)
        numeric = is_numeric(values)
        if log and not (numeric and min(values) >= 0):
            raise UserError(f"{key} has text or negative values, so its axis cannot be logarithmic.")
        if log is None and numeric:
            positive = [value for value in values if value > 0] or [1]
            log = min(values) >= 0 and (key in AXES or max(positive) >= 30 * min(positive))
        # No line joins texts, nor 0 to a logarithmic axis.
        self.stretches = (
            [slice(0, 1), slice(1, None)] if log and values[0] == 0 and len(values) > 1 else [slice(None)]
        )
        if log:
            self.x = log_x(ax, values)
        elif numeric:
            self.x = np.array(values, float)
            ax.xaxis.set_major_locator(
                MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=all(type(v) is int for v in values))
            )
        else:
            self.x = np.arange(len(values), dtype=float)
            self.stretches = [slice(i, i + 1) for i in range(len(values))]
            shown = [literal(fill(name, 18)) for name in names(values)]
            slanted: Any = {"rotation": 30, "ha": "right"} if sum(map(len, shown)) > 24 else {}
            ax.set_xticks(self.x, shown, **slanted)
            ax.set_xlim(-0.5, len(values) - 0.5)
        self.is_text = not numeric


def mark_square(page: Page, ax: Axes, key: str, records: Sequence[Stored]) -> None:
    places = {{"data.d": record.n, "data.n": record.d, "data.ratio": 1}.get(key) for record in records}
    if len(places) == 1 and (place := places.pop()) and ax.get_xlim()[0] <= place <= ax.get_xlim()[1]:
        ax.axvline(place, color=GREY, linewidth=0.7, zorder=1)
        page.key("d = n", linestyle="", marker="|", markersize=9)
