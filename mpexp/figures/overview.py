"""Which pictures `aggregate` draws of an experiment."""

import copy
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from re import sub

import numpy as np

from mpexp.figures.picture import Picture
from mpexp.figures.plot import Plot
from mpexp.figures.request import Request
from mpexp.store.records import Stored
from mpexp.study import keys
from mpexp.study.records import geometries_of, runs_of
from mpexp.study.steps import common_epsilon

PANELS = 12  # in one picture
SAMPLE = 6  # of the problems, where their traces would not fit in one picture
PHASES = 10


def pictures(records: Sequence[Stored]) -> Iterator[Picture]:
    runs, matrices = keys.standing(runs_of(records)), geometries_of(records)
    swept = keys.axes(runs)
    along = {tied[0]: [run for group in keys.along(runs, tied) for run in group] for tied in swept}
    pages = 3 if len(swept) < 2 else 1
    for key, some in along.items():
        epsilon = common_epsilon(some)
        caption = (
            f"The iterations that bring the gap down to {epsilon:g}·δ₀, against {_name(key)}. "
            "Lines are medians over seeds, and bands their range."
        )
        yield from _paged(
            f"methods_vs_{_file(key)}", caption, some, Request("epsilon", key, epsilon=epsilon), 1
        )
    for key, some in along.items():
        caption = (
            f"The iterations k(ε) that bring the gap down to ε·δ₀, against {_name(key)}. "
            "Lines are medians over seeds, and bands their range."
        )
        yield from _paged(f"epsilon_vs_{_file(key)}", caption, some, Request("epsilon", key), pages)
    crossed = ((a[0], b[0], groups) for a, b in combinations(swept, 2) if (groups := keys.along(runs, a, b)))
    for across, up, groups in islice(crossed, PHASES):
        epsilon = common_epsilon(some := [run for group in groups for run in group])
        caption = f"The median k(ε) at ε = {epsilon:g}, over {_name(across)} and {_name(up)}."
        yield from _paged(
            f"phase_{_file(across)}_{_file(up)}", caption, some, Request("phase", across, up, epsilon), 1
        )
    if runs:
        each = " Lines are medians over seeds, and bands their range." if "seed" in keys.varied(runs) else ""
        plain = sorted({run.algo for run in runs if run.compiled is False})
        unfair = (
            f" {', '.join(plain)} ran in NumPy, and the others are compiled."
            if plain and any(run.compiled is not False for run in runs)
            else ""
        )
        yield from _paged(
            "convergence", f"The relative gap at each iteration.{each}", runs, Request("convergence"), 1
        )
        yield from _paged(
            "gap_vs_seconds",
            f"The relative gap against the method's own time.{each}{unfair}",
            runs,
            Request("convergence", "seconds"),
            1,
        )
        yield from _paged(
            "gap_vs_nnz",
            "The relative gap against the number of non-zeros.",
            runs,
            Request("convergence", "nnz"),
            1,
        )
        if any(run.bounds for run in runs):
            yield from _paged(
                "bounds", f"Each trace with its bound, and its local rate.{each}", runs, Request("bounds"), 1
            )
    for key, some in along.items():
        caption = (
            f"The share of the gap that a step removes, against {_name(key)}. Higher is "
            "faster. The observed rate is fitted late in the run, and a sublinear guarantee has no rate."
        )
        yield from _paged(f"rates_vs_{_file(key)}", caption, some, Request("rates", key), pages)
    about = "The bracket on μ₁ and the spectral constants"
    for tied in (swept := keys.axes(matrices)):
        rows = [record for group in keys.along(matrices, tied) for record in group]
        yield from _paged(
            f"geometry_vs_{_file(tied[0])}",
            f"{about}, against {_name(tied[0])}. Medians over seeds.",
            rows,
            Request("geometry", tied[0]),
            3,
        )
    if len(matrices) > 1 and not any(tied[0] in ("data.d", "data.n") for tied in swept):
        yield from _paged("geometry", f"{about} of each matrix.", matrices, Request("geometry", "data.d"), 3)


def _name(key: str) -> str:
    return keys.SYMBOLS.get(key, keys.short(key))


def _file(key: str) -> str:
    return sub(r"[^\w.]", "_", keys.short(key))


def _paged(
    name: str, caption: str, records: Sequence[Stored], request: Request, pages: int
) -> Iterator[Picture]:
    plot = Plot(records, request)
    shown = np.arange(len(plot.panels))
    if shown.size > pages * PANELS:
        shown = (
            np.linspace(0, shown.size - 1, SAMPLE if request.is_trace else pages * PANELS).round().astype(int)
        )
        caption += (
            f" This shows {shown.size} of {len(plot.panels)} panels, evenly chosen; "
            "mpexp plot draws any other."
        )
    for number, first in enumerate(range(0, shown.size, PANELS), start=1):
        part = copy.copy(plot)
        chosen = shown[first : first + PANELS]
        part.panels, part.titles = [plot.panels[i] for i in chosen], [plot.titles[i] for i in chosen]
        drawn = [record for panel in part.panels for record in panel]
        yield Picture(
            name if number == 1 else f"{name}_{number}",
            name.replace("_", " "),
            caption,
            part.page,
            drawn,
            repr((request, part.titles)),
        )
