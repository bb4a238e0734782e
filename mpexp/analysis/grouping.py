"""Group stored runs by their settings. Panels, curves and the cells of tables all come from here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mpexp._internal.errors import UserError, suggest_key
from mpexp.analysis.run_keys import LENGTH, R, Record, Run

GROUPS = ("algo", "data", "data.source", "loss", "penalty")
SIZES_FIRST = ("data.ratio", "data.d", "data.n", "lambda", "lambda_ratio")  # axes are tried in this order


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def sort_key(value: Any) -> tuple[int, float, str]:
    """Return a key that sorts numbers first, and then everything else as text."""
    return (0, value, "") if isinstance(value, int | float) else (1, 0, str(value))


@dataclass(frozen=True)
class SweepAxis:
    """A setting along which records differ, with the settings that change together with it."""

    key: str
    tied: tuple[str, ...] = ()
    numbers_only: bool = False  # where another method has a key of this name for a text

    @property
    def keys(self) -> tuple[str, ...]:
        return self.key, *self.tied

    @property
    def is_choice(self) -> bool:
        """Whether the key chooses a part or a file."""
        return self.key.endswith((".name", ".path"))

    def applies_to(self, record: Record) -> bool:
        return self.key in record.values and (not self.numbers_only or is_number(record.values[self.key]))

    def split(self, records: Iterable[R]) -> dict[Any, list[R]]:
        """Group the records that have this key by its value, in sorted order."""
        found = defaultdict(list)
        for record in records:
            if self.applies_to(record):
                found[record.values[self.key]].append(record)
        return {value: found[value] for value in sorted(found, key=sort_key)}


METHODS = SweepAxis("algo.name")


def keys_on_axes(record: Record, axes: Iterable[SweepAxis]) -> set[str]:
    """Return the keys of a record that these axes let vary."""
    return {key for axis in axes if axis.applies_to(record) or not axis.numbers_only for key in axis.keys}


def group_records(
    records: Iterable[R], *axes: SweepAxis, methods: bool = False, seeds: bool = True
) -> list[list[R]]:
    """Group records that differ only along these axes and in length.

    If asked, they may also differ in the method and in the seed.
    """
    found = defaultdict(list)
    for record in records:
        free = keys_on_axes(record, axes)
        variant = None if methods else record.variant.without(free)
        seed = None if seeds or "seed" in free else record.seed
        found[record.problem.without(free), variant, seed].append(record)
    return list(found.values())


def longest_runs(runs: Iterable[Run]) -> list[Run]:
    """Of runs that differ only in `iters` or `tol`, keep the longest."""
    return [
        max(same, key=lambda run: (run.steps, run.status == "complete"))
        for same in group_records(runs, seeds=False)
    ]


def varying_keys(records: Iterable[Record]) -> list[str]:
    """Return the settings that differ among these records, and the parts that have several versions."""
    seen = defaultdict(set)
    for record in records:
        for key, value in record.keys_along(()).items():
            seen[key].add(value)
        for key in ("seed", *LENGTH):
            if key in record.settings:
                seen[key].add(record.settings[key])
    return sorted(key for key, values in seen.items() if len(values) > 1)


def stored_key(records: Sequence[Record], key: str) -> str:
    """Return a user's key as stored records spell it, or raise an error if none has it."""
    stored = f"{key}.name" if key in GROUPS else key
    if not any(stored in record.values for record in records):
        known = {name.removesuffix(".name") for record in records for name in record.values}
        hint = suggest_key(key, known).replace("mpexp run --cfg job", "mpexp list")
        raise UserError(f"No stored run has the key {key}.{hint}")
    return stored


def sweep_axis(records: Sequence[Record], key: str) -> SweepAxis:
    """Return the axis of a key, with the keys that move together with it or belong to its part."""
    axis = SweepAxis(key, numbers_only=_is_shared_with_texts(records, key))
    having = [record for record in records if axis.applies_to(record)]
    values = [record.values[key] for record in having]
    settings = [dict((*record.variant.keys, *record.problem.keys_along([key]))) for record in having]
    part = key.rpartition(".")[0] + "." if axis.is_choice else None
    tied = []
    for other in sorted(set().union(*settings) - {key}):
        if other.startswith("algo.") != key.startswith("algo."):  # a method is never part of a problem's axis
            continue
        if other == "data.content" and not key.startswith("data."):
            continue
        others = [(other in each, each.get(other)) for each in settings]
        follows = len(set(zip(values, others, strict=True))) == len(set(values))
        is_one_to_one = len(set(others)) == len(set(values)) and all(present for present, _ in others)
        is_its_key = part is not None and other.startswith(part)
        if follows and len(set(others)) > 1 and (is_one_to_one or is_its_key):
            tied.append(other)
    return SweepAxis(key, tuple(tied), axis.numbers_only)


def _is_shared_with_texts(records: Sequence[Record], key: str) -> bool:
    numeric, texts = set[str](), set[str]()
    for record in records:
        if key.startswith("algo.") and key in record.values:
            (numeric if is_number(record.values[key]) else texts).add(record.values["algo.name"])
    return bool(numeric and texts and not numeric & texts)


def swept_axes(records: Sequence[Record]) -> list[SweepAxis]:
    """Return every axis along which records differ, all else being equal.

    Choices of a method, data set, loss or penalty come last.
    """
    differing = [key for key in varying_keys(records) if key not in ("data.d", "seed", "algo.name", *LENGTH)]
    sizes = [key for key in SIZES_FIRST if key in differing or not key.startswith("lambda")]
    if all(record.ratio is not None for record in records):
        sizes.remove("data.d")
    choices = [key for key in differing if SweepAxis(key).is_choice]
    found: list[SweepAxis] = []
    for key in dict.fromkeys([*choices, *sizes, *differing]):
        if key.endswith(("_target_", ".content")) or any(key in other.keys for other in found):
            continue
        if records_along(records, axis := sweep_axis(records, key)):
            found.append(axis)
    return sorted(found, key=lambda axis: axis.is_choice)


def records_along(records: Collection[R], *axes: SweepAxis) -> list[R]:
    """Return the records that belong to a sweep along each of these axes."""
    having = [r for r in records if all(axis.key in r.keys_along(axis.keys) for axis in axes)]
    swept = (
        group for group in group_records(having, *axes) if all(len(axis.split(group)) > 1 for axis in axes)
    )
    return [record for group in swept for record in group]
