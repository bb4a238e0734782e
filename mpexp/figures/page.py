"""Lay out a figure of panels with one legend, and save it beside a CSV of the numbers drawn."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from html import escape
from io import BytesIO, StringIO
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

from mpexp._internal import atomic
from mpexp._internal.errors import UserError
from mpexp._internal.ownership import free_path
from mpexp.analysis.tables import as_csv
from mpexp.figures.style import GREY, RC, SAVING, escape_text, legend_text

PAGE_WIDTH = 7.2  # inches
NARROWEST_PANEL = 1.6  # inches
LETTERS_AN_INCH = 14  # of a legend; a title's are a little wider
NUMBERS_HEADER = re.compile(rb"panel,series,x,y(,(low|high|iterations|value|share))*\r?\n")
SAVING_OPTIONS: dict[str, Any] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
FORMATS = ("pdf", "png", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")


@contextmanager
def mpexp_style() -> Iterator[None]:
    """Use mpexp's matplotlib style inside the block, whatever the user's settings are."""
    with matplotlib.style.context(["default", RC, SAVING]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class PrintableFigure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save with embedded TrueType fonts, as journals refuse matplotlib's default Type 3 fonts."""
        with matplotlib.rc_context(SAVING):
            super().savefig(*arguments, **options)


def check_image_suffix(path: Path) -> Path:
    if path.suffix[1:].lower() not in FORMATS:
        raise UserError(f"The ending of {path} must give its format: one of {', '.join(FORMATS)}.")
    return path


def _holds_drawn_numbers(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(NUMBERS_HEADER.fullmatch(file.readline(100)))


class Page:
    """A figure of panels in mpexp's style, as `mpexp.panels` returns it.

    Attributes
    ----------
    axes : list of matplotlib.axes.Axes
        The panels. Pass one as the `ax` of `Study.plot`.
    figure : matplotlib.figure.Figure
        The figure that holds them.
    """

    def __init__(self, axes: Sequence[Axes], columns: int = 0) -> None:
        """Wrap some axes. If `columns` is given, the figure is mpexp's own to lay out."""
        self.axes, self.columns = list(axes), columns
        self.figure: Any = axes[0].figure
        self.titles = {ax: ax.get_title() for ax in axes}
        self.keys: dict[str, Any] = {}
        self.labels_all = not columns  # on a grid of like panels, only the edges are labelled
        self.is_finished = False
        self.numbers_file: Path | None = None  # once it is saved
        self.bars: set[str] = set()
        self.notes: list[str] = []  # which go under the panels
        self.drawn: list[pd.DataFrame] = []
        self.tags: list[str] = []  # SVG attributes, by the number in an artist's id

    @staticmethod
    def _new(
        titles: Sequence[str],
        columns: int = 3,
        height: float = 2.15,
        width: float | None = None,
        figure: Any = PrintableFigure,
    ) -> "Page":
        columns = min(columns, len(titles), max(int((width or PAGE_WIDTH) / NARROWEST_PANEL), 1))
        rows, width = ceil(len(titles) / columns), width or (PAGE_WIDTH if columns > 1 else 4.6)
        if columns <= 2:
            height = min(max(0.68 * width / columns, 1.7), 3.6)
        panel_width = width / columns
        letters = (
            int((13 if panel_width > 1.7 else 10) * panel_width) + 1
        )  # a narrow panel is mostly its ticks
        wrapped = ["\n".join(fill(line, letters) for line in title.split("\n")) for title in titles]
        height += 0.13 * max(title.count("\n") for title in wrapped)
        made = figure(figsize=(width, rows * height + 0.1), layout="constrained")
        grid = made.add_gridspec(rows, columns)
        page = Page([made.add_subplot(grid[divmod(i, columns)]) for i in range(len(titles))], columns)
        page.titles = dict(zip(page.axes, titles, strict=True))
        for ax, title in zip(page.axes, wrapped, strict=True):
            ax.set_title(escape_text(title))
        made.mpexp_page = page
        return page

    @staticmethod
    def _of(axes: Sequence[Axes]) -> "Page":
        page: Page = getattr(axes[0].figure, "mpexp_page", None) or Page(axes)
        return page

    def _keep_table(self, title: str, table: pd.DataFrame) -> None:
        """Keep a panel's tidy table for the CSV, where a number that is not finite is left empty."""
        numbers = table.select_dtypes("number").astype(float)
        table = table.assign(**numbers.where(np.isfinite(numbers)), series=table["series"].map(str))
        others = table.columns.drop("series")
        self.drawn.append(table.assign(panel=" ".join(title.split()))[["panel", "series", *others]])

    def _tag(
        self, artists: Artist | Sequence[Artist], series: str, tip: str = "", role: str = "series"
    ) -> None:
        """Mark artists for the report, where the legend hides their series and the pointer shows `tip`."""
        for artist in [artists] if isinstance(artists, Artist) else artists:
            artist.set_gid(f"tagged-{len(self.tags)}")
            self.tags.append(
                f'data-{role}="{escape(series)}"' + (f' data-tip="{escape(tip)}"' if tip else "")
            )

    def _add_legend_entry(self, label: str, **style: Any) -> None:
        """Add an entry to the figure's legend, unless it has one with this label."""
        self.keys.setdefault(label, Line2D([], [], color=style.pop("color", GREY), **style))

    def _label_axes(self, ax: Axes, x: str, y: str) -> None:
        i = self.axes.index(ax)
        ax.set_xlabel(x if self.labels_all or i + self.columns >= len(self.axes) else "")
        ax.set_ylabel(y if self.labels_all or i % self.columns == 0 else "")

    def _share_ticks(self, ax: Axes) -> None:
        """Leave out the numbers of a y axis that is the same as its left neighbour's."""
        i = self.axes.index(ax)
        if self.columns and i % self.columns and ax.get_ylim() == self.axes[i - 1].get_ylim():
            ax.tick_params(labelleft=False)

    def _show_message(self, ax: Axes, text: str) -> None:
        """Write a message in a panel that has nothing to draw."""
        ax.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=ax.transAxes)
        ax.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
        ax.grid(False)

    def _add_discrete_colour_bar(self, names: Sequence[str], colours: Sequence[Any], label: str) -> None:
        """Add a bar with a colour for each name, unless the figure has one with this label."""
        if label not in self.bars:
            self.bars.add(label)
            norm = BoundaryNorm(np.arange(len(names) + 1) - 0.5, len(names))
            bar = self._add_colour_bar(ScalarMappable(norm, ListedColormap(colours)), label)
            ticks = range(0, len(names), ceil(len(names) / 14))
            bar.set_ticks(list(ticks), labels=[escape_text(names[i]) for i in ticks])
            bar.minorticks_off()

    def _add_colour_bar(self, colours: ScalarMappable, label: str) -> Any:
        rows = ceil(len(self.axes) / (self.columns or len(self.axes)))
        bar = self.figure.colorbar(colours, ax=self.axes, label=label, pad=0.015, aspect=22 * min(rows, 2))
        bar.outline.set_visible(False)
        return bar

    def _add_legend(self) -> "Page":
        """Add the legend where it covers nothing: below our own panels, or beside the user's."""
        if self.is_finished or not (self.keys or self.notes):
            return self
        self.is_finished = True
        names = sorted(self.keys, key=lambda name: isinstance(self.keys[name], Patch))
        handles = [self.keys[name] for name in names]
        letters = int(LETTERS_AN_INCH * self.figure.get_figwidth()) if self.columns else 40
        labels = [fill(legend_text(name), letters - 6) for name in names]
        notes = "\n".join(fill(escape_text(note), letters + 8) for note in dict.fromkeys(self.notes))
        options: Any = {"title": notes or None, "title_fontsize": 7}
        if not self.columns:
            self.axes[-1].legend(
                handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, **options
            )
            return self
        legend = self._legend_below(handles, labels, options)
        for name, handle, text in zip(names, legend.legend_handles, legend.get_texts(), strict=True):
            self._tag([handle, text], name, role="key")
        return self

    def _legend_below(self, handles: list[Any], labels: list[str], options: Any) -> Any:
        """Put the legend below the panels in as few rows as fit, and grow the figure by its height."""
        figure = self.figure
        choices = {ceil(len(labels) / rows) for rows in range(1, len(labels) + 1)} | {1}
        for columns in sorted(choices, reverse=True):
            legend = figure.legend(
                handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2, **options
            )
            width, height = legend.get_window_extent().size / figure.dpi
            if columns == 1 or width <= figure.get_figwidth() - 0.1:
                break
            legend.remove()
        figure.set_figheight(figure.get_figheight() + height)
        return legend

    def _render(self, kind: str) -> bytes:
        """Return the content of a file with this suffix. A CSV holds the numbers drawn."""
        if kind == "csv":
            numbers = (
                pd.concat(self.drawn) if self.drawn else pd.DataFrame(columns=["panel", "series", "x", "y"])
            )
            return as_csv(numbers).encode(errors="backslashreplace")
        self._add_legend()
        if self.columns and (engine := self.figure.get_layout_engine()):  # laid out once, for all files
            engine.execute(self.figure)
            self.figure.set_layout_engine(None)
        file = BytesIO()
        self.figure.savefig(
            file, format=kind, bbox_inches=None if self.columns else "tight", **SAVING_OPTIONS.get(kind, {})
        )
        return file.getvalue()

    def save(self, file: str | Path) -> None:
        """Save the figure with one legend, and beside it a CSV of the numbers drawn.

        If a file of yours has the name of the CSV, that is left alone, and the numbers go to NAME-mpexp.csv.

        Parameters
        ----------
        file : str or Path
            The name of the picture. Its suffix, such as .pdf or .png, gives the format.
        """
        path = Path(file).expanduser()
        numbers = free_path(check_image_suffix(path).with_suffix(".csv"), _holds_drawn_numbers)
        with mpexp_style() if self.columns else nullcontext():
            for each in path, numbers:
                content = self._render(each.suffix[1:].lower())
                atomic.write_file(each, content)
        if numbers != path.with_suffix(".csv"):
            warnings.warn(
                f"{path.with_suffix('.csv')} is not mpexp's, so the numbers drawn are in {numbers}.",
                stacklevel=3,
            )
        self.numbers_file = numbers

    def _inline_svg(self, name: str) -> str:
        text = StringIO()
        with matplotlib.rc_context({"svg.hashsalt": name}):
            self.figure.savefig(
                text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
            )
        svg = text.getvalue()[text.getvalue().index("<svg") :]
        svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg, count=2)
        svg = re.sub(r'<g id="(?!tagged-)[^"]*"', "<g", svg)  # several pictures share one page
        return re.sub(r'<g id="tagged-(\d+)"', lambda match: f"<g {self.tags[int(match[1])]}", svg)
