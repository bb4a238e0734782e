"""One look for every figure: Okabe and Ito's colour-blind-safe colours, and one of them for each method."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from mpexp.analysis.records import Record

RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 7,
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
METHODS = {
    "pg": ("#0072B2", "s"),
    "fista": ("#56B4E9", "P"),
    "cd": ("#CC79A7", "X"),
    "gs": ("#E69F00", "o"),
    "rmp": ("#009E73", "^"),
    "corrective": ("#000000", "p"),
    "ultimate": ("#D55E00", "D"),
}
OTHER_COLOURS = ("#882255", "#332288", "#999933", "#AA4499", "#777777")
OTHER_MARKERS = "v<>hd"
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
    """By label. A method's variants are darker and lighter shades of its colour, with their own markers.

    Curves that coincide both show: markers are staggered, and a wider line lies under a narrower one.
    """
    families: dict[str, dict[str, Record]] = {}
    for run in runs:
        families.setdefault(run.row["algo"], {})[run.label] = run
    own = sorted(families.keys() - METHODS.keys())
    looks = METHODS | {name: (OTHER_COLOURS[i % 5], OTHER_MARKERS[i % 5]) for i, name in enumerate(own)}
    styles: dict[str, dict[str, Any]] = {}
    for name in filter(families.__contains__, looks):
        colour, marker = looks[name]
        for i, label in enumerate(families[name]):
            shade = 0.5 * ((i + 1) // 2) / max(len(families[name]) // 2, 1)
            mixed = (1 - shade) * np.array(to_rgb(colour)) + shade * (i % 2 == 0)
            styles[label] = {"color": tuple(mixed), "marker": OTHER_MARKERS[(i - 1) % 5] if i else marker}
    alike = [
        label
        for name in ("ultimate", "rmp", "gs")
        for label, run in families.get(name, {}).items()
        if run.settings.get("algo.step", "l1") == "l1" and run.settings.get("algo.inner", "lp") == "lp"
    ][:3]
    for i, (label, style) in enumerate(styles.items()):
        width = 1.0 + 1.2 * alike.index(label) if label in alike else 1.2
        style |= {"linewidth": width, "zorder": 6 - width, "markevery": (0.2 * (i + 0.5) / len(styles), 0.2)}
        style |= {"markersize": 3.3 + 0.9 * width, "markeredgecolor": "white", "markeredgewidth": 0.4}
    return styles
