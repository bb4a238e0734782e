"""The records that have the values which a user asks for."""

from collections.abc import Mapping, Sequence
from math import isclose
from numbers import Real
from pathlib import PurePath
from typing import Any

import numpy as np

from mpexp.inputs.errors import UserError
from mpexp.study.grouping import in_order, is_number, known_key
from mpexp.study.places import Record, hashable, runs_of
from mpexp.study.wording import in_own_units, labels, names, number, rounded

SAME = 1e-12  # relative: a number that has been through text
MOST_LISTED = 60


def matching(everyone: Sequence[Record], values: Mapping[str, Any]) -> list[Record]:
    records = list(everyone)
    for asked, given in values.items():
        wanted = [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)
        has = _values(everyone, asked, wanted)
        there = sorted({has[record] for record in records if record in has}, key=in_order)
        matched = _matched(asked, there, wanted)
        if not matched:
            listed = ", ".join(rounded(value, exact=True) for value in there[:MOST_LISTED])
            raise UserError(
                f"No run has {asked}={','.join(rounded(value, True) for value in wanted[:20])}"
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


def _values(records: Sequence[Record], key: str, wanted: list[Any]) -> dict[Record, Any]:
    if key == "label":
        found = labels(runs_of(records))
        return {
            run: in_own_units(run, label) if in_own_units(run, label) in wanted else label
            for run, label in found.items()
        }
    stored = known_key(records, key)
    return {record: record.values[stored] for record in records if stored in record.values}


def _matched(key: str, there: list[Any], wanted: list[Any]) -> set[Any]:
    """An exact value wins over one as a legend prints it."""
    matched, exactly = set(), set(there)
    for value in wanted:
        if isinstance(value, str) and value in exactly:
            matched.add(value)
        elif key != "run_id":
            matched |= {each for each in there if _equal(key, each, value)} or _as_printed(key, there, value)
    return matched


def _equal(key: str, stored: Any, wanted: Any) -> bool:
    if isinstance(stored, bool) != isinstance(wanted, bool | np.bool_):
        return False
    if isinstance(stored, Real) and isinstance(wanted, Real):
        return isclose(stored, wanted, rel_tol=SAME)
    if key.endswith("path") or key == "init":  # a file is stored by its name alone
        return bool(stored == PurePath(str(wanted)).name)
    return stored in (hashable(wanted), str(wanted))


def _as_printed(key: str, there: list[Any], wanted: Any) -> set[Any]:
    numbers = [value for value in there if is_number(value)]
    found = set()
    for value, name in zip(numbers, names(numbers), strict=True):
        forms = {name, rounded(value), number(value), number(value, as_power=True)}
        typed = {float(rounded(value)), float(f"{value:.2g}") if "×" in name else value}
        if (isinstance(wanted, str) and wanted in forms) or (is_number(wanted) and wanted in typed):
            found.add(value)
    if len(found) > 1:
        raise UserError(
            f"{key}={wanted} could be any of {', '.join(map(repr, sorted(found)))}. Give more digits."
        )
    return found
