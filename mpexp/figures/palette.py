"""Choose a colour and a marker for each method's curve.

A built-in method has its own throughout; any other curve gets ones that are as unlike the picture's others as
can be. The colours are Okabe and Ito's and Tol's, which are colour-blind safe.
"""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
from matplotlib.colors import to_rgb

from mpexp.analysis.run_keys import Run
from mpexp.figures.style import Style

METHOD_LOOKS = {
    "pg": ("#0072B2", "s"),
    "fista": ("#56B4E9", "P"),
    "cd": ("#CC79A7", "X"),
    "gs": ("#E69F00", "o"),
    "rmp": ("#009E73", "^"),
    "armp": ("#882255", "*"),
    "corrective": ("#000000", "p"),
    "ultimate": ("#D55E00", "D"),
    "sklearn": ("#777777", "h"),
    "celer": ("#332288", "<"),
    "skglm": ("#999933", ">"),
}
OTHER_COLOURS = (
    "#AA4499",
    "#661100",
    "#EE6677",
    "#225522",
    "#DDCC77",
    "#44AA99",
    "#9977EE",
    "#AAAAAA",
    "#222255",
    "#88CC44",
)
OTHER_MARKERS = "vd*H<>8osD^PXph"
TOO_NEAR = 0.25  # the distance, in RGB, below which two thin lines look alike
LINE_WIDTH = 1.2


def _colour_distance(colour: str, others: Sequence[str]) -> float:
    return min(
        (float(np.linalg.norm(np.subtract(to_rgb(colour), to_rgb(other)))) for other in others), default=2.0
    )


def _distinct_colour_and_marker(wanted: int | None, used: list[tuple[str, str]]) -> tuple[str, str]:
    """Pick the colour and marker at `wanted` if they stand out, or else those that stand out most."""
    colours, markers = [colour for colour, _ in used], [marker for _, marker in used]
    colour = max(OTHER_COLOURS, key=lambda each: _colour_distance(each, colours))
    marker = min(OTHER_MARKERS, key=markers.count)
    if wanted is not None:
        own_colour, own_marker = (
            OTHER_COLOURS[wanted % len(OTHER_COLOURS)],
            OTHER_MARKERS[wanted % len(OTHER_MARKERS)],
        )
        colour = own_colour if _colour_distance(own_colour, colours) > TOO_NEAR else colour
        marker = marker if own_marker in markers else own_marker
    return colour, marker


def method_styles(names: Mapping[Run, str]) -> dict[str, Style]:
    """Return a line style for each curve's name. Of curves that often coincide, the lowest is wider."""
    families: dict[str, dict[str, Run]] = {}
    for run in sorted(names, key=lambda run: run.settings.get("algo.inner", "lp") != "lp"):
        families.setdefault(run.algo, {})[names[run]] = run
    own = [name for name in dict.fromkeys(chain(*{run.methods for run in names})) if name not in METHOD_LOOKS]
    present = [algo for algo in (*METHOD_LOOKS, *own) if algo in families]

    looks = {next(iter(families[algo])): METHOD_LOOKS[algo] for algo in present if algo in METHOD_LOOKS}
    for algo in present:
        if algo in own:
            looks[next(iter(families[algo]))] = _distinct_colour_and_marker(
                own.index(algo), list(looks.values())
            )
    for algo in present:
        for name in families[algo]:
            looks.setdefault(name, _distinct_colour_and_marker(None, list(looks.values())))

    alike = [
        name
        for algo in ("ultimate", "rmp", "gs")
        for name, run in list(families.get(algo, {}).items())[:1]
        if run.settings.get("algo.step", "l1") == "l1" and run.settings.get("algo.inner", "lp") == "lp"
    ]
    styles = {}
    for name in (name for algo in present for name in families[algo]):
        width = 1.0 + LINE_WIDTH * alike.index(name) if name in alike else LINE_WIDTH
        styles[name] = line_style(*looks[name], width)
    return styles


def line_style(colour: object, marker: str, width: float) -> Style:
    return {
        "color": colour,
        "marker": marker,
        "linewidth": width,
        "zorder": 6 - width,
        "markersize": (3.3 + 0.9 * width) * (1.5 if marker == "*" else 1),
        "markeredgecolor": "white",
        "markeredgewidth": 0.4,
    }
