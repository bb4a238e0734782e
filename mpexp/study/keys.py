"""Records by their settings: values, groups, axes and labels."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeVar

from mpexp.inputs.errors import UserError, near
from mpexp.store.records import Stored, StoredRun

S = TypeVar("S", bound=Stored)

GROUPS = ("algo", "data", "data.source", "loss", "penalty")
LENGTH = ("iters", "tol")  # they say where a run ends, and not what it is
OLDER = "algo.older code"  # among the settings of a run whose code has since been edited
METHOD = ("algo.", *LENGTH)
FIELDS = {
    "status": "status",
    "run_id": "id",
    "bounds": "bounds_asked",
    "timeout": "timeout",
    "record.every": "every",
    "record.iterates": "has_iterates",
    "data.n": "n",
    "data.d": "d",
    "data.ratio": "ratio",
    "lambda": "lam",
    "lambda_ratio": "lambda_ratio",
}
UNSAID = {"intercept": False, "data.standardize": False}  # not stored at these values
ABSENT: Any = object()
SYMBOLS = {"data.d": "d", "data.n": "n", "data.ratio": "d/n", "lambda": "λ", "lambda_ratio": "λ/λmax"}


def stored_key(key: str) -> str:
    return f"{key}.name" if key in GROUPS else key


def short(key: str) -> str:
    return key.removesuffix(".name").removeprefix("data.")


def value_of(record: Stored, key: str) -> Any:
    value = record.settings.get(key, ABSENT)
    if value is ABSENT:
        return getattr(record, FIELDS[key], ABSENT) if key in FIELDS else UNSAID.get(key, ABSENT)
    return tuple(value) if isinstance(value, list) else value


def known_key(records: Sequence[Stored], key: str) -> str:
    known = {*FIELDS, *UNSAID}.union(*(record.settings for record in records))
    if stored_key(key) not in known:
        known = {name.removesuffix(".name") for name in known}
        raise UserError(
            f"No stored run has the key {key}.{near(key, known).replace('mpexp run --cfg job', 'mpexp list')}"
        )
    return stored_key(key)


def in_order(value: Any) -> tuple[int, float, str]:
    return (0, value, "") if isinstance(value, int | float) else (1, 0, str(value))


def by(records: Iterable[S], key: str) -> dict[Any, list[S]]:
    """Groups with one value of this setting, in its order."""
    groups = defaultdict(list)
    for record in records:
        groups[value_of(record, key)].append(record)
    return dict(sorted(groups.items(), key=lambda item: in_order(item[0])))


def settings_along(record: Stored, keys: Collection[str]) -> dict[str, Any]:
    """Along n under data.ratio, it is the ratio that stays fixed, and not d."""
    if record.ratio is None or not {"data.n", "data.ratio"} & set(keys):
        return record.settings
    return {key: value for key, value in record.settings.items() if key != "data.d"} | {
        "data.ratio": record.ratio
    }


def split(records: Iterable[S], ignoring: Collection[str]) -> list[list[S]]:
    """Groups that agree on every setting but these. A name ending in a dot stands for all under it."""
    prefixes = tuple(name for name in ignoring if name.endswith("."))
    groups = defaultdict(list)
    for record in records:
        items = settings_along(record, ignoring).items()
        groups[
            repr([item for item in items if item[0] not in ignoring and not item[0].startswith(prefixes)])
        ].append(record)
    return list(groups.values())


def varied(records: Iterable[Stored]) -> list[str]:
    """The settings that differ among the records that have them."""
    seen = defaultdict(set)
    for record in records:
        for key, value in record.settings.items():
            seen[key].add(repr(value))
    return [key for key, values in seen.items() if len(values) > 1]


def axis(records: Sequence[Stored], key: str) -> tuple[str, ...]:
    """The key, then those that move with it: one to one, or as the keys of the part that it names."""
    having = [record for record in records if value_of(record, key) is not ABSENT]
    values = [repr(value_of(record, key)) for record in having]
    settings = [settings_along(record, [key]) for record in having]
    part = key.rpartition(".")[0] + "." if key.endswith((".name", ".path")) else None
    tied = []
    for other in sorted(set().union(*settings) - {key, "seed", OLDER, *LENGTH}):
        others = [repr(each.get(other, ABSENT)) for each in settings]
        follows = len(set(zip(values, others, strict=True))) == len(set(values))
        one_to_one = len(set(others)) == len(set(values)) > 1 and all(other in each for each in settings)
        alike = other.startswith("algo.") == key.startswith(
            "algo."
        )  # a method is never part of a problem's axis
        if follows and alike and len(set(others)) > 1 and (one_to_one or (part and other.startswith(part))):
            tied.append(other)
    return key, *tied


def axes(records: Sequence[Stored]) -> list[tuple[str, ...]]:
    """Every key along which some of the records differ, all else being equal."""
    first = ["data.ratio", "data.d", "data.n", "lambda", "lambda_ratio"]
    if records and all(record.ratio is not None for record in records):
        first.remove("data.d")
    keys = [key for key in varied(records) if key not in ("data.d", "seed", "algo.name", OLDER, *LENGTH)]
    choices = [key for key in keys if key.endswith((".name", ".path"))]
    found: list[tuple[str, ...]] = []
    for key in dict.fromkeys([*choices, *first, *keys]):
        if key.endswith(("_target_", ".content")) or (key in first[-2:] and key not in keys):
            continue
        if not any(key in other for other in found) and along(records, tied := axis(records, key)):
            found.append(tied)
    return sorted(found, key=lambda tied: tied[0] in choices)


def along(records: Sequence[S], *tied: tuple[str, ...]) -> list[list[S]]:
    """The groups that differ along each of these axes, and otherwise only in the seed."""
    having = [r for r in records if all(keys[0] in settings_along(r, keys) for keys in tied)]
    groups = split(having, {"seed", *LENGTH}.union(*tied))
    return [group for group in groups if all(len(by(group, keys[0])) > 1 for keys in tied)]


def rounded(value: Any, exact: bool = False) -> str:
    if isinstance(value, float):
        return repr(value) if exact else f"{value:.3g}"
    return str(value).lower() if isinstance(value, bool) else "null" if value is None else str(value)


def texts(values: Iterable[Any]) -> dict[Any, str]:
    """Rounded, unless two would then look the same."""
    distinct = list(dict.fromkeys(values))
    exact = len(set(map(rounded, distinct))) < len(distinct)
    return {value: rounded(value, exact) for value in distinct}


def labels(runs: Sequence[StoredRun], without: Collection[str] = ()) -> dict[StoredRun, str]:
    """The method, with whatever tells it from its variants."""
    shown = {run: [key for key in run.variant if key in run.settings and key not in without] for run in runs}
    text = texts(value_of(run, key) for run in runs for key in shown[run])

    def label(run: StoredRun) -> str:
        parts = [
            f"{key[5:]}={rounded(value) if isinstance(value := value_of(run, key), int) else text[value]}"
            for key in shown[run]
        ]
        parts += [run.settings[OLDER]] if OLDER in run.settings else []
        return f"{run.algo} ({', '.join(parts)})" if parts else run.algo

    return {run: label(run) for run in runs}


def standing(records: Sequence[S]) -> list[S]:
    """Of runs that differ only in where they end, the longest stands for the point."""

    def length(record: Stored) -> tuple[int, bool]:
        return (record.steps, record.status == "complete") if isinstance(record, StoredRun) else (0, True)

    return [max(group, key=length) for group in split(records, LENGTH)]
