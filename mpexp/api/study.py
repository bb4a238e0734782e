"""Provide `mpexp.Study`, which gives tables and plots of stored runs, and the functions that load one."""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp.analysis.cost import COSTS
from mpexp.analysis.loading import read_records, stored_files
from mpexp.analysis.run_warnings import run_warnings
from mpexp.analysis.selection import RunSelection

if TYPE_CHECKING:
    from mpexp.figures.page import Page
    from mpexp.figures.plot import Plot

WORTH_A_WARNING = ("Left out", "The starts differ")  # of the notes under a picture


class Study(RunSelection):
    """Stored runs, with their tables and plots. Get one from `mpexp.run` or `mpexp.load`.

    Attributes
    ----------
    folder : Path
        The folder that holds the runs.

    Examples
    --------
    >>> import mpexp
    >>> study = mpexp.run({"algo": ["pg", "rmp"], "iters": 20}, out="outputs/two")
    >>> len(study.where({"algo": "pg"}).traces())
    21
    """

    def plot(
        self,
        kind: str,
        *,
        ax: Any = None,
        width: float | None = None,
        title: str | Sequence[str] | None = None,
        file: str | Path | None = None,
        best: str | Sequence[str] | None = None,
        **options: Any,
    ) -> Any:
        """Draw a plot of these runs.

        Parameters
        ----------
        kind : str
            One of "convergence", "bounds", "epsilon", "final", "profile", "rates", "phase", "geometry",
            "support" and "coordinates".
        ax : Axes or list of Axes, optional
            Where to draw, with one for each panel. By default a new figure is made.
        width : float, optional
            The width of a new figure in inches. One column of a paper is about 3.25.
        title : str or list of str, optional
            One title for the figure, or one for each panel.
        file : str or Path, optional
            Where to save the figure. A CSV of the numbers drawn goes beside it.
        best : str or list of str, optional
            Swept keys, of which only the best combination is drawn. See `Study.best`.
        **options
            The options of this kind, such as `x`, `y`, `by` and `epsilon`. docs/reference.md lists them.
            Every kind takes `xlim`, `ylim`, `xlabel`, `ylabel`, and `colors` such as `{"pg": "black"}`.

        Returns
        -------
        Axes or ndarray of Axes
            The panel, or all of them if there are several.
        """
        from mpexp.figures.page import Page, check_image_suffix, mpexp_style

        plot = self._plot(kind, best, options)
        plot = plot if title is None else plot.with_title(title)
        if file is not None:
            check_image_suffix(Path(file))
        if ax is None:
            width = None if width is None else checks.between("width", width, 1.5, 50)
            figure = _figure_maker(is_shown=file is None)
            with mpexp_style():
                page = plot.draw_page(width, figure)
                if file is None:  # ticks take their size when they are first drawn
                    page.figure.draw_without_rendering()
            axes = page.axes
        else:
            if width is not None:
                raise UserError("Give ax or width, not both: the size of your own figure is yours to set.")
            page = Page._of(axes := list(np.ravel(ax)))
            with mpexp_style() if page.columns else nullcontext():
                plot.draw_on(page, axes, is_titled=title is not None)
        for note in plot.layout.notes:
            if note.startswith(WORTH_A_WARNING):
                warnings.warn(note, stacklevel=2)
        if file is not None:
            page.save(file)
        return axes[0] if len(axes) == 1 else np.array(axes, object)

    def _plot(self, name: str, best: str | Sequence[str] | None, options: dict[str, Any]) -> "Plot":
        from mpexp.figures.kinds import make_plot_kind, plot_options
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
            unused = goal.keys() - set(plot_options(name)) | (
                {"epsilon"} if name == "phase" and "y" in options else set()
            )
            options = {key: value for key, value in options.items() if key not in unused}
        kind = make_plot_kind(name, options)
        return Plot(kind, kind.arrange(records))


def panels(
    titles: Sequence[str], columns: int = 3, height: float = 2.15, *, label_all: bool = False
) -> "Page":
    """Make an empty figure in mpexp's style, to put several plots under one legend.

    Parameters
    ----------
    titles : list of str
        One title for each panel.
    columns : int, default 3
        The most panels in a row.
    height : float, default 2.15
        The height of a row in inches, when there are three columns or more.
    label_all : bool, default False
        Whether to label the axes of every panel, and not only those at the edges.

    Returns
    -------
    Page

    Examples
    --------
    >>> import mpexp
    >>> study = mpexp.run({"algo": ["pg", "rmp"], "iters": 20}, out="outputs/two")
    >>> page = mpexp.panels(["gap", "support"], label_all=True)
    >>> _ = study.plot("convergence", ax=page.axes[0])
    >>> _ = study.plot("support", ax=page.axes[1])
    >>> page.save("both.png")
    """
    from mpexp.figures.page import Page, mpexp_style

    if not titles or isinstance(titles, str):
        raise UserError("panels takes a list of titles, one for each panel.")
    with mpexp_style():
        page = Page._new(titles, checks.whole_number("columns", columns), checks.between("height", height, 0))
    page.labels_all = label_all
    return page


def _figure_maker(is_shown: bool) -> Any:
    """Return what makes a new figure: pyplot in a notebook, which shows no others."""
    from mpexp.figures.page import PrintableFigure

    if not (is_shown and "ipykernel" in sys.modules):
        return PrintableFigure
    from matplotlib import pyplot

    # Its backend starts at its first use, and changes settings then. Within our style, those would be undone.
    pyplot.draw_if_interactive()  # type: ignore[no-untyped-call]
    return partial(pyplot.figure, FigureClass=PrintableFigure)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=6)


def load(folder: str | Path) -> Study:
    """Load the runs that are stored in a folder. A damaged file or a doubtful run gives a warning.

    Parameters
    ----------
    folder : str or Path
        The `out` of earlier runs.

    Returns
    -------
    Study

    Examples
    --------
    >>> import mpexp
    >>> _ = mpexp.run("algo=pg iters=20", out="outputs/one")
    >>> mpexp.load("outputs/one").runs["steps"].tolist()
    [20]
    """
    study = load_folder(folder, _warn)
    for caution in run_warnings(study._runs):
        warnings.warn(caution, stacklevel=2)
    return study


def load_folder(folder: str | Path, warn: Callable[[str], None], whole: bool = False) -> Study:
    """Load a folder as a study, or raise an error if it holds nothing. Only `whole` reads the traces."""
    folder = Path(folder).expanduser()
    study = Study(folder, read_records(stored_files(folder), warn, whole))
    if not study._records:
        study._require_runs()
    return study


def load_runs(folder: str | Path) -> pd.DataFrame:
    """Load only the table of runs from a folder, leaving out any run whose trace is damaged.

    Parameters
    ----------
    folder : str or Path
        The `out` of earlier runs.

    Returns
    -------
    pandas.DataFrame
        One row for each run. The column `file` gives the path of its trace, from `folder`.

    Examples
    --------
    >>> import mpexp
    >>> _ = mpexp.run("algo=pg iters=20", out="outputs/one")
    >>> mpexp.load_runs("outputs/one")["status"].tolist()
    ['complete']
    """
    study = load_folder(folder, _warn, whole=True)
    study._require_runs()
    return study.runs
