"""Draw a method's proved worst case against its own claim."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from mpexp._internal.arrays import Floats, Indices
from mpexp.figures.axes import set_log_y
from mpexp.figures.page import Page, mpexp_style

STYLES: dict[str, dict[str, Any]] = {
    "proved worst case": {"color": "#0072B2", "marker": "o", "markersize": 3.5},
    "the method's claim": {"color": "#D55E00", "marker": "_", "linestyle": "--"},
}


def worst_case_files(title: str, steps: Indices, upper: Floats, claim: Floats) -> dict[str, bytes]:
    """Return the picture and the CSV of its numbers, by their suffixes."""
    with mpexp_style():
        page = Page._new([title])
        (ax,) = page.axes
        for (name, style), values in zip(STYLES.items(), (upper, claim), strict=True):
            if (shown := np.isfinite(values) & (values > 0)).any():
                ax.plot(steps[shown], values[shown], **style)
                page._add_legend_entry(name, **style)
                page._keep_table(title, pd.DataFrame({"series": name, "x": steps[shown], "y": values[shown]}))
        if ax.lines:
            set_log_y(ax, ax.dataLim.y0 / 1.3, ax.dataLim.y1 * 1.3)
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        else:
            page._show_message(ax, "no bound was proved")
        page._label_axes(ax, "step k", "δₖ / (L2 ‖α₀ − α*‖²)")
        return {kind: page._render(kind) for kind in ("png", "pdf", "csv")}
