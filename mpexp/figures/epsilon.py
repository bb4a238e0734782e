"""Panels of k(ε): curves along one axis, and heat maps over two."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch, Rectangle

from mpexp.analysis.records import Record, by
from mpexp.figures.axes import log_ticks, log_x, mark_square, stretches
from mpexp.figures.plot import Plot, number
from mpexp.figures.style import GREY
from mpexp.problem.arrays import Floats
from mpexp.store.runs import EPSILONS

UNREACHED: Any = {"facecolor": "0.93", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}


def steps_over_seeds(runs: list[Record]) -> Floats:
    """k(ε): one row a run, ∞ where it is missing. So a median is missing if half of the seeds' values are."""
    return np.array([run.steps_to_epsilon for run in runs])


def epsilon_colours(plot: Plot, decades: int) -> dict[float, Any]:
    return plot.colour_bar(EPSILONS[:decades].tolist(), "accuracy ε")


def draw_epsilon(plot: Plot, ax: Axes, runs: list[Record], key: str, colours: dict[float, Any]) -> None:
    groups = by(runs, key)
    values, steps = list(groups), [steps_over_seeds(group)[:, : len(colours)] for group in groups.values()]
    low, median, high = (np.array([f(k, axis=0) for k in steps]) for f in (np.min, np.median, np.max))
    x, longest = log_x(ax, values), max(max(run.row["steps"] for run in runs), 10)
    top, zero = longest**1.14, longest**-0.1  # the places of "not reached" and of 0

    def placed(k: Floats) -> Floats:
        return np.asarray(np.where(k == 0, zero, np.minimum(k, top)))

    for i, (epsilon, colour) in enumerate(colours.items()):
        plot.note(ax, f"epsilon={epsilon:g}", values, median[:, i], low=low[:, i], high=high[:, i])
        reached = np.isfinite(median[:, i])
        for part in stretches(values):
            ax.plot(
                x[part],
                np.where(reached, placed(median[:, i]), np.nan)[part],
                "o-",
                color=colour,
                markersize=2,
                linewidth=1,
            )
            # A faint line leads to the top edge where the next point is not reached.
            leading = np.where(reached, placed(median[:, i]), 1.1 * top)
            ax.plot(x[part], leading[part], color=colour, linewidth=0.4, alpha=0.45, zorder=1)
            if (low[part, i] != high[part, i]).any():
                band = placed(low[part, i]), placed(high[part, i])
                if x[part].size > 1:
                    ax.fill_between(
                        x[part], *band, where=list(reached[part]), color=colour, alpha=0.15, linewidth=0
                    )
                else:
                    ax.vlines(x[part], *band, color=colour, alpha=0.3, linewidth=3)
                plot.keys.setdefault("range over seeds", Patch(color=GREY, alpha=0.25, linewidth=0))
        # The coarsest accuracy that is missed gives its colour; all finer ones are missed too.
        missed = ~reached & (np.isfinite(median[:, i - 1]) if i else True)
        if missed.any():
            ax.plot(
                x[missed],
                np.full(missed.sum(), top),
                "^",
                color=colour,
                markersize=4,
                clip_on=False,
                zorder=6,
            )
            plot.key("not reached: this ε and all finer", linestyle="", marker="^", markersize=4)
    ax.set_yscale("log")
    more = {top: "not\nreached"} | ({zero: "0"} if (low == 0).any() else {})
    log_ticks(ax.yaxis, 1, longest, 6, more)
    ax.set_ylim((zero if zero in more else 1) / longest**0.03, top)
    mark_square(plot, ax, key, runs[0])
    if (i := plot.axes.index(ax)) % plot.columns and ax.get_ylim() == plot.axes[i - 1].get_ylim():
        ax.tick_params(labelleft=False)


def draw_phases(plot: Plot, panels: list[list[Record]], across: str, up: str, decade: int) -> None:
    """One heat map of the median k(10^−decade) for each panel, on one scale."""
    grids = []
    for runs in panels:
        xs, ys = list(by(runs, across)), list(by(runs, up))
        grid = np.full((len(ys), len(xs)), np.nan)
        for x, column in by(runs, across).items():
            for y, cell in by(column, up).items():
                grid[ys.index(y), xs.index(x)] = np.median(steps_over_seeds(cell)[:, decade - 1])
        grids.append((xs, ys, grid))
    finite = np.concatenate([np.maximum(grid[np.isfinite(grid)], 1) for *_, grid in grids])
    low, high = (finite.min(), max(finite.max(), 2 * finite.min())) if finite.size else (1, 10)
    norm = LogNorm(low, high)
    colours = ScalarMappable(norm, matplotlib.colormaps["viridis"])
    log_ticks(plot.bar(colours, f"iterations to ε = {number(EPSILONS[decade - 1])}").ax.yaxis, low, high)
    for ax, (xs, ys, grid) in zip(plot.axes, grids, strict=True):
        shown = np.ma.masked_invalid(np.maximum(grid, 1))
        ax.pcolormesh(
            np.arange(len(xs) + 1) - 0.5,
            np.arange(len(ys) + 1) - 0.5,
            shown,
            norm=norm,
            cmap=colours.cmap,
        )
        for i, j in np.argwhere(np.isinf(grid)):
            ax.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, **UNREACHED))
            plot.keys.setdefault("not reached", Patch(**UNREACHED))
        if np.isnan(grid).any():
            plot.keys.setdefault("not run", Patch(facecolor="white", edgecolor="0.6"))
        i, j = np.nonzero(~np.isnan(grid))
        plot.note(
            ax, f"epsilon={EPSILONS[decade - 1]:g}", np.take(xs, j), np.take(ys, i), iterations=grid[i, j]
        )
        for axis, values, most in (
            (ax.xaxis, xs, 6 if max(map(len, map(number, xs))) < 5 else 3),
            (ax.yaxis, ys, 8),
        ):
            ticks = range(0, len(values), -(-len(values) // most))
            axis.set_ticks(list(ticks), [number(values[t]) for t in ticks])
        ax.grid(False)
        _mark_diagonal(plot, ax, panels[plot.axes.index(ax)][0], (across, xs), (up, ys))


def _mark_diagonal(
    plot: Plot, ax: Axes, run: Record, across: tuple[str, list[Any]], up: tuple[str, list[Any]]
) -> None:
    def place(sizes: Any, values: list[Any]) -> Any:
        return np.interp(np.log(sizes), np.log(values), np.arange(len(values)), np.nan, np.nan)

    if up[0] == "data.n":
        sizes = sorted({*across[1], *up[1]})
        x, y = place(sizes, across[1]), place(sizes, up[1])
    else:
        other = run.settings["data.n" if across[0] == "data.d" else "data.d"]
        x, y = place([other, other], across[1]), np.array([-0.5, len(up[1]) - 0.5])
    if np.isfinite(x + y).any():
        ax.plot(x, y, color="white", linewidth=2.4)
        ax.plot(x, y, color="black", linewidth=0.9)
        plot.key("d = n", color="black", linewidth=0.9)
