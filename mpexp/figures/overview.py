"""Which pictures `aggregate` draws of an experiment: each kind says."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpexp.figures.kind import Experiment, Shown
from mpexp.figures.kinds import KINDS
from mpexp.figures.picture import Picture
from mpexp.figures.plot import Plot
from mpexp.study.grouping import along, standing, swept_axes
from mpexp.study.places import Record, runs_of

PANELS = 12  # in one picture
SAMPLE = 6  # of the problems, where their traces would not fit in one picture


def pictures(records: Sequence[Record]) -> Iterator[Picture]:
    runs = standing(runs_of(records))
    experiment = Experiment(records, runs, {axis: along(runs, axis) for axis in swept_axes(runs)})
    for kind in sorted(KINDS.values(), key=lambda kind: kind.place):
        for shown in kind.overview(experiment):
            yield from _paged(shown)


def _paged(shown: Shown) -> Iterator[Picture]:
    plot = Plot(shown.kind, shown.kind.arrange(shown.records))
    places, caption = list(range(len(plot.titles))), shown.caption
    if len(places) > shown.pages * PANELS:
        count = SAMPLE if shown.is_sample else shown.pages * PANELS
        caption += f" This shows {count} of {len(places)} panels, evenly chosen; mpexp plot draws any other."
        places = np.linspace(0, len(places) - 1, count).round().astype(int).tolist()
    for number, first in enumerate(range(0, len(places), PANELS), start=1):
        part = plot.only(places[first : first + PANELS])
        yield Picture(
            name=shown.name if number == 1 else f"{shown.name}_{number}",
            title=shown.name.replace("_", " "),
            caption=caption,
            draw=part.page,
            records=[record for panel in part.layout.panels for record in panel.records],
            details=repr((shown.kind, part.titles)),
        )
