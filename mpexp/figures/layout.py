"""Records → panels, with their titles. A curve's runs differ only along its axis and in the seed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from re import sub
from typing import Any, NamedTuple

from mpexp.inputs.errors import UserError
from mpexp.study import wording
from mpexp.study.grouping import (
    METHODS,
    Axis,
    axis_of,
    free_keys,
    groups,
    known_key,
    standing,
    swept_axes,
    varied,
)
from mpexp.study.places import LENGTH, Record, Run, runs_of

By = str | Sequence[str] | None


class Panel(NamedTuple):
    records: list[Any]  # runs, or matrices
    title: str
    y: str = ""  # where a picture has a row of panels for each of several quantities


@dataclass
class Layout:
    panels: list[Panel]
    across: list[Axis] = field(default_factory=list)  # what the panels' own axes show
    by: list[Axis] = field(default_factory=list)  # what colour shows
    epsilon: float | None = None  # where the runs have decided it
    columns: int | None = None
    notes: list[str] = field(default_factory=list)  # which go under the panels

    @property
    def runs(self) -> list[Run]:
        return list(dict.fromkeys(run for panel in self.panels for run in runs_of(panel.records)))


def standing_runs(records: Sequence[Record]) -> list[Run]:
    if not (runs := standing(runs_of(records))):
        raise UserError("There is nothing for this plot. It needs files from mpexp run.")
    return runs


def named_axis(records: Sequence[Record], key: str) -> Axis:
    if key in LENGTH:
        raise UserError(f"{key} cannot be an axis: of runs that differ only in it, the longest is drawn.")
    stored = known_key(records, key)
    if stored in ("lambda", "lambda_ratio") and not any(stored in record.settings for record in records):
        other = "lambda_ratio" if stored == "lambda" else "lambda"
        raise UserError(f"These runs were given {other}, not {stored}. Use that.")
    return axis_of(records, stored)


def named_axes(records: Sequence[Record], by: By) -> list[Axis]:
    keys = by.split(",") if isinstance(by, str) else by or []
    return [METHODS if key in ("algo", "algo.name") else named_axis(records, key) for key in keys]


def x_axis(records: Sequence[Record], key: str | None, by: Sequence[Axis], otherwise: str) -> Axis:
    """The one asked for; else the first that was swept and that colour does not show."""
    taken = {key for axis in by for key in axis.keys}
    if key is None:
        return next((axis for axis in swept_axes(records) if not taken & set(axis.keys)), Axis(otherwise))
    axis = named_axis(records, key)
    if clash := [other.key for other in by if other.key in axis.keys]:
        raise UserError(
            f"x and by are both {wording.short(clash[0])}, or keys that move together. Choose another."
        )
    return axis


def laid_out(
    records: Sequence[Record], across: Sequence[Axis] = (), by: Sequence[Axis] = (), seeds: bool = True
) -> Layout:
    """A panel for each group of records that differ only along these axes and, with `seeds`, in the seed."""
    axes = [*across, *by]
    panels = [
        panel
        for panel in groups(records, *axes, methods=METHODS in by, seeds=seeds)
        if all(any(record.values.get(axis.key) is not None for record in panel) for axis in axes)
    ]
    if not panels:
        raise UserError(f"No run has both {' and '.join(axis.key for axis in axes)}.")
    titles = _titles([panel[0] for panel in panels], axes, with_seed=not seeds)
    return Layout([Panel(*each) for each in zip(panels, titles, strict=True)], list(across), list(by))


def _titles(firsts: list[Record], axes: list[Axis], with_seed: bool) -> list[str]:
    """The method, the data and its size, and whatever else tells the panels apart."""
    shows_methods = any(axis.key == METHODS.key for axis in axes)
    methods: dict[Any, str] = {} if shows_methods else wording.labels(runs_of(firsts), axes)
    telling = wording.telling_keys(firsts) + ["seed"] * (with_seed and "seed" in varied(firsts))
    if shows_methods and METHODS not in axes:  # along the methods, their variants have a panel each
        telling += [key for key in varied(firsts) if key.startswith("algo.") and not key.endswith("_target_")]

    def title(record: Record, exact: bool) -> str:
        free = free_keys(record, axes)
        settings = record.keys_along(free) | {"seed": record.seed}
        shown: dict[str, Any] = {key: value for key, value in settings.items() if key not in free}
        parts = [methods[record]] if record in methods else []
        if "data.name" in shown:
            parts.append(str(shown.get("data.path") or shown["data.name"]))
        for key in "data.n", "data.d", "data.ratio", "lambda", "lambda_ratio":
            if key in shown and (key != "lambda" or getattr(record, "has_lambda", True)):
                value = shown[key] if exact else wording.number(shown[key])
                parts.append(f"{wording.SYMBOLS[key]}\u00a0=\u00a0{value}")
        for key in telling:
            if name := wording.version_name(record, key):
                parts.append(f"{key.partition('.')[0]}: {name}")
            elif key in shown and key not in (*wording.SYMBOLS, "data.name", "data.path"):
                parts.append(f"{wording.short(key)}={wording.rounded(shown[key], exact)}")
        return ", ".join(parts)

    short = [title(record, exact=False) for record in firsts]
    counts = Counter(short)
    return [
        text if counts[text] == 1 else title(record, exact=True)
        for text, record in zip(short, firsts, strict=True)
    ]


def file_name(axis: Axis) -> str:
    return sub(r"[^\w.]", "_", wording.short(axis.key))
