"""Define the base class of a kind of plot, such as `convergence` or `phase`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from mpexp._internal.errors import UserError
from mpexp.analysis.grouping import METHODS, SweepAxis
from mpexp.analysis.panels import Panel, PanelLayout, runs_to_plot, split_into_panels
from mpexp.analysis.run_keys import Record, Run
from mpexp.figures.axes import is_numeric
from mpexp.figures.curves import Curve
from mpexp.figures.page import Page


class OverviewPlot(NamedTuple):
    """A plot that `mpexp aggregate` draws without being asked."""

    name: str
    caption: str
    kind: "PlotKind"
    records: Sequence[Record]
    pages: int = 1
    is_sample: bool = False  # whether a few panels say enough, where all would not fit


class SweepOverview(NamedTuple):
    """A folder's runs and swept axes, from which each kind of plot picks what `mpexp aggregate` draws."""

    records: Sequence[Record]
    runs: list[Run]  # those that stand for their points
    swept: dict[SweepAxis, list[Run]]  # each axis, with the runs along it

    @property
    def pages(self) -> int:
        """How many pictures a plot with a panel for each method may fill."""
        return 3 if len(self.swept) < 2 else 1


@dataclass(frozen=True, kw_only=True)
class PlotKind(ABC):
    """A kind of plot. Its fields are its options.

    It splits records into panels, asks `analysis` for a tidy table of each, and draws that table. The same
    tables are saved as the CSV beside the figure.
    """

    xlim: Sequence[float] | None = None
    ylim: Sequence[float] | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    colors: Mapping[str, Any] = field(default_factory=dict)

    report_order: ClassVar[int] = 50  # the kind with the least comes first in the report

    @property
    def counts_steps(self) -> bool:
        """Whether an axis counts steps, which mean something else for a Solver."""
        return True

    def arrange(self, records: Sequence[Record]) -> PanelLayout:
        """Split records into panels. By default each problem has a panel, with a curve for each method."""
        return split_into_panels(runs_to_plot(records), by=[METHODS])

    @abstractmethod
    def tabulate(self, panel: Panel, curves: list[Curve]) -> pd.DataFrame:
        """Return the numbers of a panel, with the columns `series`, `x`, `y` and perhaps `low` and `high`."""

    @abstractmethod
    def draw(self, page: Page, ax: Axes, panel: Panel, table: pd.DataFrame) -> None:
        """Draw a panel's table on these axes."""

    def position_limits(self, panel: Panel, axis: str, limits: tuple[float, float]) -> tuple[float, float]:
        """Return where the values `limits` lie on a panel's axis "x" or "y"."""
        if axis == "x" and panel.across and not is_numeric(panel.values):
            raise UserError(
                f"xlim needs numbers on the x axis, but {panel.axis.key} has text. Select runs instead."
            )
        return limits

    def finish(self, page: Page, axes: Sequence[Axes], layout: PanelLayout) -> None:  # noqa: B027
        """Add whatever all the panels share, such as a colour bar."""

    @classmethod
    def overview(cls, experiment: SweepOverview) -> Iterator[OverviewPlot]:
        """Yield the plots of this kind that `mpexp aggregate` draws."""
        return iter(())
