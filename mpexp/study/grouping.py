"""The one grouping of records, from which panels, curves and the cells of tables all come."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mpexp.inputs.errors import UserError, near
from mpexp.study.places import LENGTH, R, Record, Run

GROUPS = ("algo", "data", "data.source", "loss", "penalty")
SIZES_FIRST = ("data.ratio", "data.d", "data.n", "lambda", "lambda_ratio")  # axes are tried in this order


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def in_order(value: Any) -> tuple[int, float, str]:
    return (0, value, "") if isinstance(value, int | float) else (1, 0, str(value))


@dataclass(frozen=True)
class Axis:
    """A key along which records differ, with the keys that move with it."""

    key: str
    tied: tuple[str, ...] = ()
    numbers_only: bool = False  # where another method has a key of this name for a text

    @property
    def keys(self) -> tuple[str, ...]:
        return self.key, *self.tied

    @property
    def is_choice(self) -> bool:
        """Whether it chooses a part or a file."""
        return self.key.endswith((".name", ".path"))

    def has(self, record: Record) -> bool:
        return self.key in record.values and (not self.numbers_only or is_number(record.values[self.key]))

    def by(self, records: Iterable[R]) -> dict[Any, list[R]]:
        """The records that have it, by its value, in order."""
        found = defaultdict(list)
        for record in records:
            if self.has(record):
                found[record.values[self.key]].append(record)
        return {value: found[value] for value in sorted(found, key=in_order)}


METHODS = Axis("algo.name")


def free_keys(record: Record, axes: Iterable[Axis]) -> set[str]:
    return {key for axis in axes if axis.has(record) or not axis.numbers_only for key in axis.keys}


def groups(records: Iterable[R], *axes: Axis, methods: bool = False, seeds: bool = True) -> list[list[R]]:
    """Records that differ only along these axes, in length and, if so asked, in the method and the seed."""
    found = defaultdict(list)
    for record in records:
        free = free_keys(record, axes)
        variant = None if methods else record.variant.apart_from(free)
        seed = None if seeds or "seed" in free else record.seed
        found[record.problem.apart_from(free), variant, seed].append(record)
    return list(found.values())


def standing(runs: Iterable[Run]) -> list[Run]:
    """Of runs that differ only in where they end, the longest stands for the point."""
    return [
        max(same, key=lambda run: (run.steps, run.status == "complete")) for same in groups(runs, seeds=False)
    ]


def varied(records: Iterable[Record]) -> list[str]:
    """The settings that differ among the records that have them, and the parts that have several versions."""
    seen = defaultdict(set)
    for record in records:
        for key, value in record.keys_along(()).items():
            seen[key].add(value)
        for key in ("seed", *LENGTH):
            if key in record.settings:
                seen[key].add(record.settings[key])
    return sorted(key for key, values in seen.items() if len(values) > 1)


def known_key(records: Sequence[Record], key: str) -> str:
    """As records have it."""
    stored = f"{key}.name" if key in GROUPS else key
    if not any(stored in record.values for record in records):
        known = {name.removesuffix(".name") for record in records for name in record.values}
        hint = near(key, known).replace("mpexp run --cfg job", "mpexp list")
        raise UserError(f"No stored run has the key {key}.{hint}")
    return stored


def axis_of(records: Sequence[Record], key: str) -> Axis:
    """A key moves with another one to one, or as a key of the part that the other names."""
    axis = Axis(key, numbers_only=_is_shared_with_texts(records, key))
    having = [record for record in records if axis.has(record)]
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
    return Axis(key, tuple(tied), axis.numbers_only)


def _is_shared_with_texts(records: Sequence[Record], key: str) -> bool:
    numeric, texts = set[str](), set[str]()
    for record in records:
        if key.startswith("algo.") and key in record.values:
            (numeric if is_number(record.values[key]) else texts).add(record.values["algo.name"])
    return bool(numeric and texts and not numeric & texts)


def swept_axes(records: Sequence[Record]) -> list[Axis]:
    """Every axis along which some records differ, all else being equal. Choices of a part come last."""
    differing = [key for key in varied(records) if key not in ("data.d", "seed", "algo.name", *LENGTH)]
    sizes = [key for key in SIZES_FIRST if key in differing or not key.startswith("lambda")]
    if all(record.ratio is not None for record in records):
        sizes.remove("data.d")
    choices = [key for key in differing if Axis(key).is_choice]
    found: list[Axis] = []
    for key in dict.fromkeys([*choices, *sizes, *differing]):
        if key.endswith(("_target_", ".content")) or any(key in other.keys for other in found):
            continue
        if along(records, axis := axis_of(records, key)):
            found.append(axis)
    return sorted(found, key=lambda axis: axis.is_choice)


def along(records: Collection[R], *axes: Axis) -> list[R]:
    """The records of those groups that do differ along each of these axes."""
    having = [r for r in records if all(axis.key in r.keys_along(axis.keys) for axis in axes)]
    swept = (group for group in groups(having, *axes) if all(len(axis.by(group)) > 1 for axis in axes))
    return [record for group in swept for record in group]
