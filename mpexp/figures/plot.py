"""A figure of panels that remembers the numbers drawn on it, and saves them beside its PNG and PDF."""

import warnings
from collections.abc import Sequence
from math import ceil
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mpexp.analysis.tables import write_csv
from mpexp.atomic import replacing
from mpexp.figures.style import GREY, literal

PAGE_WIDTH = 7.2  # inches


class Plot:
    def __init__(self, titles: Sequence[str], columns: int = 3, height: float = 2.15) -> None:
        columns = min(columns, len(titles))
        rows = ceil(len(titles) / columns)
        width = PAGE_WIDTH if columns > 1 else 4.6
        height = height if columns > 2 else max(height, 2.6 if columns > 1 else 3.0)
        wrapped = [
            "\n".join(fill(line, int(12.5 * width / columns) + 2) for line in title.split("\n"))
            for title in titles
        ]
        height += 0.13 * max(title.count("\n") for title in wrapped)
        self.figure = Figure(figsize=(width, rows * height + 0.1), layout="constrained")
        grid = list(self.figure.subplots(rows, columns, squeeze=False).flat)
        for spare in grid[len(titles) :]:
            spare.remove()
        self.axes: list[Axes] = grid[: len(titles)]
        self.titles, self.columns = dict(zip(self.axes, titles, strict=True)), columns
        for ax, title in zip(self.axes, wrapped, strict=True):
            ax.set_title(literal(title))
        self.keys: dict[str, Any] = {}
        self.drawn: list[pd.DataFrame] = []

    def note(self, ax: Axes, series: str, x: Any, y: Any, **more: Any) -> None:
        """Keep numbers for the CSV. One that is missing stays empty."""
        columns = {name: np.asarray(values, float) for name, values in {"x": x, "y": y, **more}.items()}
        finite = {name: np.where(np.isfinite(values), values, np.nan) for name, values in columns.items()}
        self.drawn.append(
            pd.DataFrame({"panel": " ".join(self.titles[ax].split()), "series": series, **finite})
        )

    def key(self, label: str, **style: Any) -> None:
        """An entry of the legend."""
        style.pop("markevery", None)
        style.setdefault("color", GREY)
        self.keys.setdefault(label, Line2D([], [], **style))

    def label_axes(self, x: str, y: str) -> None:
        for i, ax in enumerate(self.axes):
            ax.set_xlabel(x if i + self.columns >= len(self.axes) else "")
            ax.set_ylabel("" if i % self.columns else y)

    def say(self, ax: Axes, text: str) -> None:
        """In place of curves."""
        ax.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=ax.transAxes)
        ax.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
        ax.grid(False)

    def colour_bar(self, values: Sequence[float], label: str) -> dict[float, Any]:
        """A colour for each value, and the bar that explains them."""
        colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(values)))
        norm = BoundaryNorm(np.arange(len(values) + 1) - 0.5, len(values))
        bar = self.bar(ScalarMappable(norm, ListedColormap(colours)), label)
        ticks = range(0, len(values), ceil(len(values) / 14))
        bar.set_ticks(list(ticks), labels=numbers([values[i] for i in ticks]))
        bar.minorticks_off()
        return dict(zip(values, colours, strict=True))

    def bar(self, colours: ScalarMappable, label: str) -> Any:
        rows = ceil(len(self.axes) / self.columns)
        bar = self.figure.colorbar(colours, ax=self.axes, label=label, pad=0.015, aspect=22 * min(rows, 2))
        bar.outline.set_visible(False)
        return bar

    def _legend(self) -> None:
        """Outside the panels: beside a single one, else below, in as few rows as fit."""
        handles = list(self.keys.values())
        # A label that starts with an underscore would be hidden.
        labels = [" " * label.startswith("_") + fill(literal(label), 60) for label in self.keys]
        figure, beside = self.figure, len(self.axes) == 1
        for rows in range(1, len(labels) + 1):
            place: Any = "outside right upper" if beside else "outside lower center"
            columns = 1 if beside else ceil(len(labels) / rows)
            legend = figure.legend(handles, labels, loc=place, ncols=columns, columnspacing=1.4)
            width, height = (size / figure.dpi for size in legend.get_window_extent().size)
            if columns == 1 or width <= figure.get_figwidth() - 0.2:
                break
            legend.remove()
        if beside:
            figure.set_size_inches(figure.get_figwidth() + width, max(figure.get_figheight(), height + 0.3))
        else:
            figure.set_figheight(figure.get_figheight() + height)

    def save(self, stem: Path) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            if self.keys:
                self._legend()
            # Laid out once, for both files.
            if engine := self.figure.get_layout_engine():
                engine.execute(self.figure)
            self.figure.set_layout_engine(None)
            for kind, metadata in ("png", {}), ("pdf", {"CreationDate": None}):
                with replacing(stem.with_name(f"{stem.name}.{kind}")) as file:
                    self.figure.savefig(file, format=kind, metadata=metadata)
        empty = pd.DataFrame(columns=["panel", "series", "x", "y"])
        write_csv(pd.concat(self.drawn) if self.drawn else empty, stem.with_name(f"{stem.name}.csv"))


def number(value: float, as_power: bool = False) -> str:
    """10⁻⁷ and 0.07, in plain characters: matplotlib's mathematics is slow to set."""
    if value == 0 or (1e-3 <= abs(value) < 1e5 and not as_power):
        return f"{value:.0f}" if value == int(value) else f"{value:.3g}"
    mantissa, power = f"{value:.1e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"10{raised}" if mantissa == "1.0" else f"{mantissa.removesuffix('.0')}×10{raised}"


def numbers(values: Sequence[float]) -> list[str]:
    """Ticks in one form: all as powers, if any needs to be."""
    as_power = any(value and not 1e-3 <= value < 1e5 for value in values)
    return [number(value, as_power) for value in values]
