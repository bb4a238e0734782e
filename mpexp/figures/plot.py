"""Records and a request → panels → a page. A curve's runs differ only in its axis and the seed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mpexp.figures import constants, epsilon, traces
from mpexp.figures.axes import names, number
from mpexp.figures.page import Page, Printable
from mpexp.figures.request import TRACE_AXES, Request
from mpexp.figures.series import Colours, Series
from mpexp.figures.style import GAP, axis_name, literal
from mpexp.inputs.errors import UserError
from mpexp.store.records import Stored, StoredRun
from mpexp.study import keys
from mpexp.study.comparison import problem_keys
from mpexp.study.keys import ABSENT, LENGTH, METHOD
from mpexp.study.records import geometries_of, runs_of
from mpexp.study.steps import DECADES, common_epsilon

MOST_PANELS = 48


class Plot:
    """The panels that a request gives for some records."""

    def __init__(self, records: Sequence[Stored], request: Request) -> None:
        kind = request.kind
        found: list[Any] = geometries_of(records) if kind == "geometry" else keys.standing(runs_of(records))
        if not found:
            raise UserError(
                f"There is nothing for a {kind} plot. "
                f"It needs files from mpexp {'geometry' if kind == 'geometry' else 'run'}."
            )
        swept = (
            [] if request.is_trace or (request.x and (request.by or kind != "phase")) else keys.axes(found)
        )
        self.by = keys.axis(found, self._key(found, request.by)) if request.by else ()
        self.x: tuple[str, ...] = ()
        if not request.is_trace:
            others = [tied for tied in swept if not set(tied) & set(self.by)]
            lone = (
                ("data.d",)
                if kind == "geometry"
                else ("algo.name",)
                if request.epsilon is None and not self.by
                else ("data.name",)
            )
            self.x = keys.axis(found, self._key(found, request.x)) if request.x else next(iter(others), lone)
        if kind == "phase":
            self.by = self.by or next((tied for tied in swept if not set(tied) & set(self.x)), ())
            if not self.by:
                raise UserError("A phase diagram needs two swept keys: x for one, and by for the other.")
        if self.by and self.x and self.by[0] in self.x:
            raise UserError(
                f"x and by are both {keys.short(self.by[0])}, or keys that move together. Choose another."
            )
        if kind == "phase" or (kind == "epsilon" and self.by):
            if len(request.epsilons or ()) > 1:
                raise UserError("Colour can show one thing: give one epsilon.")
            request = replace(request, epsilon=request.epsilon or common_epsilon(found))
        self.overlays = (
            request.is_trace
            or (kind == "epsilon" and len(request.epsilons or ()) == 1)
            or (kind == "rates" and bool(self.by))
        )
        if request.labels and not self.overlays:
            raise UserError("These panels have no curve for each method to label. Give one epsilon, or by.")
        self.by = self.by or (("algo.name",) if self.overlays else ())
        by_method = self.overlays and self.by[0] == "algo.name"
        self.drawn = {
            *self.x,
            *(METHOD if by_method else self.by),
            *LENGTH,
            *(() if kind == "coordinates" else ("seed",)),
        }
        self.request, self.shows_methods = request, by_method or "algo.name" in self.drawn
        needed = [tied[0] for tied in (self.x, self.by) if tied]
        self.panels = [
            panel
            for panel in keys.split(found, self.drawn)
            if all(
                any(keys.value_of(record, key) not in (ABSENT, None) for record in panel) or key == "init"
                for key in needed
            )
        ]
        if not self.panels:
            raise UserError(f"No run has both {' and '.join(needed)}.")
        self.titles, self.heading = self._titles(), ""

    @staticmethod
    def _key(records: Sequence[Stored], key: str) -> str:
        if key in LENGTH:
            raise UserError(f"{key} cannot be an axis: of runs that differ only in it, the longest is drawn.")
        found = keys.known_key(records, key)
        if found in ("lambda", "lambda_ratio") and not any(found in record.settings for record in records):
            raise UserError(
                f"These runs were given {'lambda_ratio' if found == 'lambda' else 'lambda'}, not {found}. "
                "Use that."
            )
        return found

    def _titles(self) -> list[str]:
        """The method, the data and its size, and whatever else tells the panels apart."""
        firsts: list[Any] = [panel[0] for panel in self.panels]
        methods = {} if self.shows_methods else keys.labels(runs_of(firsts), self.drawn)
        differing = problem_keys(firsts) + (["seed"] if "seed" in keys.varied(firsts) else [])

        def title(record: Stored, exact: bool) -> str:
            settings = keys.settings_along(record, self.drawn)
            shown = {key: value for key, value in settings.items() if key not in self.drawn and value != ""}
            parts = [methods[record]] if isinstance(record, StoredRun) and methods else []
            parts += [str(shown.get("data.path") or shown["data.name"])] if "data.name" in shown else []
            for key in "data.n", "data.d", "data.ratio", "lambda", "lambda_ratio":
                if key in shown:
                    parts.append(
                        f"{keys.SYMBOLS[key]}\u00a0=\u00a0{shown[key] if exact else number(shown[key])}"
                    )
            for key in differing:
                if (
                    key in shown
                    and key not in (*keys.SYMBOLS, "data.name", "data.path")
                    and (exact or not key.endswith(".content"))
                ):
                    parts.append(f"{keys.short(key)}={keys.rounded(shown[key], exact)}")
            return ", ".join(parts)

        short = [title(record, False) for record in firsts]
        counts = Counter(short)
        return [
            text if counts[text] == 1 else title(record, True)
            for text, record in zip(short, firsts, strict=True)
        ]

    def retitle(self, title: str | Sequence[str]) -> None:
        """One text for several panels goes above them all."""
        if isinstance(title, str) and len(self.panels) > 1:
            self.heading = title
        elif len(titles := [title] if isinstance(title, str) else list(title)) == len(self.panels):
            self.titles = titles
        else:
            raise UserError(f"There are {len(titles)} titles for {len(self.panels)} panels.")

    def draw_on(self, page: Page, axes: Sequence[Axes], titled: bool) -> None:
        """On axes that the caller made. Their own titles stay, unless others were given."""
        if len(axes) != len(self.panels):
            raise UserError(
                f"These runs need {len(self.panels)} panels, such as {self.titles[0]!r}, "
                f"and ax has {len(axes)}. "
                "Select runs with where(), give epsilon or by, or pass as many axes."
            )
        for ax, title in zip(axes, self.titles, strict=True):
            if titled or (len(axes) > 1 and not ax.get_title()):
                ax.set_title(literal(title))
            page.titles[ax] = title if titled else page.titles[ax] or title
        if self.heading:
            page.figure.suptitle(literal(self.heading))
        self.draw(page, axes)
        if not page.columns:
            page.finish()

    def page(self, width: float | None = None, figure: Any = Printable) -> Page:
        if len(self.panels) > MOST_PANELS:
            raise UserError(
                f"That would take {len(self.panels)} panels, such as {self.titles[0]!r}. Select fewer runs, "
                "or give by."
            )
        page = Page.new(self.titles, 2 if len(self.titles) == 4 else 3, width=width, figure=figure)
        if self.heading:
            page.figure.suptitle(literal(self.heading))
        self.draw(page, page.axes)
        return page.finish()

    def draw(self, page: Page, axes: Sequence[Axes]) -> None:
        request, kind = self.request, self.request.kind
        runs = runs_of([record for panel in self.panels for record in panel])
        if any(run.is_loose for run in runs):
            page.notes.append("An optimum is loosely certified: no gap below its accuracy is drawn.")
        if request.x == "seconds" and {True, False} <= {run.compiled for run in runs} | (
            {True} if any(run.unit for run in runs) else set()
        ):
            plain = sorted({run.algo for run in runs if run.compiled is False})
            page.notes.append(f"In NumPy, beside compiled code: {', '.join(plain)}.")
        if kind == "phase":
            epsilon.draw_phases(
                page,
                list(zip(axes, self.panels, strict=True)),
                self.x[0],
                self.by[0],
                (request.epsilons or [])[0],
            )
        counts_steps = kind != "phase" and (request.x or "iteration") not in ("seconds", "nnz")
        if self.overlays or kind == "rates":
            self.colours = Colours(
                page if self.overlays else Page(axes),
                runs,
                (self.by or ["algo.name"])[0],
                self.x,
                counts_steps,
                request.labels,
            )
        if (counts_steps or kind == "phase") and not self.overlays:
            page.notes += [f"{run.algo}'s k counts {run.unit}, not steps." for run in runs if run.unit]
        for ax, panel in zip(axes, self.panels, strict=True):
            up = axis_name(self.by) if kind == "phase" else self._panel(page, ax, panel)
            page.label(ax, axis_name(self.x) if self.x else TRACE_AXES[request.x or "iteration"], up)

    def _panel(self, page: Page, ax: Axes, panel: list[Any]) -> str:
        """Draw it, and name its y axis."""
        request, kind, log = self.request, self.request.kind, self.request.log_x
        if kind == "geometry":
            lines: constants.Lines = [
                ("", constants.CONSTANTS[name], panel) for name in request.constants or constants.CONSTANTS
            ]
            constants.draw_lines(page, ax, lines, self.x[0], log, np.mean if request.mean else np.median)
            return "constant μ"
        if kind == "epsilon" and not self.overlays:
            values = request.epsilons or DECADES
            shades = page.colour_bar(names(values), "accuracy ε")
            style = {"marker": "o", "markersize": 2, "linewidth": 1}
            nested = [
                (Series(f"epsilon={e:g}", style | {"color": shade}, panel), e)
                for e, shade in zip(values, shades, strict=True)
            ]
            epsilon.draw_epsilon(page, ax, nested, self.x[0], log, nested=True)
            return "iterations k(ε)"
        curves = self.colours.series(panel)
        if kind == "epsilon":
            (value,) = request.epsilons or []
            epsilon.draw_epsilon(
                page, ax, [(series, value) for series in curves], self.x[0], log, nested=False
            )
            return f"iterations to ε = {number(value)}"
        if kind == "rates":
            lines = [
                line for series in curves for line in constants.rate_lines(series, alone=not self.overlays)
            ]
            constants.draw_lines(page, ax, lines, self.x[0], log)
            return "1 − rate"
        if kind == "support":
            traces.draw_support(page, ax, curves)
            return "non-zeros"
        if kind == "coordinates":
            traces.draw_coordinates(page, ax, curves, request.until or np.inf)
            return "coordinate αᵢ"
        bounds = (request.bounds or ("guarantee", "local")) if kind == "bounds" else ()
        traces.draw_gaps(page, ax, curves, request.x or "iteration", bounds, request.bounds_of, log)
        return GAP
