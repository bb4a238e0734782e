"""Format keys, values, methods and problems as text for tables and legends."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from mpexp.analysis.grouping import SweepAxis, is_number, keys_on_axes, varying_keys
from mpexp.analysis.run_keys import LENGTH, Record, Run

SYMBOLS = {"data.d": "d", "data.n": "n", "data.ratio": "d/n", "lambda": "λ", "lambda_ratio": "λ/λmax"}
PLAIN = 1e-3, 1e5  # numbers between these are written without a power of ten
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def short_key(key: str) -> str:
    """Shorten a config key for display, so that data.noise becomes noise."""
    return key.removesuffix(".name").removeprefix("data.") if key != "data.content" else key


def key_symbol(key: str) -> str:
    """Return the symbol for a config key, such as λ, or else its short name."""
    return SYMBOLS.get(key, short_key(key))


def format_setting(value: Any, exact: bool = False) -> str:
    """Format a setting's value as the command line would take it, to three digits unless `exact`."""
    if isinstance(value, float):
        return repr(value) if exact else f"{value:.3g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)


def format_settings(values: Iterable[Any]) -> dict[Any, str]:
    """Format several values to three digits, or in full if two would then look the same."""
    distinct = list(dict.fromkeys(values))
    exact = len(set(map(format_setting, distinct))) < len(distinct)
    return {value: format_setting(value, exact) for value in distinct}


def _needs_a_power(value: float) -> bool:
    return value != 0 and not PLAIN[0] <= abs(value) < PLAIN[1]


def format_number(value: float, as_power: bool = False, more_digits: int = 0) -> str:
    """Format a number for a plot, such as 10⁻⁷ or 0.07, without matplotlib's slow mathematics."""
    if value == 0 or not (as_power or _needs_a_power(value)):
        is_whole = value == int(value) or (abs(value) >= 100 and not more_digits)
        return f"{value:.0f}" if is_whole else f"{value:.{3 + more_digits}g}"
    mantissa, power = f"{value:.{1 + more_digits}e}".split("e")
    mantissa = mantissa.rstrip("0").removesuffix(".")
    raised = "10" + str(int(power)).translate(RAISED)
    return raised if mantissa == "1" else f"{mantissa}×{raised}"


def format_tick_labels(values: Sequence[Any]) -> list[str]:
    """Format values in one style, with as many digits as are needed to tell them apart."""
    if all(map(is_number, values)):
        as_power = any(map(_needs_a_power, values))
        for more_digits in range(16):
            if len(set(shown := [format_number(value, as_power, more_digits) for value in values])) == len(
                values
            ):
                return shown
    return list(format_settings(values).values())


def method_labels(runs: Sequence[Run], axes: Collection[SweepAxis] = ()) -> dict[Run, str]:
    """Return each run's label: its method, and the keys that tell it from others off these axes."""
    shown = {}
    for run in runs:
        free = keys_on_axes(run, axes)
        shown[run] = [
            (key, value)
            for key, value in run.variant.keys
            if key in run.variant.distinguishing_keys and key not in free
        ]
    text = format_settings(value for items in shown.values() for _, value in items)

    def label(run: Run) -> str:
        parts = [
            f"{key.removeprefix('algo.')}={format_setting(value) if isinstance(value, int) else text[value]}"
            for key, value in shown[run]
        ]
        version = run.variant.version
        parts += filter(None, [run.variant.tuned, version.name if version else None])
        return f"{run.algo} ({', '.join(parts)})" if parts else run.algo

    return {run: label(run) for run in runs}


def label_with_unit(run: Run, label: str) -> str:
    """Add to a solver's label the unit in which its budget is counted."""
    return f"{label}, in {run.unit}" if run.unit else label


def distinguishing_keys(problems: Sequence[Record]) -> list[str]:
    """Return the keys that tell these records' problems apart, with choices of a part first."""
    keys = [
        key
        for key in varying_keys(problems)
        if key not in ("seed", *LENGTH) and not key.startswith("algo.") and not key.endswith("_target_")
    ]
    each = [dict(record.problem.keys) for record in problems]
    for pair in ("lambda", "lambda_ratio"), ("data.test",), ("data.seed",):  # keys that only some runs store
        given = [key for key in pair if any(key in settings for settings in each)]
        keys += [key for key in given if not all(key in settings for settings in each)]
    keys = [key for key in keys if not key.endswith(".content") or _is_ambiguous(each, key)]
    keys += [version.key for record in problems for version in record.problem.versions]
    return sorted(dict.fromkeys(keys), key=lambda key: not key.endswith(".name"))


def _is_ambiguous(each: list[dict[str, Any]], key: str) -> bool:
    """Whether two arrays or starts of one name and size differ."""
    naming = ("init", "data.d") if key == "init.content" else ("data.name", "data.n", "data.d")
    contents = defaultdict(set)
    for settings in each:
        if key in settings:
            contents[*(settings.get(name) for name in naming)].add(settings[key])
    return any(len(found) > 1 for found in contents.values())


def version_name(record: Record, key: str) -> str | None:
    """Return the name of a record's version for a key such as loss.content, if it has one."""
    return next((version.name for version in record.problem.versions if version.key == key), None)
