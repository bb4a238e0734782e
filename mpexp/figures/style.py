"""One look for every figure: Okabe and Ito's colour-blind-safe colours, and one of them for each method."""

import zlib
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from mpexp.analysis.records import Record

RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.labelsize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "text.usetex": False,
}
# Wide lines go under narrow ones, and markers are staggered, so that curves which coincide both show.
METHODS = {
    "pg": ("#0072B2", "s", 1.3),
    "fista": ("#56B4E9", "P", 1.1),
    "cd": ("#CC79A7", "X", 1.1),
    "gs": ("#E69F00", "o", 2.8),
    "rmp": ("#009E73", "^", 1.5),
    "corrective": ("#000000", "*", 0.9),
    "ultimate": ("#D55E00", "D", 0.9),
}
OTHER_COLOURS = ("#882255", "#332288", "#999933", "#AA4499", "#777777")
OTHER_MARKERS = "v<>ph"
KINDS: dict[str, tuple[str, Any]] = {
    "proven": ("proven bound", (0, (4, 2))),
    "expectation": ("bound in expectation", (0, (4, 1.5, 1, 1.5))),
    "estimate": ("estimate", (0, (1, 1.5))),
}
GREY = "0.35"
GAP = "relative gap δₖ / δ₀"
STEP = "iteration k"
AXES = {
    "data.d": "dimension d",
    "data.n": "samples n",
    "lambda": "penalty λ",
    "lambda_ratio": r"penalty λ / λ$_{\max}$",
}


def literal(text: object) -> str:
    """A user's name stays text: between dollars, matplotlib would read it as mathematics."""
    return str(text).replace("$", r"\$")


def method_styles(runs: list[Record]) -> dict[str, dict[str, Any]]:
    """By label. A method's variants are darker and lighter shades of its colour, with their own markers."""
    families: dict[str, dict[str, None]] = {}
    for run in runs:
        families.setdefault(run.row["algo"], {})[run.label] = None
    order = [name for name in METHODS if name in families] + sorted(families.keys() - METHODS.keys())
    styles: dict[str, dict[str, Any]] = {}
    taken: set[int] = set()
    for name in order:
        own = zlib.crc32(name.encode()) % 5
        own = next((i % 5 for i in range(own, own + 5) if i % 5 not in taken), own)
        taken |= set() if name in METHODS else {own}
        colour, marker, width = METHODS.get(name, (OTHER_COLOURS[own], OTHER_MARKERS[own], 1.0))
        for i, label in enumerate(families[name]):
            shade = 0.55 * ((i + 1) // 2) / max(len(families[name]) // 2, 1)
            styles[label] = {
                "color": tuple((1 - shade) * np.array(to_rgb(colour)) + shade * (i % 2 == 0)),
                "marker": OTHER_MARKERS[(i - 1) % 5] if i else marker,
                "linewidth": min(width, 1.1) if i else width,
                "zorder": 5 - width + i / 10,
            }
    for i, style in enumerate(styles.values()):
        style |= {"markevery": (0.2 * (i + 0.5) / len(styles), 0.2), "markersize": 4}
        style |= {"markeredgecolor": "white", "markeredgewidth": 0.4}
    return styles
