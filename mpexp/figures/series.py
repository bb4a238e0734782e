"""What colour shows in a panel: the method, or any other key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np

from mpexp.figures.axes import is_numeric, names
from mpexp.figures.page import Page
from mpexp.figures.style import AXES, OTHER_MARKERS, Style, method_styles, staggered
from mpexp.inputs.errors import UserError
from mpexp.store.records import StoredRun
from mpexp.study import keys
from mpexp.study.comparison import in_own_units

MOST_IN_LEGEND = 5  # values of a key; more get a colour bar


@dataclass
class Series:
    name: str
    style: Style
    runs: list[StoredRun]

    @property
    def tip(self) -> str:
        run, seeds = self.runs[0], {run.seed for run in self.runs}
        if len(self.runs) == 1:
            return f"{self.name}: {run.id}"
        return (
            f"{self.name}: "
            + (f"the median of {len(seeds)} seeds, " if len(seeds) > 1 else "")
            + f"{run.id} and {len(self.runs) - 1} more"
        )


class Colours:
    """Shared by all the panels of a picture."""

    def __init__(
        self,
        page: Page,
        runs: Sequence[StoredRun],
        by: str,
        without: Sequence[str],
        counts_steps: bool,
        labels: Mapping[str, str],
    ) -> None:
        self.page, self.in_legend = page, True
        if by == "algo.name":
            self.name_of = keys.labels(runs, without)
            self.styles = method_styles(self.name_of)
            plain = {label: run.algo for run, label in self.name_of.items()}
        else:
            values = list(groups := keys.by(runs, by))
            title, shown = keys.SYMBOLS.get(by, keys.short(by)), names(values)
            plain = {
                f"{title} = {text}": keys.rounded(value, True)
                for value, text in zip(values, shown, strict=True)
            }
            self.name_of = {
                run: name for name, group in zip(plain, groups.values(), strict=True) for run in group
            }
            self.in_legend = len(values) <= MOST_IN_LEGEND or not is_numeric(values) or bool(labels)
            shades = list(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(values))))
            shades = shades if self.in_legend else page.colour_bar(shown, AXES.get(by, title))
            markers = "os^D" + OTHER_MARKERS if self.in_legend else [""]
            self.styles = staggered(
                {
                    name: {"color": tuple(shade), "linewidth": 1.4, "marker": markers[i % len(markers)]}
                    for i, (name, shade) in enumerate(zip(plain, shades, strict=True))
                }
            )
        if unknown := labels.keys() - plain.keys() - set(plain.values()):
            raise UserError(
                f"There is no curve named {min(unknown)} to label. There are: {'; '.join(plain)}."
            )
        self.shown = {
            name: labels.get(name)
            or (
                labels[plain[name]] + name.removeprefix(plain[name])
                if plain[name] in labels and by == "algo.name"
                else labels.get(plain[name], name)
            )
            for name in plain
        }
        if counts_steps and by == "algo.name":
            self.shown = {name: in_own_units(run, self.shown[name]) for run, name in self.name_of.items()}
        if counts_steps and any(run.unit for run in runs):
            page.notes.append("A solver's k counts its own units of work, not steps.")

    def series(self, runs: Sequence[StoredRun]) -> list[Series]:
        found = [
            Series(self.shown[name], style, [run for run in runs if self.name_of[run] == name])
            for name, style in self.styles.items()
        ]
        for series in found:
            if series.runs and self.in_legend:
                self.page.key(series.name, **series.style)
        return [series for series in found if series.runs]
