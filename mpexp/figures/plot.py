"""A kind of plot and some records → a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.axes import Axes

from mpexp.figures.kind import Kind
from mpexp.figures.layout import Layout
from mpexp.figures.page import Page, Printable
from mpexp.figures.style import literal
from mpexp.inputs.errors import UserError
from mpexp.study.findings import ESTIMATED, on_choices, on_solvers

MOST_PANELS = 48


@dataclass(frozen=True)
class Plot:
    kind: Kind
    layout: Layout
    heading: str = ""

    @property
    def titles(self) -> list[str]:
        return [panel.title for panel in self.layout.panels]

    def only(self, places: Sequence[int]) -> "Plot":
        return replace(self, layout=replace(self.layout, panels=[self.layout.panels[i] for i in places]))

    def titled(self, title: str | Sequence[str]) -> "Plot":
        """One text for several panels goes above them all."""
        if isinstance(title, str) and len(self.titles) > 1:
            return replace(self, heading=title)
        titles = [title] if isinstance(title, str) else list(title)
        if len(titles) != len(self.titles):
            raise UserError(f"There are {len(titles)} titles for {len(self.titles)} panels.")
        panels = [panel._replace(title=text) for panel, text in zip(self.layout.panels, titles, strict=True)]
        return replace(self, layout=replace(self.layout, panels=panels))

    def page(self, width: float | None = None, figure: Any = Printable) -> Page:
        titles = self.titles
        if len(titles) > MOST_PANELS:
            raise UserError(
                f"That would take {len(titles)} panels, such as {titles[0]!r}. Select fewer runs, or give by."
            )
        page = Page.new(
            titles, self.layout.columns or (2 if len(titles) == 4 else 3), width=width, figure=figure
        )
        self._draw(page, page.axes)
        return page.finish()

    def draw_on(self, page: Page, axes: Sequence[Axes], is_titled: bool) -> None:
        """On axes that the caller made. Their own titles stay, unless others were given."""
        if len(axes) != len(self.titles):
            raise UserError(
                f"These runs need {len(self.titles)} panels, such as {self.titles[0]!r}, "
                f"and ax has {len(axes)}. "
                "Select runs with where(), give epsilon or by, or pass as many axes."
            )
        for ax, title in zip(axes, self.titles, strict=True):
            if is_titled or (len(axes) > 1 and not ax.get_title()):
                ax.set_title(literal(title))
            page.titles[ax] = title if is_titled else page.titles[ax] or title
        self._draw(page, axes)
        if not page.columns:
            page.finish()

    def _draw(self, page: Page, axes: Sequence[Axes]) -> None:
        if self.heading:
            page.figure.suptitle(literal(self.heading))
        runs = self.layout.runs
        if any(run.is_estimate for run in runs):
            page.notes.append(ESTIMATED)
        if any(run.is_loose and not run.is_estimate for run in runs):
            page.notes.append("An optimum is loosely certified: no gap below its accuracy is drawn.")
        page.notes += self.layout.notes + on_choices(runs) + on_solvers(runs)
        self.kind.draw(page, axes, self.layout)
