"""Panels of k(ε): curves along one axis, and heat maps over two."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch, Rectangle

from mpexp.figures.axes import Across, log_ticks, mark_square, names, number
from mpexp.figures.page import Page
from mpexp.figures.series import Series
from mpexp.figures.style import literal
from mpexp.inputs.arrays import Floats
from mpexp.store.records import StoredRun
from mpexp.study.keys import ABSENT, by
from mpexp.study.steps import over_seeds

UNREACHED: Any = {"facecolor": "0.93", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}


def draw_epsilon(
    page: Page, ax: Axes, curves: list[tuple[Series, float]], key: str, log: bool | None, nested: bool
) -> None:
    """A curve for each series and its ε. If they are `nested`, they are one method's at finer and finer ε."""
    runs = list({run: None for series, _ in curves for run in series.runs})
    across = Across(ax, key, [value for value in by(runs, key) if value is not ABSENT], log)
    found = []
    for series, epsilon in curves:
        groups = by(series.runs, key)  # a method without this key is the same all along it
        cells = [groups.get(value) or groups.get(ABSENT) for value in across.values]
        found.append(
            np.array([over_seeds(cell, epsilon)[:3] if cell else (np.nan,) * 3 for cell in cells], float).T
        )
    finite = np.array(found)[np.isfinite(found)]
    any_missed = np.isinf(found).any()
    longest = max(max(run.steps for run in runs) if any_missed or nested else 1.3 * finite.max(initial=1), 10)
    least = 1 if nested else max(finite.min(initial=longest) / 1.3, 1)
    span = max(longest / least, 2)
    top, zero = longest * span**0.14, least / span**0.1  # the places of "not reached" and of 0

    def placed(k: Any) -> Floats:
        return np.asarray(np.where(k == 0, zero, np.minimum(k, top)))

    before = np.zeros(len(across.values), bool)
    for i, ((series, _), (median, low, high)) in enumerate(zip(curves, found, strict=True)):
        name, colour, reached, missed = (
            series.name,
            series.style["color"],
            np.isfinite(median),
            np.isinf(median),
        )
        page.note(ax, name, across.values, median, low=low, high=high)
        x = across.x + (0.5 * (i + 0.5) / len(curves) - 0.25 if across.is_text and not nested else 0)
        style: Any = series.style | {"markevery": None}
        lines = []
        for part in across.stretches:
            lines += ax.plot(x[part], np.where(reached, placed(median), np.nan)[part], **style)
            if missed[part].any():  # a faint line leads to the top edge
                lines += ax.plot(
                    x[part],
                    np.where(missed, 1.1 * top, placed(median))[part],
                    color=colour,
                    linewidth=0.4,
                    alpha=0.45,
                    zorder=1,
                )
            if (low != high)[part][reached[part]].any():
                edges = (
                    np.where(reached, placed(np.where(np.isnan(k), median, k)), np.nan)[part]
                    for k in (low, high)
                )
                page.band(ax, name, x[part], next(edges), next(edges), colour)
        # Of nested curves, the coarsest that is missed gives its colour; all finer ones are missed too.
        if (marked := missed & ~before).any():
            mark: Any = (
                {"marker": "^", "markersize": 4}
                if nested
                else {"marker": style["marker"], "markersize": 5, "fillstyle": "none"}
            )
            lines += ax.plot(
                x[marked],
                np.full(marked.sum(), top),
                linestyle="",
                color=colour,
                clip_on=False,
                zorder=6,
                **mark,
            )
            if nested:
                page.key("not reached: this ε and all finer", linestyle="", **mark)
        before = missed & nested
        page.tag(lines, name, series.tip)
    ax.set_yscale("log")
    more = ({top: "not\nreached"} if any_missed or nested else {}) | (
        {zero: "0"} if (finite == 0).any() else {}
    )
    log_ticks(ax.yaxis, least, longest, 6, more)
    ax.set_ylim((zero if zero in more else least) / span**0.03, top if top in more else longest)
    mark_square(page, ax, key, runs)
    if (
        page.columns
        and (i := page.axes.index(ax)) % page.columns
        and ax.get_ylim() == page.axes[i - 1].get_ylim()
    ):
        ax.tick_params(labelleft=False)


def draw_phases(
    page: Page, panels: Sequence[tuple[Axes, list[StoredRun]]], across: str, up: str, epsilon: float
) -> None:
    """One heat map of the median k(ε) for each panel, on one scale."""
    grids = []
    for _, runs in panels:
        xs, ys = list(by(runs, across)), list(by(runs, up))
        grid = np.full((len(ys), len(xs)), np.nan)
        for x, column in by(runs, across).items():
            for y, cell in by(column, up).items():
                grid[ys.index(y), xs.index(x)] = over_seeds(cell, epsilon).median
        grids.append((xs, ys, grid))
    finite = np.concatenate([np.maximum(grid[np.isfinite(grid)], 1) for *_, grid in grids])
    low, high = (finite.min(), max(finite.max(), 2 * finite.min())) if finite.size else (1, 10)
    colours = ScalarMappable(norm := LogNorm(low, high), matplotlib.colormaps["viridis"])
    log_ticks(page.bar(colours, f"iterations to ε = {number(epsilon)}").ax.yaxis, low, high)
    for (ax, runs), (xs, ys, grid) in zip(panels, grids, strict=True):
        edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
        ax.pcolormesh(*edges, np.ma.masked_invalid(np.maximum(grid, 1)), norm=norm, cmap=colours.cmap)
        for i, j in np.argwhere(np.isinf(grid)):
            ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, **UNREACHED))
            page.keys.setdefault("not reached", Patch(**UNREACHED))
        if np.isnan(grid).any():
            page.keys.setdefault("not run, or not known", Patch(facecolor="white", edgecolor="0.6"))
        cells = np.argwhere(~np.isnan(grid))
        page.note(
            ax,
            f"epsilon={epsilon:g}",
            [xs[j] for _, j in cells],
            [ys[i] for i, _ in cells],
            iterations=grid[~np.isnan(grid)],
        )
        for axis, shown in (ax.xaxis, names(xs)), (ax.yaxis, names(ys)):
            most = 8 if axis is ax.yaxis else 6 if max(map(len, shown)) < 5 else 3
            ticks = range(0, len(shown), -(-len(shown) // most))
            axis.set_ticks(list(ticks), [literal(shown[t]) for t in ticks])
        ax.grid(False)
        _mark_diagonal(page, ax, runs, {across: xs, up: ys})


def _mark_diagonal(page: Page, ax: Axes, runs: list[StoredRun], values: dict[str, list[Any]]) -> None:
    def place(sizes: Any, key: str) -> Any:
        return np.interp(np.log(sizes), np.log(values[key]), np.arange(len(values[key])), np.nan, np.nan)

    across, up = values
    if {across, up} == {"data.n", "data.d"}:
        sizes = sorted({*values[across], *values[up]})
        x, y = place(sizes, across), place(sizes, up)
    elif (
        len(others := {{"data.d": r.n, "data.n": r.d, "data.ratio": 1}.get(across) for r in runs}) == 1
        and None not in others
    ):
        x, y = place([others.pop()] * 2, across), np.array([-0.5, len(values[up]) - 0.5])
    else:
        return
    if np.isfinite(x + y).any():
        ax.plot(x, y, color="white", linewidth=2.4)
        ax.plot(x, y, color="black", linewidth=0.9)
        page.key("d = n", color="black", linewidth=0.9)
