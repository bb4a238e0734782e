"""One look for every figure: Okabe and Ito's colour-blind-safe colours, and one of them for each method."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from mpexp.store.records import StoredRun
from mpexp.study.keys import short

Style = dict[str, Any]

RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 7,
    "axes.titley": 1.0,  # or each drawing measures every axis again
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
}
SAVING: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 200, "svg.fonttype": "none"}
METHODS = {
    "pg": ("#0072B2", "s"),
    "fista": ("#56B4E9", "P"),
    "cd": ("#CC79A7", "X"),
    "gs": ("#E69F00", "o"),
    "rmp": ("#009E73", "^"),
    "corrective": ("#000000", "p"),
    "ultimate": ("#D55E00", "D"),
    "sklearn": ("#777777", "h"),
    "celer": ("#332288", "<"),
    "skglm": ("#999933", ">"),
}
OTHER_COLOURS = ("#882255", "#661100", "#AA4499", "#117733", "#6699CC", "#BBAA00")
OTHER_MARKERS = "vd*H8<>"
KINDS: dict[str, tuple[str, Any]] = {
    "proven": ("proven bound", (0, (4, 2))),
    "expectation": ("bound in expectation", (0, (4, 1.5, 1, 1.5))),
    "conjecture": ("conjecture", (0, (7, 1.5, 1, 1.5, 1, 1.5))),
    "estimate": ("estimate", (0, (1, 1.5))),
}
GREY = "0.35"
GAP = "relative gap δₖ / δ₀"
STEP = "iteration k"
AXES = {
    "data.d": "dimension d",
    "data.n": "samples n",
    "data.ratio": "d / n",
    "lambda": "penalty λ",
    "lambda_ratio": "penalty λ / λₘₐₓ",
}


def literal(text: object) -> str:
    """A user's name stays text: between dollars, matplotlib would read it as mathematics."""
    return "".join(c if c.isprintable() or c in "\n\u00a0" else "?" for c in str(text)).replace("$", r"\$")


def axis_name(keys: Sequence[str]) -> str:
    name = AXES.get(keys[0], short(keys[0]))
    others = (
        []
        if keys[0].endswith((".name", ".path"))
        else [short(k) for k in keys[1:] if not k.endswith((".content", "_target_"))]
    )
    return literal(f"{name} (with {', '.join(others)})" if others else name)


def method_styles(labels: Mapping[StoredRun, str]) -> dict[str, Style]:
    """By label. A method's variants are darker and lighter shades of its colour, with their own markers.

    Curves that coincide both show: markers are staggered, and a wider line lies under a narrower one.
    """
    families: dict[str, dict[str, StoredRun]] = {}
    for run in sorted(labels, key=lambda run: run.settings.get("algo.inner", "lp") != "lp"):
        families.setdefault(run.algo, {})[labels[run]] = run
    own = [
        name for name in dict.fromkeys(name for run in labels for name in run.methods) if name not in METHODS
    ]
    looks = METHODS | {name: (OTHER_COLOURS[i % 6], OTHER_MARKERS[i % 7]) for i, name in enumerate(own)}
    styles: dict[str, Style] = {}
    for name in filter(families.__contains__, looks):
        colour, marker = looks[name]
        others = OTHER_MARKERS.replace(marker, "")
        for i, label in enumerate(families[name]):
            shade = 0.5 * ((i + 1) // 2) / max(len(families[name]) // 2, 1)
            mixed = (1 - shade) * np.array(to_rgb(colour)) + shade * (i % 2 == 0)
            styles[label] = {"color": tuple(mixed), "marker": others[(i - 1) % len(others)] if i else marker}
    alike = [
        label
        for name in ("ultimate", "rmp", "gs")
        for label, run in families.get(name, {}).items()
        if run.settings.get("algo.step", "l1") == "l1" and run.settings.get("algo.inner", "lp") == "lp"
    ][:3]
    for label, style in styles.items():
        style["linewidth"] = 1.0 + 1.2 * alike.index(label) if label in alike else 1.2
    return staggered(styles)


def staggered(styles: dict[str, Style]) -> dict[str, Style]:
    for i, style in enumerate(styles.values()):
        width = style["linewidth"]
        style |= {"zorder": 6 - width, "markevery": (0.2 * (i + 0.5) / len(styles), 0.2)}
        style |= {"markersize": 3.3 + 0.9 * width, "markeredgecolor": "white", "markeredgewidth": 0.4}
    return styles
