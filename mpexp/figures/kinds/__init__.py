"""The kinds of plot, one in each file. The commands, `Study.plot` and the report all find them in `KINDS`."""

from dataclasses import fields
from typing import Any

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp.figures.kind import PlotKind
from mpexp.figures.kinds import (
    bounds,
    convergence,
    coordinates,
    epsilon,
    final,
    geometry,
    phase,
    profile,
    rates,
    support,
)

KINDS: dict[str, type[PlotKind]] = {
    "convergence": convergence.ConvergencePlot,
    "bounds": bounds.BoundsPlot,
    "epsilon": epsilon.EpsilonPlot,
    "rates": rates.RatesPlot,
    "phase": phase.PhasePlot,
    "geometry": geometry.GeometryPlot,
    "support": support.SupportPlot,
    "coordinates": coordinates.CoordinatesPlot,
    "final": final.FinalPlot,
    "profile": profile.ProfilePlot,
}


def plot_options(name: str) -> list[str]:
    """Return the names of the options that a kind of plot takes."""
    return [option.name for option in fields(KINDS[checks.one_of("The kind of plot", name, KINDS)])]


def make_plot_kind(name: str, options: dict[str, Any]) -> PlotKind:
    """Build a kind of plot with these options, or raise an error if it has no use for one."""
    taken = plot_options(name)
    for option in options.keys() - set(taken):
        raise UserError(f"A {name} plot has no use for {option}. It takes {', '.join(taken)}.")
    return KINDS[name](**options)
