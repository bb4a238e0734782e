"""Panels of a quantity along a swept axis: the data's constants, and observed against guaranteed rates."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mpexp.analysis.records import Record, by
from mpexp.figures.axes import log_x, log_y, mark_square, stretches
from mpexp.figures.plot import Plot
from mpexp.figures.style import GREY, KINDS

Series = tuple[str, Callable[[Record], float | None], dict[str, Any]]
DASHED, DOTTED = KINDS["proven"][1], KINDS["estimate"][1]

SPECTRAL: list[Series] = [
    ("μ₂", lambda g: g.row["mu2"], {"color": "0.55", "linestyle": DASHED}),
    ("μ₂ / d", lambda g: g.row["mu2"] / g.row["d"], {"color": "black", "linestyle": DASHED, "zorder": 4}),
]
SDP: Series = (
    "SDP lower bound on μ₁",
    lambda g: g.row["mu1_lower"],
    {"color": "#882255", "linestyle": DASHED, "marker": "o", "markersize": 2.2},
)
ALL_CONSTANTS: list[Series] = [
    *SPECTRAL,
    ("lower bound on μ₁", *SDP[1:]),
    (
        "upper bound on μ₁",
        lambda g: g.row["mu1_upper"],
        {"color": "#44AA99", "linestyle": DASHED, "marker": "v"},
    ),
    (
        "exact μ₁",
        lambda g: g.row["mu1_exact"],
        {"color": "black", "linestyle": "", "marker": "+", "markersize": 6},
    ),
    (
        "μ₂, Marchenko-Pastur estimate",
        lambda g: g.row["mu2_mp_estimate"],
        {"color": "0.55", "linestyle": DOTTED},
    ),
]


def rate_series(colour: Any) -> list[Series]:
    def share(run: Record, name: str, kind: str) -> float | None:
        bound = run.bounds.get(name)
        return -np.expm1(bound.log_rate) if bound and bound.kind == kind and bound.log_rate else None

    def of(name: str, kind: str, text: str, **style: Any) -> Series:
        return (
            text,
            lambda run: share(run, name, kind),
            {"linestyle": KINDS[kind][1], "color": "black"} | style,
        )

    def observed(run: Record) -> float | None:
        return None if (rate := run.rates[0]["observed_rate"]) is None else 1 - rate

    return [
        ("observed", observed, {"color": colour, "marker": "o", "linewidth": 1.4}),
        of("guarantee", "proven", "guaranteed", marker=".", zorder=4),
        of("guarantee", "expectation", "guaranteed in expectation", marker="."),
        of("guarantee", "estimate", "guaranteed for exact steps", marker="."),
        of("local", "proven", "local, proven", color="0.55", marker="s", markersize=3),
        of("random_matrix", "estimate", "random-matrix estimate", color="0.55"),
    ]


def draw_series(
    plot: Plot, ax: Axes, records: list[Record], key: str, series: list[Series], centre: Any = np.median
) -> None:
    """Each series' centre over the seeds, and the range too of those marked with circles."""
    groups = by(records, key)
    values, seen = list(groups), []
    x = log_x(ax, values)
    for name, quantity, style in series:
        table = np.full((len(values), 3), np.nan)
        for row, group in zip(table, groups.values(), strict=True):
            found = [value for value in map(quantity, group) if value is not None]
            if len(found) == len(group):
                row[:] = centre(found), min(found), max(found)
        if not (table[:, 0] > 0).any():
            continue
        plot.note(ax, name, values, table[:, 0], low=table[:, 1], high=table[:, 2])
        middle, low, high = np.where(table > 0, table, np.nan).T
        banded = style.get("marker") == "o" and (low < high).any()
        if len(values) == 1:  # a lone point has no dashes to tell a bound from an estimate
            ax.axhline(middle[0], color=style["color"], linestyle=style.get("linestyle", "-"))
        for part in stretches(values):
            ax.plot(x[part], middle[part], **style)
            if banded:
                ax.fill_between(x[part], low[part], high[part], color=style["color"], alpha=0.15, linewidth=0)
        plot.key(name, **(style | ({"color": GREY} if name == "observed" else {})))
        if banded:
            plot.keys.setdefault("range over seeds", Patch(color=GREY, alpha=0.25, linewidth=0))
        seen += [np.nanmin(middle), np.nanmax(middle)]
    if seen:
        log_y(ax, min(seen) / 2, max(seen) * 2)
        mark_square(plot, ax, key, records[0])
    else:
        plot.say(ax, "nothing to fit")
