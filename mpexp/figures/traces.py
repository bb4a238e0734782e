"""Panels that follow runs step by step: the gap with its bounds, the support, and the coordinates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from mpexp.analysis.records import Record
from mpexp.analysis.scan import sample
from mpexp.figures.axes import log_x, log_y
from mpexp.figures.plot import Plot
from mpexp.figures.style import KINDS
from mpexp.store.parquet import reading
from mpexp.store.runs import iterates_of

LOWEST = 1e-16
COORDINATES = 6
Look = Callable[[Record], tuple[str, dict[str, Any]]]  # a run's series name and line style


def by_method(plot: Plot, styles: dict[str, dict[str, Any]], runs: list[Record]) -> Look:
    for label in filter({run.label for run in runs}.__contains__, styles):
        plot.key(label, **styles[label])
    several = len({run.row["seed"] for run in runs}) > 1
    return lambda run: (run.label + f", seed {run.row['seed']}" * several, styles[run.label])


def by_value(plot: Plot, runs: list[Record], key: str, label: str) -> Look:
    colours = plot.colour_bar(sorted({run.settings[key] for run in runs}), label)

    def look(run: Record) -> tuple[str, dict[str, Any]]:
        value = run.settings[key]
        return f"{key}={value}, seed {run.row['seed']}", {"color": colours[value], "linewidth": 1.8}

    return look


def draw_gaps(
    plot: Plot,
    ax: Axes,
    runs: list[Record],
    look: Look,
    bounds: Sequence[str] = (),
    against: str = "iteration",
    may_be_log: bool = False,
) -> None:
    """δ_k/δ_0 against `iteration`, `seconds` or `nnz`."""
    lowest, highest, seen = 0.1, 1.0, []
    for run in runs:
        if not (first := run.metadata["first_gap"]):
            continue
        rows, (series, style) = sample(run.path), look(run)
        x, y = getattr(rows, against), rows.gap / first
        if against != "iteration":
            x, y = x[x > 0], y[x > 0]
        plot.note(ax, series, x, y)
        # Stop where the curve leaves the panel for good, so that markers are spread over what shows.
        end = np.flatnonzero(y >= LOWEST).max(initial=-1) + 2
        x, y = x[:end], np.maximum(y[:end], LOWEST / 1e3)
        dotted: Any = style | {"markevery": None}
        ax.plot(x, y, **(dotted if x.size < 3 else style))
        if against == "nnz" and x.size:  # a steady support would hide how far the run got
            ax.plot(x[-1], max(y[-1], LOWEST), clip_on=False, **dotted)
        if run.row["status"] != "complete" and x.size:
            ax.plot(x[-1], min(y[-1], 1e4), "x", color="black", markersize=6, zorder=9, clip_on=False)
            plot.key("failed or diverged", linestyle="", marker="x", color="black", markersize=6)
        lowest, highest = min(lowest, y.min(initial=1)), max(highest, y.max(initial=1))
        seen += [x.min(), x.max()] if x.size else []
        for name in bounds:
            highest = max(highest, draw_bound(plot, ax, run, name, series, style["color"]))
    if not seen:
        plot.say(ax, "optimal from the start" if any(run.row["steps"] for run in runs) else "no steps")
        return
    log_y(ax, max(lowest / 3, LOWEST), min(3 * highest, 1e4))
    if against != "iteration":
        log_x(ax, seen)
    elif may_be_log and max(seen) > 4 * max(
        np.median(seen[1::2]), 25
    ):  # or one slow run would crush the rest
        log_x(ax, [1, max(seen)])
    else:
        _steps_axis(ax, max(seen))


def draw_bound(plot: Plot, ax: Axes, run: Record, name: str, series: str, colour: Any) -> float:
    """Draw it if the run has it, and give its last value."""
    if not (bound := run.bounds.get(name)):
        return 0.0
    first, start = run.metadata["first_gap"], max(bound.start, bound.log_rate is None)
    offsets = np.geomspace(1, max(run.row["steps"] - start, 0) + 1, 150) - 1
    k = start + np.unique(offsets.round().astype(np.int64))
    values = bound.at(k, first) / first
    kind, dashes = KINDS[bound.kind]
    plot.note(ax, f"{series}, {name} ({kind})", k, values)
    plot.key(kind, linestyle=dashes, linewidth=1)
    darker = 0.75 * np.array(to_rgb(colour))  # so that a tight bound shows on its trace
    ax.plot(k, np.maximum(values, 1e-300), color=darker, linestyle=dashes, linewidth=0.9, zorder=6)
    if name == "local":
        ax.plot(k[0], values[0], "o", color=colour, markersize=3.5, zorder=6)
        plot.key("last change of support", linestyle="", marker="o", markersize=3.5)
    return float(values[-1])


def _steps_axis(ax: Axes, last: float) -> None:
    ax.set_xlim(-0.02 * max(last, 1), 1.02 * max(last, 1))
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 2.5, 5, 10]))


def draw_support(plot: Plot, ax: Axes, runs: list[Record], look: Look) -> None:
    most = 2
    for run in runs:
        rows, (series, style) = sample(run.path), look(run)
        rows = rows.take(rows.nnz > 0)
        plot.note(ax, series, rows.iteration, rows.nnz)
        ax.plot(rows.iteration, rows.nnz, **style)
        most = max(most, rows.nnz.max(initial=0))
    log_y(ax, 0.9, 1.3 * most)
    _steps_axis(ax, max(run.row["steps"] for run in runs))


def draw_coordinates(plot: Plot, ax: Axes, runs: list[Record], look: Look, until: float = np.inf) -> None:
    """The coordinates that are largest where the best of the runs ends."""
    paths = {}
    for run in runs:
        if run.metadata["config"]["record"]["iterates"]:
            with reading(run.path, "run") as (file, _):
                paths[run.id] = (
                    sample(run.path, run.metadata["rows"]).iteration,
                    iterates_of(file, run.row["d"]),
                )
    if len(paths) < len(runs):
        plot.say(ax, "needs record.iterates=true")
        return
    best = paths[min(runs, key=lambda run: run.row["gap"]).id][1][-1]
    for run in runs:
        (k, alphas), (series, style) = paths[run.id], look(run)
        thinner: Any = style | {"linewidth": 0.85 * style["linewidth"], "marker": ""}
        for j in np.argsort(-np.abs(best))[:COORDINATES]:
            plot.note(ax, f"{series}, coordinate {j + 1}", k[k <= until], alphas[k <= until, j])
            ax.plot(k[k <= until], alphas[k <= until, j], **thinner)
    _steps_axis(ax, min(until, max(run.row["steps"] for run in runs)))
