"""Define the look of every figure: font sizes, the dashes of each kind of bound, and the names of axes."""

from typing import Any

from mpexp.analysis.cost import AccuracyGoal
from mpexp.analysis.grouping import SweepAxis
from mpexp.analysis.labels import format_number, short_key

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
BOUND_STYLES: dict[str, tuple[str, Any]] = {
    "proven": ("proven bound", (0, (4, 2))),
    "expectation": ("bound in expectation", (0, (4, 1.5, 1, 1.5))),
    "conjecture": ("conjecture", (0, (7, 1.5, 1, 1.5, 1, 1.5))),
    "estimate": ("estimate", (0, (1, 1.5))),
}
GREY = "0.35"
QUANTITIES = {
    "iteration": "iteration k",
    "passes": "passes over the data",
    "nnz": "non-zeros",
    "objective": "objective G",
    "distance": "distance ‖αₖ − α*‖",
    "test_error": "test error",
}
AXES = {
    "data.d": "dimension d",
    "data.n": "samples n",
    "data.ratio": "d / n",
    "lambda": "penalty λ",
    "lambda_ratio": "penalty λ / λₘₐₓ",
}


def escape_text(text: object) -> str:
    """Escape a user's text, so that matplotlib does not read it as mathematics."""
    return "".join(c if c.isprintable() or c in "\n\u00a0" else "?" for c in str(text)).replace("$", r"\$")


def legend_text(name: str) -> str:
    """Escape text for a legend, which would hide a label that starts with an underscore."""
    return escape_text(f" {name}" if name.startswith("_") else name)


def axis_label(axis: SweepAxis) -> str:
    name = AXES.get(axis.key, short_key(axis.key))
    others = (
        []
        if axis.is_choice
        else [short_key(key) for key in axis.tied if not key.endswith((".content", "_target_"))]
    )
    return escape_text(f"{name} (with {', '.join(others)})" if others else name)


def quantity_label(y: str, relative_to: str = "start") -> str:
    if y == "gap":
        return "relative gap δₖ / δ₀" if relative_to == "start" else "gap δₖ / gap at α = 0"
    return QUANTITIES.get(y, escape_text(y))


def cost_label(goal: AccuracyGoal) -> str:
    return f"{goal.cost} to ε = {format_number(goal.epsilon)}"
