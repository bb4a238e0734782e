"""`mpexp.Study`, `mpexp.load` and `mpexp.load_runs`."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.study.findings import cautions
from mpexp.study.records import read_records, stored_files
from mpexp.study.selection import Selection


class Study(Selection):
    """A folder of stored runs, or some of them. Get one from `mpexp.run` or `mpexp.load`."""

    def plot(
        self,
        kind: str,
        *,
        x: str | None = None,
        by: str | None = None,
        epsilon: float | Sequence[float] | None = None,
        ax: Any = None,
        width: float | None = None,
        log_x: bool | None = None,
        title: str | Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
        file: str | Path | None = None,
        bounds: Sequence[str] | None = None,
        bounds_of: Sequence[str] | None = None,
        constants: Sequence[str] | None = None,
        mean: bool | None = None,
        until: float | None = None,
    ) -> Any:
        """Draw on `ax`, or on a new figure. Give its Axes, or an array if there are several panels."""
        from mpexp.figures.page import Page, Printable, house_style
        from mpexp.figures.plot import Plot
        from mpexp.figures.request import Request

        request = Request(
            kind=kind,
            x=x,
            by=by,
            epsilon=epsilon,
            log_x=log_x,
            labels=labels or {},
            bounds=bounds,
            bounds_of=bounds_of,
            constants=constants,
            mean=mean,
            until=until,
        )
        plot = Plot(self._records, request)
        if title is not None:
            plot.retitle(title)
        files = [] if file is None else [Path(file).expanduser()]
        if ax is None:
            with house_style():
                figure = _pyplot_figure if "ipykernel" in sys.modules and not files else Printable
                page = plot.page(None if width is None else checks.between("width", width, 1.5, 50), figure)
                if files:
                    page.save(*files)
                else:  # ticks take their size when they are first drawn
                    page.figure.draw_without_rendering()
            axes = page.axes
        else:
            if width is not None:
                raise UserError("Give ax or width, not both: the size of your own figure is yours to set.")
            page = Page.of(axes := list(np.ravel(ax)))
            plot.draw_on(page, axes, titled=title is not None)
            if files:
                page.save(*files)
        return axes[0] if len(axes) == 1 else np.array(axes, object)


def _pyplot_figure(**options: Any) -> Any:
    """A notebook shows only the figures that pyplot knows."""
    from matplotlib import pyplot

    from mpexp.figures.page import Printable

    return pyplot.figure(FigureClass=Printable, **options)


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
