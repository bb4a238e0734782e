"""Turn a kind of plot and its panels into a finished page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.axes import Axes

from mpexp._internal.errors import UserError
from mpexp.analysis.panels import Panel, PanelLayout
from mpexp.analysis.run_warnings import optimum_notes, solver_notes, tuning_notes
from mpexp.figures.axes import checked_limits, set_limits
from mpexp.figures.curves import CurveStyles
from mpexp.figures.kind import PlotKind
from mpexp.figures.page import Page, PrintableFigure
from mpexp.figures.style import escape_text

MOST_PANELS = 48


@dataclass(frozen=True)
class Plot:
    """A kind of plot together with the panels that it is to draw."""

    kind: PlotKind
    layout: PanelLayout
    heading: str = ""

    @property
    def titles(self) -> list[str]:
        return [panel.title for panel in self.layout.panels]

    def with_panels(self, places: Sequence[int]) -> "Plot":
        return replace(self, layout=replace(self.layout, panels=[self.layout.panels[i] for i in places]))

    def with_title(self, title: str | Sequence[str]) -> "Plot":
        """Return the plot with these panel titles. One text for several panels goes above them all."""
        if isinstance(title, str) and len(self.titles) > 1:
            return replace(self, heading=title)
        titles = [title] if isinstance(title, str) else list(title)
        if len(titles) != len(self.titles):
            raise UserError(f"There are {len(titles)} titles for {len(self.titles)} panels.")
        panels = [panel._replace(title=text) for panel, text in zip(self.layout.panels, titles, strict=True)]
        return replace(self, layout=replace(self.layout, panels=panels))

    def draw_page(self, width: float | None = None, figure: Any = PrintableFigure) -> Page:
        titles = self.titles
        if len(titles) > MOST_PANELS:
            raise UserError(
                f"That would take {len(titles)} panels, such as {titles[0]!r}. Select fewer runs, or "
                "show a key as colour with the option by."
            )
        page = Page._new(
            titles, self.layout.columns or (2 if len(titles) == 4 else 3), width=width, figure=figure
        )
        self._draw(page, page.axes)
        return page._add_legend()

    def draw_on(self, page: Page, axes: Sequence[Axes], is_titled: bool) -> None:
        """Draw on axes that the caller made. Their own titles stay, unless others were given."""
        if len(axes) != len(self.titles):
            raise UserError(
                f"These runs need {len(self.titles)} panels, such as {self.titles[0]!r}, and ax has "
                f"{len(axes)}. Select fewer runs with where(), set the option epsilon or by, or pass "
                "one Axes for each panel."
            )
        for ax, title in zip(axes, self.titles, strict=True):
            if is_titled or (len(axes) > 1 and not ax.get_title()):
                ax.set_title(escape_text(title))
            page.titles[ax] = title if is_titled else page.titles[ax] or title
        self._draw(page, axes)
        if not page.columns:
            page._add_legend()

    def _draw(self, page: Page, axes: Sequence[Axes]) -> None:
        if self.heading:
            page.figure.suptitle(escape_text(self.heading))
        runs = self.layout.runs
        page.notes += optimum_notes(runs)
        if any(run.has_loose_optimum and not run.is_estimate for run in runs):
            page.notes.append("An optimum is loosely certified: no gap below its accuracy is drawn.")
        page.notes += self.layout.notes + tuning_notes(runs) + solver_notes(runs)
        kind, layout = self.kind, self.layout
        styles = CurveStyles(
            page,
            layout,
            labels=getattr(kind, "labels", {}),
            colors=kind.colors,
            counts_steps=kind.counts_steps,
        )
        tables = [kind.tabulate(panel, styles.curves(panel)) for panel in layout.panels]
        styles.recolour([curve for table in tables for curve in dict.fromkeys(table["series"])])
        for ax, panel, table in zip(axes, layout.panels, tables, strict=True):
            page._keep_table(f"{page.titles[ax]}: {panel.y}" if panel.y else page.titles[ax], table)
            kind.draw(page, ax, panel, table)
            self._apply_axis_options(ax, panel)
        kind.finish(page, axes, layout)

    def _apply_axis_options(self, ax: Axes, panel: Panel) -> None:
        kind = self.kind
        for which, limits, label in ("x", kind.xlim, kind.xlabel), ("y", kind.ylim, kind.ylabel):
            if limits is not None:
                set_limits(
                    ax, which, kind.position_limits(panel, which, checked_limits(f"{which}lim", limits))
                )
            if label is not None and getattr(ax, f"get_{which}label")():  # inner panels of a grid have none
                ax.set(**{f"{which}label": escape_text(label)})
