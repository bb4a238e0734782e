"""One kind of plot a file. The commands, `Study.plot` and the report all find them in this table."""

from dataclasses import fields
from typing import Any

from mpexp.figures.kind import Kind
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
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError

KINDS: dict[str, type[Kind]] = {
    "convergence": convergence.Convergence,
    "bounds": bounds.Bounds,
    "epsilon": epsilon.Epsilon,
    "rates": rates.Rates,
    "phase": phase.Phase,
    "geometry": geometry.Geometry,
    "support": support.Support,
    "coordinates": coordinates.Coordinates,
    "final": final.Final,
    "profile": profile.Profile,
}


def options_of(name: str) -> list[str]:
    return [option.name for option in fields(KINDS[checks.one_of("The kind of plot", name, KINDS)])]


def kind_with(name: str, options: dict[str, Any]) -> Kind:
    """An option that it has no use for is refused."""
    taken = options_of(name)
    for option in options.keys() - set(taken):
        raise UserError(f"A {name} plot has no use for {option}. It takes {', '.join(taken)}.")
    return KINDS[name](**options)
