"""Logarithmic axes: their ticks, a place for λ = 0 beside them, and the mark at d = n."""

from collections.abc import Sequence
from math import ceil, floor, log10
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, NullLocator

from mpexp.analysis.records import Record
from mpexp.figures.plot import Plot, numbers
from mpexp.figures.style import GREY
from mpexp.problem.arrays import Floats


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
    ticks = ticks if len(ticks) > 1 else [low, high]
    labels = dict(zip(ticks, numbers(ticks), strict=True)) | (more or {})
    axis.set_ticks(list(labels), list(labels.values()))
    minor = [t for power in around for m in range(2, 10) if low <= (t := m * 10.0**power) <= high]
    axis.set_minor_locator(FixedLocator(minor) if len(powers) <= 3 else NullLocator())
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


def stretches(values: Sequence[float]) -> list[Any]:
    """The parts of a curve: no line joins 0 to the rest."""
    return [slice(0, 1), slice(1, None)] if values[0] == 0 else [slice(None)]


def mark_square(plot: Plot, ax: Axes, key: str, record: Record) -> None:
    if other := {"data.d": "data.n", "data.n": "data.d"}.get(key):
        low, high = ax.get_xlim()
        if low <= record.settings[other] <= high:
            ax.axvline(record.settings[other], color=GREY, linewidth=0.7, zorder=1)
            plot.key("d = n", linestyle="", marker="|", markersize=9)
