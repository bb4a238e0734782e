"""Split stored records into the panels of a plot, and give each panel a title."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from re import sub
from typing import Any, NamedTuple

from mpexp._internal.errors import UserError
from mpexp.analysis import labels
from mpexp.analysis.grouping import (
    METHODS,
    SweepAxis,
    group_records,
    keys_on_axes,
    longest_runs,
    stored_key,
    sweep_axis,
    swept_axes,
    varying_keys,
)
from mpexp.analysis.run_keys import LENGTH, Record, Run, only_runs

ColourKeys = str | Sequence[str] | None


class Panel(NamedTuple):
    """The records that one pair of axes shows."""

    records: list[Any]  # runs, or geometry records
    title: str
    across: Sequence[SweepAxis] = ()  # the settings on its own axes
    epsilon: float | None = None  # the accuracy whose cost it shows
    y: str = ""  # where a picture has a row of panels for each of several quantities

    @property
    def axis(self) -> SweepAxis:
        """The setting on the x axis."""
        return self.across[0]

    @property
    def values(self) -> list[Any]:
        """The values on the x axis, in order."""
        return list(self.axis.split(self.records))


@dataclass
class PanelLayout:
    """The panels of a plot, with the settings that their axes and colours show."""

    panels: list[Panel]

    by: list[SweepAxis] = field(default_factory=list)  # what colour shows

    columns: int | None = None
    notes: list[str] = field(default_factory=list)  # which go under the panels

    @property
    def runs(self) -> list[Run]:
        return list(dict.fromkeys(run for panel in self.panels for run in only_runs(panel.records)))


def runs_to_plot(records: Sequence[Record]) -> list[Run]:
    """Return the longest run of each point, or raise an error if there are no runs."""
    if not (runs := longest_runs(only_runs(records))):
        raise UserError("There is nothing for this plot. It needs files from mpexp run.")
    return runs


def requested_axis(records: Sequence[Record], key: str) -> SweepAxis:
    """Return the axis for a key that a user asked to plot along, or raise an error if it cannot be one."""
    if key in LENGTH:
        raise UserError(
            f"{key} cannot be an axis. When runs differ only in it, just the longest of them is drawn."
        )
    stored = stored_key(records, key)
    if stored in ("lambda", "lambda_ratio") and not any(stored in record.settings for record in records):
        other = "lambda_ratio" if stored == "lambda" else "lambda"
        raise UserError(f"These runs were given {other}, not {stored}. Use that.")
    return sweep_axis(records, stored)


def colour_axes(records: Sequence[Record], by: ColourKeys) -> list[SweepAxis]:
    """Return the axes that the option `by` names."""
    keys = by.split(",") if isinstance(by, str) else by or []
    return [METHODS if key in ("algo", "algo.name") else requested_axis(records, key) for key in keys]


def choose_x_axis(
    records: Sequence[Record], key: str | None, by: Sequence[SweepAxis], otherwise: str
) -> SweepAxis:
    """Return the axis that was asked for, or else the first swept one that colour does not show."""
    taken = {key for axis in by for key in axis.keys}
    if key is None:
        return next(
            (axis for axis in swept_axes(records) if not taken & set(axis.keys)), SweepAxis(otherwise)
        )
    axis = requested_axis(records, key)
    if clash := [other.key for other in by if other.key in axis.keys]:
        raise UserError(
            f"x and by are both {labels.short_key(clash[0])}, or keys that move together. Choose another."
        )
    return axis


def split_into_panels(
    records: Sequence[Record],
    across: Sequence[SweepAxis] = (),
    by: Sequence[SweepAxis] = (),
    *,
    seeds: bool = True,
    epsilon: float | None = None,
    notes: Sequence[str] = (),
) -> PanelLayout:
    """Make a panel of each group of records that differ only along these axes.

    With `seeds`, they may also differ in the seed.
    """
    axes = [*across, *by]
    panels = [
        panel
        for panel in group_records(records, *axes, methods=METHODS in by, seeds=seeds)
        if all(any(record.values.get(axis.key) is not None for record in panel) for axis in axes)
    ]
    if not panels:
        raise UserError(f"No run has both {' and '.join(axis.key for axis in axes)}.")
    titles = _panel_titles([panel[0] for panel in panels], axes, with_seed=not seeds)
    titled = [Panel(panel, title, across, epsilon) for panel, title in zip(panels, titles, strict=True)]
    return PanelLayout(titled, list(by), notes=list(notes))


def _panel_titles(firsts: list[Record], axes: list[SweepAxis], with_seed: bool) -> list[str]:
    """Title each panel by its method, its data and its size, and whatever else tells the panels apart."""
    shows_methods = any(axis.key == METHODS.key for axis in axes)
    methods: dict[Any, str] = {} if shows_methods else labels.method_labels(only_runs(firsts), axes)
    telling = labels.distinguishing_keys(firsts) + ["seed"] * (with_seed and "seed" in varying_keys(firsts))
    if shows_methods and METHODS not in axes:  # along the methods, their variants have a panel each
        telling += [
            key for key in varying_keys(firsts) if key.startswith("algo.") and not key.endswith("_target_")
        ]

    def title(record: Record, exact: bool) -> str:
        free = keys_on_axes(record, axes)
        settings = record.keys_along(free) | {"seed": record.seed}
        shown: dict[str, Any] = {key: value for key, value in settings.items() if key not in free}
        parts = [methods[record]] if record in methods else []
        if "data.name" in shown:
            parts.append(str(shown.get("data.path") or shown["data.name"]))
        for key in "data.n", "data.d", "data.ratio", "lambda", "lambda_ratio":
            if key in shown and (key != "lambda" or getattr(record, "has_lambda", True)):
                value = shown[key] if exact else labels.format_number(shown[key])
                parts.append(f"{labels.SYMBOLS[key]}\u00a0=\u00a0{value}")
        for part, default in ("loss", "squared"), ("penalty", "l1"):
            if f"{part}.name" not in telling and shown.get(f"{part}.name", default) != default:
                parts.append(f"{part}={shown[f'{part}.name']}")
        for key in telling:
            if name := labels.version_name(record, key):
                parts.append(f"{key.partition('.')[0]}: {name}")
            elif key in shown and key not in (*labels.SYMBOLS, "data.name", "data.path"):
                parts.append(f"{labels.short_key(key)}={labels.format_setting(shown[key], exact)}")
        return ", ".join(parts)

    short = [title(record, exact=False) for record in firsts]
    counts = Counter(short)
    return [
        text if counts[text] == 1 else title(record, exact=True)
        for text, record in zip(short, firsts, strict=True)
    ]


def axis_file_name(axis: SweepAxis) -> str:
    return sub(r"[^\w.]", "_", labels.short_key(axis.key))
