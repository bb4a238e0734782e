"""Panels that follow runs step by step: the gap with its bounds, the support, and the coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from mpexp.figures.axes import log_x, log_y
from mpexp.figures.page import Page
from mpexp.figures.series import Series
from mpexp.figures.style import KINDS
from mpexp.store.parquet import reading
from mpexp.store.runs import iterates_of
from mpexp.study.curves import certified, curve
from mpexp.study.scan import at_steps, sample

LOWEST = 1e-16
COORDINATES = 6


def draw_gaps(
    page: Page,
    ax: Axes,
    curves: list[Series],
    against: str,
    bounds: Sequence[str],
    bounds_of: Sequence[str] | None,
    log: bool | None,
) -> None:
    """δ_k/δ_0 against `iteration`, `seconds` or `nnz`."""
    lowest, highest, seen = 0.1, 1.0, []
    for series in curves:
        if not (runs := [run for run in series.runs if run.first_gap]):
            continue
        x, y, low, high = curve(runs, against)
        page.note(ax, series.name, x, y, **({"low": low, "high": high} if len(runs) > 1 else {}))
        # Stop where the curve leaves the panel for good, so that markers are spread over what shows.
        end = np.flatnonzero(high >= LOWEST).max(initial=-1) + 2
        x, y, low, high = x[:end], *(np.maximum(values[:end], LOWEST / 1e3) for values in (y, low, high))
        if not x.size:
            continue
        dotted: Any = series.style | {"markevery": None}
        lines = ax.plot(x, y, **(dotted if x.size < 3 else series.style))
        if against == "nnz":  # a steady support would hide how far the run got
            lines += ax.plot(x[-1], max(y[-1], LOWEST), clip_on=False, **dotted)
        elif len(runs) > 1:
            page.band(ax, series.name, x, low, high, series.style["color"])
        for statuses, marker, text in (
            (("failed", "diverged"), "x", "failed or diverged"),
            (("timed out",), "|", "timed out"),
        ):
            if any(run.status in statuses for run in runs):
                lines += ax.plot(
                    x[-1],
                    np.clip(y[-1], LOWEST, 1e4),
                    marker,
                    color="black",
                    markersize=6,
                    zorder=9,
                    clip_on=False,
                )
                page.key(text, linestyle="", marker=marker, color="black", markersize=6)
        page.tag(lines, series.name, series.tip)
        lowest, highest = min(lowest, y.min()), max(highest, y.max())
        seen += [x.min(), x.max()]
        for name in bounds if bounds_of is None or runs[0].algo in bounds_of else ():
            highest = max(highest, _draw_bound(page, ax, series, name))
    everyone = [run for series in curves for run in series.runs]
    if not seen:
        why = "optimal from the start" if any(run.steps for run in everyone) else "no steps"
        page.say(ax, "the optimum is not certified" if any(run.is_loose for run in everyone) else why)
        return
    if LOWEST < (level := max(certified(run) for run in everyone if run.first_gap)) < 1:
        ax.axhline(level, color="0.5", linewidth=2.5, alpha=0.4)
        page.key("certified accuracy", color="0.5", linewidth=2.5, alpha=0.4)
        lowest = min(lowest, level)
    log_y(ax, max(lowest / 3, LOWEST), min(3 * highest, 1e4))
    if log is None:  # or one slow run would crush the rest
        log = against != "iteration" or max(seen) > 4 * max(np.median(seen[1::2]), 25)
    if log:
        log_x(ax, [1, max(*seen, 2)] if against == "iteration" else seen)
    elif against != "seconds":
        _steps_axis(ax, max(seen))


def _draw_bound(page: Page, ax: Axes, series: Series, name: str) -> float:
    """Give its last value. The median of the seeds' bounds is a bound on the median of their gaps."""
    runs = [run for run in series.runs if run.first_gap]
    if not all(name in run.bounds for run in runs):
        return 0.0
    bounds = [run.bounds[name] for run in runs]
    start = max(max(bound.start, bound.log_rate is None) for bound in bounds)
    offsets = np.geomspace(1, max(max(run.steps for run in runs) - start, 0) + 1, 150) - 1
    k = start + np.unique(offsets.round().astype(np.int64))
    values = np.median([run.bounds[name].at(k, run.first_gap) / run.first_gap for run in runs], axis=0)
    kind, dashes = KINDS[max((bound.kind for bound in bounds), key=list(KINDS).index)]
    page.note(ax, f"{series.name}, {name} ({kind})", k, values)
    page.key(kind, linestyle=dashes, linewidth=1)
    colour = series.style["color"]
    darker = 0.75 * np.array(to_rgb(colour))  # so that a tight bound shows on its trace
    lines = ax.plot(k, np.maximum(values, 1e-300), color=darker, linestyle=dashes, linewidth=0.9, zorder=6)
    if name == "local":
        lines += ax.plot(k[0], values[0], "o", color=colour, markersize=3.5, zorder=6)
        page.key("last change of support", linestyle="", marker="o", markersize=3.5)
    page.tag(lines, series.name, f"{series.name}, {kind}: δ_k ≤ {bounds[0].formula}")
    return float(values[-1])


def _steps_axis(ax: Axes, last: float) -> None:
    ax.set_xlim(-0.02 * max(last, 1), 1.02 * max(last, 1))
    ax.xaxis.set_major_locator(MaxNLocator(4 if last < 1e4 else 3, integer=True, steps=[1, 2, 2.5, 5, 10]))


def draw_support(page: Page, ax: Axes, curves: list[Series]) -> None:
    most, last = 2.0, 1
    for series in curves:
        k = sample(min(series.runs, key=lambda run: run.steps)).iteration
        nnz = np.median([at_steps(run, k).nnz for run in series.runs], axis=0)
        page.note(ax, series.name, k[nnz > 0], nnz[nnz > 0])
        page.tag(ax.plot(k[nnz > 0], nnz[nnz > 0], **series.style), series.name, series.tip)
        most, last = max(most, nnz.max()), max(last, k[-1])
    log_y(ax, 0.9, 1.3 * most)
    _steps_axis(ax, last)


def draw_coordinates(page: Page, ax: Axes, curves: list[Series], until: float) -> None:
    """The coordinates that are largest where the best of the runs ends."""
    runs = [run for series in curves for run in series.runs]
    if not all(run.has_iterates for run in runs):
        page.say(ax, "needs record.iterates=true")
        return
    paths = {}
    for run in runs:
        with reading(run.path, "run") as (file, _):
            paths[run] = sample(run, run.rows).iteration, iterates_of(file, run.d)
    best = paths[min(runs, key=lambda run: run.last.gap)][1][-1]
    for series in curves:
        k, alphas = paths[series.runs[0]]
        thinner: Any = series.style | {"linewidth": 0.85 * series.style["linewidth"], "marker": ""}
        for j in np.argsort(-np.abs(best))[:COORDINATES]:
            name, x, y = f"{series.name}, coordinate {j + 1}", k[k <= until], alphas[k <= until, j]
            page.note(ax, name, x, y)
            page.tag(ax.plot(x, y, **thinner), series.name, name)
    _steps_axis(ax, min(until, max(run.steps for run in runs)))
