"""A figure of panels, which remembers its legend and the numbers drawn on it."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from io import StringIO
from math import ceil
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mpexp.figures.style import GREY, RC, SAVING, literal
from mpexp.inputs.errors import UserError
from mpexp.study.tables import write_csv
from mpexp.system.atomic import replacing

PAGE_WIDTH = 7.2  # inches
FORMATS = ("pdf", "png", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says, and without changing it."""
    with matplotlib.style.context(["default", RC, SAVING]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Printable(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Journals refuse Type 3 fonts, which are matplotlib's default."""
        with matplotlib.rc_context(SAVING):
            super().savefig(*arguments, **options)


class Page:
    def __init__(self, axes: Sequence[Axes], columns: int = 0) -> None:
        """With `columns`, the figure is ours to lay out."""
        self.axes, self.columns = list(axes), columns
        self.figure: Any = axes[0].figure
        self.titles = {ax: ax.get_title() for ax in axes}
        self.keys: dict[str, Any] = {}
        self.labels_all = not columns  # on a grid of like panels, only the edges are labelled
        self.bars: set[str] = set()
        self.notes: list[str] = []  # which go under the panels
        self.drawn: list[pd.DataFrame] = []
        self.tags: list[str] = []  # SVG attributes, by the number in an artist's id

    @staticmethod
    def new(
        titles: Sequence[str],
        columns: int = 3,
        height: float = 2.15,
        width: float | None = None,
        figure: Any = Printable,
    ) -> "Page":
        columns = min(columns, len(titles), max(int((width or PAGE_WIDTH) / 1.6), 1))
        rows, width = ceil(len(titles) / columns), width or (PAGE_WIDTH if columns > 1 else 4.6)
        if columns <= 2:
            height = min(max(0.68 * width / columns, 1.7), 3.6)
        wrapped = [
            "\n".join(
                fill(line, int((13 if width > 1.7 * columns else 10) * width / columns) + 1)
                for line in title.split("\n")
            )
            for title in titles
        ]
        height += 0.13 * max(title.count("\n") for title in wrapped)
        made = figure(figsize=(width, rows * height + 0.1), layout="constrained")
        grid = made.add_gridspec(rows, columns)
        page = Page([made.add_subplot(grid[divmod(i, columns)]) for i in range(len(titles))], columns)
        page.titles = dict(zip(page.axes, titles, strict=True))
        for ax, title in zip(page.axes, wrapped, strict=True):
            ax.set_title(literal(title))
        made.mpexp_page = page
        return page

    @staticmethod
    def of(axes: Sequence[Axes]) -> "Page":
        page: Page = getattr(axes[0].figure, "mpexp_page", None) or Page(axes)
        return page

    def note(self, ax: Axes, series: str, x: Any, y: Any, **more: Any) -> None:
        """Keep numbers for the CSV. One that is missing stays empty."""
        columns: dict[str, Any] = {}
        for name, values in {"x": x, "y": y, **more}.items():
            if np.asarray(values).dtype.kind in "iuf":
                values = np.where(np.isfinite(values), values, np.nan)
            columns[name] = values
        self.drawn.append(
            pd.DataFrame({"panel": " ".join(self.titles[ax].split()), "series": series, **columns})
        )

    def tag(
        self, artists: Artist | Sequence[Artist], series: str, tip: str = "", role: str = "series"
    ) -> None:
        """In the report, a click on the legend hides a series, and the pointer shows the tip."""
        for artist in [artists] if isinstance(artists, Artist) else artists:
            artist.set_gid(f"tagged-{len(self.tags)}")
            self.tags.append(
                f'data-{role}="{escape(series)}"' + (f' data-tip="{escape(tip)}"' if tip else "")
            )

    def key(self, label: str, **style: Any) -> None:
        """An entry of the legend."""
        style.pop("markevery", None)
        self.keys.setdefault(label, Line2D([], [], color=style.pop("color", GREY), **style))

    def band(self, ax: Axes, series: str, x: Any, low: Any, high: Any, colour: Any) -> None:
        if len(x) > 1:
            self.tag(ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0), series)
        else:
            self.tag(ax.vlines(x, low, high, color=colour, alpha=0.3, linewidth=3), series)
        self.keys.setdefault("range over seeds", Patch(color=GREY, alpha=0.25, linewidth=0))

    def label(self, ax: Axes, x: str, y: str) -> None:
        i = self.axes.index(ax)
        ax.set_xlabel(x if self.labels_all or i + self.columns >= len(self.axes) else "")
        ax.set_ylabel(y if self.labels_all or i % self.columns == 0 else "")

    def say(self, ax: Axes, text: str) -> None:
        """In place of curves."""
        ax.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=ax.transAxes)
        ax.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
        ax.grid(False)

    def colour_bar(self, names: Sequence[str], label: str) -> list[Any]:
        """A colour for each name, and one bar that explains them."""
        colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(names)))
        if label not in self.bars:
            self.bars.add(label)
            norm = BoundaryNorm(np.arange(len(names) + 1) - 0.5, len(names))
            bar = self.bar(ScalarMappable(norm, ListedColormap(colours)), label)
            ticks = range(0, len(names), ceil(len(names) / 14))
            bar.set_ticks(list(ticks), labels=[literal(names[i]) for i in ticks])
            bar.minorticks_off()
        return list(colours)

    def bar(self, colours: ScalarMappable, label: str) -> Any:
        rows = ceil(len(self.axes) / (self.columns or len(self.axes)))
        bar = self.figure.colorbar(colours, ax=self.axes, label=label, pad=0.015, aspect=22 * min(rows, 2))
        bar.outline.set_visible(False)
        return bar

    def finish(self) -> "Page":
        """The legend goes where it can cover nothing: below our panels, or beside the user's."""
        names = sorted(self.keys, key=lambda name: isinstance(self.keys[name], Patch))
        handles, figure = [self.keys[name] for name in names], self.figure
        letters = int(14 * figure.get_figwidth()) if self.columns else 40
        # A label that starts with an underscore would be hidden.
        labels = [fill(literal(f" {name}" if name.startswith("_") else name), letters - 6) for name in names]
        notes = "\n".join(fill(literal(note), letters + 8) for note in dict.fromkeys(self.notes))
        options: Any = {"title": notes or None, "title_fontsize": 7}
        if not (names or notes):
            return self
        if not self.columns:
            self.axes[-1].legend(
                handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, **options
            )
            return self
        for columns in sorted(
            {ceil(len(labels) / rows) for rows in range(1, len(labels) + 1)} | {1}, reverse=True
        ):
            legend = figure.legend(
                handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2, **options
            )
            width, height = legend.get_window_extent().size / figure.dpi
            if columns == 1 or width <= figure.get_figwidth() - 0.1:
                break
            legend.remove()
        figure.set_figheight(figure.get_figheight() + height)
        for name, handle, text in zip(names, legend.legend_handles, legend.get_texts(), strict=True):
            self.tag([handle, text], name, role="key")
        return self

    def save(self, *paths: Path) -> None:
        """In the formats of their endings, with one CSV of the numbers drawn."""
        for path in paths:
            if path.suffix[1:].lower() not in FORMATS:
                raise UserError(f"The ending of {path} must give its format: one of {', '.join(FORMATS)}.")
        if self.columns and (engine := self.figure.get_layout_engine()):  # laid out once, for all files
            engine.execute(self.figure)
            self.figure.set_layout_engine(None)
        for path in paths:
            kind = path.suffix[1:].lower()
            more: Any = {
                "pdf": {"metadata": {"CreationDate": None}},
                "png": {"pil_kwargs": {"compress_level": 3}},
            }.get(kind, {})
            with replacing(path) as file:
                self.figure.savefig(file, format=kind, bbox_inches=None if self.columns else "tight", **more)
        empty = pd.DataFrame(columns=["panel", "series", "x", "y"])
        write_csv(pd.concat(self.drawn) if self.drawn else empty, paths[0].with_suffix(".csv"))

    def inline_svg(self, name: str) -> str:
        text = StringIO()
        with matplotlib.rc_context({"svg.hashsalt": name}):
            self.figure.savefig(
                text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
            )
        svg = text.getvalue()[text.getvalue().index("<svg") :]
        svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg, count=2)
        svg = re.sub(r'<g id="(?!tagged-)[^"]*"', "<g", svg)  # several pictures share one page
        return re.sub(r'<g id="tagged-(\d+)"', lambda match: f"<g {self.tags[int(match[1])]}", svg)
