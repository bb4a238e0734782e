"""Select the stored runs whose settings have the values that a user asks for."""

from collections.abc import Mapping, Sequence
from math import isclose
from numbers import Real
from pathlib import PurePath
from typing import Any

import numpy as np

from mpexp._internal.errors import UserError
from mpexp.analysis.grouping import is_number, sort_key, stored_key
from mpexp.analysis.labels import (
    format_number,
    format_setting,
    format_tick_labels,
    label_with_unit,
    method_labels,
)
from mpexp.analysis.run_keys import Record, hashable, only_runs

SAME = 1e-12  # relative: a number that has been through text
MOST_LISTED = 60


def select_records(everyone: Sequence[Record], values: Mapping[str, Any]) -> list[Record]:
    """Return the records that have one of the given values for each key. It is an error if none does."""
    records = list(everyone)
    for asked, given in values.items():
        wanted = [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)
        has = _values_by_record(everyone, asked, wanted)
        there = sorted({has[record] for record in records if record in has}, key=sort_key)
        matched = _matching_values(asked, there, wanted)
        if not matched:
            listed = ", ".join(format_setting(value, exact=True) for value in there[:MOST_LISTED])
            raise UserError(
                f"No run has {asked}={','.join(format_setting(value, True) for value in wanted[:20])}"
                f"{' among those selected' * (len(records) < len(everyone))}. "
                f"The values there are: {listed or 'none'}{', …' * (len(there) > MOST_LISTED)}."
            )
        # Beside algo=gs,rmp, algo.step=l2 is about those that have a step, and one of that kind.
        spares = "." in asked and asked.rpartition(".")[0] in values
        kinds = {is_number(value) for value in matched}
        records = [
            record
            for record in records
            if (record in has and has[record] in matched)
            or (
                spares
                and (record not in has or (has[record] is not None and is_number(has[record]) not in kinds))
            )
        ]
    return records


def _values_by_record(records: Sequence[Record], key: str, wanted: list[Any]) -> dict[Record, Any]:
    if key == "label":
        found = method_labels(only_runs(records))
        return {
            run: label_with_unit(run, label) if label_with_unit(run, label) in wanted else label
            for run, label in found.items()
        }
    stored = stored_key(records, key)
    return {record: record.values[stored] for record in records if stored in record.values}


def _matching_values(key: str, there: list[Any], wanted: list[Any]) -> set[Any]:
    """Return the stored values that match. An exact match wins over one as a legend prints it."""
    matched, exactly = set(), set(there)
    for value in wanted:
        if isinstance(value, str) and value in exactly:
            matched.add(value)
        elif key != "run_id":
            matched |= {each for each in there if _is_equal_setting(key, each, value)} or _match_as_printed(
                key, there, value
            )
    return matched


def _is_equal_setting(key: str, stored: Any, wanted: Any) -> bool:
    if isinstance(stored, bool) != isinstance(wanted, bool | np.bool_):
        return False
    if isinstance(stored, Real) and isinstance(wanted, Real):
        return isclose(stored, wanted, rel_tol=SAME)
    if key.endswith("path") or key == "init":  # a file is stored by its name alone
        return bool(stored == PurePath(str(wanted)).name)
    return stored in (hashable(wanted), str(wanted), str(wanted).rpartition(".py:")[2])


def _match_as_printed(key: str, there: list[Any], wanted: Any) -> set[Any]:
    numbers = [value for value in there if is_number(value)]
    found = set()
    for value, name in zip(numbers, format_tick_labels(numbers), strict=True):
        forms = {name, format_setting(value), format_number(value), format_number(value, as_power=True)}
        typed = {float(format_setting(value)), float(f"{value:.2g}") if "×" in name else value}
        if (isinstance(wanted, str) and wanted in forms) or (is_number(wanted) and wanted in typed):
            found.add(value)
    if len(found) > 1:
        raise UserError(
            f"{key}={wanted} could be any of {', '.join(map(repr, sorted(found)))}. Give more digits."
        )
    return found
