"""`mpexp.Study`, `mpexp.load` and `mpexp.load_runs`."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.study.findings import cautions
from mpexp.study.records import read_records, stored_files
from mpexp.study.selection import Selection
from mpexp.study.steps import COSTS

if TYPE_CHECKING:
    from mpexp.figures.page import Page
    from mpexp.figures.plot import Plot

WORTH_A_WARNING = ("Left out", "The starts differ")  # of the notes under a picture


class Study(Selection):
    """A folder of stored runs, or some of them. Get one from `mpexp.run` or `mpexp.load`."""

    def plot(
        self,
        kind: str,
        *,
        ax: Any = None,
        width: float | None = None,
        title: str | Sequence[str] | None = None,
        file: str | Path | None = None,
        best: str | None = None,
        **options: Any,
    ) -> Any:
        """Draw on `ax`, or on a new figure. Give its Axes, or an array if there are several panels.

        `options` are those of the kind, such as x, y, by and epsilon; docs/reference.md lists them.
        """
        from mpexp.figures.page import Page, checked_ending, house_style

        plot = self._plot(kind, best, options)
        plot = plot if title is None else plot.titled(title)
        if file is not None:
            checked_ending(Path(file))
        if ax is None:
            width = None if width is None else checks.between("width", width, 1.5, 50)
            figure = _figure_maker(is_shown=file is None)
            with house_style():
                page = plot.page(width, figure)
                if file is None:  # ticks take their size when they are first drawn
                    page.figure.draw_without_rendering()
            axes = page.axes
        else:
            if width is not None:
                raise UserError("Give ax or width, not both: the size of your own figure is yours to set.")
            page = Page.of(axes := list(np.ravel(ax)))
            with house_style() if page.columns else nullcontext():
                plot.draw_on(page, axes, is_titled=title is not None)
        for note in plot.layout.notes:
            if note.startswith(WORTH_A_WARNING):
                warnings.warn(note, stacklevel=2)
        if file is not None:
            page.save(file)
        return axes[0] if len(axes) == 1 else np.array(axes, object)

    def _plot(self, name: str, best: str | None, options: dict[str, Any]) -> "Plot":
        from mpexp.figures.kinds import kind_with, options_of
        from mpexp.figures.plot import Plot

        options = {key: value for key, value in options.items() if value is not None}
        if not options.get("labels"):  # the command always gives some, if only {}
            options.pop("labels", None)
        records = self._records
        if best is not None:
            goal = {key: options[key] for key in ("epsilon", "cost", "relative_to") if key in options}
            if options.get("x") in COSTS:
                goal.setdefault("cost", options["x"])
            records = self.best(best, **goal)._records
            options = {
                key: value for key, value in options.items() if key not in goal or key in options_of(name)
            }
        kind = kind_with(name, options)
        return Plot(kind, kind.arrange(records))


def panels(
    titles: Sequence[str], columns: int = 3, height: float = 2.15, *, label_all: bool = False
) -> "Page":
    """A figure in mpexp's style, for several plots on its `.axes`. `.save(file)` adds one legend."""
    from mpexp.figures.page import Page, house_style

    if not titles or isinstance(titles, str):
        raise UserError("panels takes a list of titles, one for each panel.")
    with house_style():
        page = Page.new(titles, checks.whole("columns", columns), checks.between("height", height, 0))
    page.labels_all = label_all
    return page


def _figure_maker(is_shown: bool) -> Any:
    """A notebook shows only the figures that pyplot knows."""
    from mpexp.figures.page import Printable

    if not (is_shown and "ipykernel" in sys.modules):
        return Printable
    from matplotlib import pyplot

    # Its backend starts at its first use, and changes settings then. Within our style, those would be undone.
    pyplot.draw_if_interactive()  # type: ignore[no-untyped-call]
    return partial(pyplot.figure, FigureClass=Printable)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def load(folder: str | Path) -> Study:
    """The study in this folder. A file that cannot be read gives a warning, as does a doubtful run."""
    folder = Path(folder).expanduser()
    study = Study(folder, read_records(stored_files(folder), _warn))
    if not study._records:
        study._some_runs()
    for caution in cautions(study._runs):
        warnings.warn(caution, stacklevel=2)
    return study


def load_runs(folder: str | Path) -> pd.DataFrame:
    """The `runs` table, from the runs that can be read whole. Its `file` column leads to each trace."""
    study = Study(Path(folder), read_records(stored_files(Path(folder)), _warn, whole=True))
    study._some_runs()
    return study.runs
