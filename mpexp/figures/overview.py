"""Choose the pictures that `mpexp aggregate` draws, by asking each kind of plot."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpexp.analysis.grouping import longest_runs, records_along, swept_axes
from mpexp.analysis.run_keys import Record, only_runs
from mpexp.figures.gallery import Picture
from mpexp.figures.kind import OverviewPlot, SweepOverview
from mpexp.figures.kinds import KINDS
from mpexp.figures.plot import Plot

PANELS = 12  # in one picture
SAMPLE = 6  # of the problems, where their traces would not fit in one picture


def overview_pictures(records: Sequence[Record]) -> Iterator[Picture]:
    """Yield every picture that `mpexp aggregate` draws of these records."""
    runs = longest_runs(only_runs(records))
    experiment = SweepOverview(records, runs, {axis: records_along(runs, axis) for axis in swept_axes(runs)})
    for kind in sorted(KINDS.values(), key=lambda kind: kind.report_order):
        for shown in kind.overview(experiment):
            yield from _split_into_pictures(shown)


def _split_into_pictures(shown: OverviewPlot) -> Iterator[Picture]:
    plot = Plot(shown.kind, shown.kind.arrange(shown.records))
    places, caption = list(range(len(plot.titles))), shown.caption
    if len(places) > shown.pages * PANELS:
        count = SAMPLE if shown.is_sample else shown.pages * PANELS
        caption += f" This shows {count} of {len(places)} panels, evenly chosen; mpexp plot draws any other."
        places = np.linspace(0, len(places) - 1, count).round().astype(int).tolist()
    for number, first in enumerate(range(0, len(places), PANELS), start=1):
        part = plot.with_panels(places[first : first + PANELS])
        yield Picture(
            name=shown.name if number == 1 else f"{shown.name}_{number}",
            title=shown.name.replace("_", " "),
            caption=caption,
            draw=part.draw_page,
            records=[record for panel in part.layout.panels for record in panel.records],
            details=repr((shown.kind, part.titles)),
        )
