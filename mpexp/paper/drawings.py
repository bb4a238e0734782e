"""The paper's figures. conf/figure/ names each one's sweeps, and which function here draws them.

A function gets each sweep's title and records. The records are empty if its data is not to be had.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from mpexp.study.records import Record, by
from mpexp.figures import constants, epsilon, traces
from mpexp.figures.plot import Plot
from mpexp.figures.style import AXES, GAP, METHODS, STEP, method_styles

Panels = list[tuple[str, list[Record]]]
VARIANCES = {
    "equal": "all 1",
    "decay": "1, ½, …, 1/d",
    "one_small": "1, …, 1, 1/100",
    "one_large": "1, …, 1, 100",
}


def _everything(panels: Panels) -> list[Record]:
    return [record for _, records in panels for record in records]


def _name(run: Record) -> str:
    """Short, as the caption gives the settings."""
    variant = run.settings.get("algo.step", run.settings.get("algo.inner"))
    return (
        f"{run.row['algo']} ({str(variant).replace('l1', 'L₁').replace('l2', 'L₂')})"
        if variant
        else run.row["algo"]
    )


def _named(runs: list[Record]) -> list[Record]:
    exact_first = sorted(runs, key=lambda run: run.settings.get("algo.inner", "lp") != "lp")
    return [replace(run, label=_name(run)) for run in exact_first]


def _for_each_method(sweeps: Panels) -> Panels:
    """A row of panels for each method."""
    names = {run.label: run.row["algo"] for run in _named(_everything(sweeps))}
    order = sorted(names, key=lambda name: [*METHODS, names[name]].index(names[name]))
    return [
        (f"{name}, {title}" if title else name, [run for run in runs if _name(run) == name])
        for name in order
        for title, runs in sweeps
    ] or sweeps


def _filled(plot: Plot, panels: Panels) -> Iterator[tuple[Axes, list[Record]]]:
    for ax, (_, records) in zip(plot.axes, panels, strict=True):
        if records:
            yield ax, records
        else:
            plot.say(ax, "skipped: needs the\nLeukemia data")


def _plot(panels: Panels, columns: int, height: float = 2.15) -> Plot:
    titles = [
        title.format(**records[0].row) if records else title.split(", n =")[0] for title, records in panels
    ]
    return Plot(titles, columns, height)


def _epsilon_curves(sweeps: Panels, key: str, decades: int, height: float) -> Plot:
    panels = _for_each_method(sweeps)
    plot = _plot(panels, 3, height)
    colours = epsilon.epsilon_colours(plot, decades)
    for ax, runs in _filled(plot, panels):
        key = key if key in runs[0].settings else "lambda_ratio"
        epsilon.draw_epsilon(plot, ax, runs, key, colours)
    plot.label_axes(AXES[key], "iterations k(ε)")
    return plot


def epsilon_against_d(sweeps: Panels) -> Plot:
    return _epsilon_curves(sweeps, "data.d", 10, 2.15)


def epsilon_against_lambda(sweeps: Panels) -> Plot:
    return _epsilon_curves(sweeps, "lambda", 14, 2.5)


def _families(sweeps: Panels, key: str, bounds: tuple[str, ...]) -> Plot:
    panels = _for_each_method(sweeps)
    plot = _plot(panels, 2)
    key = key if key in _everything(sweeps)[0].settings else "lambda_ratio"
    look = traces.by_value(plot, _everything(sweeps), key, AXES[key])
    plot.key("observed", linewidth=1.8)
    for ax, runs in _filled(plot, panels):
        traces.draw_gaps(plot, ax, runs, look, bounds)
    plot.label_axes(STEP, GAP)
    return plot


def bounds_for_each_d(sweeps: Panels) -> Plot:
    return _families(sweeps, "data.d", ("guarantee", "random_matrix"))


def local_rates_for_each_lambda(sweeps: Panels) -> Plot:
    return _families(sweeps, "lambda", ("local",))


def methods_side_by_side(sweeps: Panels) -> Plot:
    plot, everything = _plot(sweeps, 3, 2.3), _named(_everything(sweeps))
    look = traces.by_method(plot, method_styles(everything), everything)
    for ax, runs in _filled(plot, sweeps):
        traces.draw_gaps(plot, ax, _named(runs), look)
    plot.label_axes(STEP, GAP)
    return plot


def _ultimate(sweeps: Panels, titles: list[str], columns: int) -> Plot:
    plot, runs = Plot(titles, columns, 2.3), _named(_everything(sweeps))
    look = traces.by_method(plot, method_styles(runs), runs)
    gaps, *coordinates, support = plot.axes
    traces.draw_gaps(plot, gaps, runs, look)
    for run in runs:
        if run.settings.get("algo.inner") == "lp":
            traces.draw_bound(plot, gaps, run, "guarantee", run.label, look(run)[1]["color"])
    for ax, until in zip(coordinates, (np.inf, 60), strict=False):
        traces.draw_coordinates(plot, ax, runs, look, until)
    traces.draw_support(plot, support, runs, look)
    for ax in plot.axes:
        ax.set(xlabel=STEP, ylabel=GAP if ax is gaps else "non-zeros" if ax is support else "coordinate αᵢ")
    return plot


def ultimate_against_the_rest(sweeps: Panels) -> Plot:
    return _ultimate(sweeps, ["convergence", "coordinates", "coordinates, first 60 steps", "support"], 2)


def inner_solvers(sweeps: Panels) -> Plot:
    return _ultimate(sweeps, ["convergence", "coordinates", "support"], 3)


def sdp_between_spectral(sweeps: Panels) -> Plot:
    panels: Panels = []
    for title, records in sweeps:
        groups = by(records, "data.variances") if records and "data.variances" in records[0].settings else {}
        panels += [
            (f"{title}\nvariances {text}", groups[key]) for key, text in VARIANCES.items() if key in groups
        ]
        panels += [] if groups else [(title, records)]
    plot = _plot(panels, len(panels) // len(sweeps) if len(panels) > len(sweeps) else 2, 1.9)
    for ax, records in _filled(plot, panels):
        constants.draw_series(plot, ax, records, "data.d", [*constants.SPECTRAL, constants.SDP], np.mean)
    plot.label_axes(AXES["data.d"], "constant μ")
    return plot
