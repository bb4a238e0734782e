"""Expand the values of a sweep into checked settings for each point of its grid."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any, NamedTuple

from mpexp._internal import checks
from mpexp._internal.errors import UserError, suggest_key
from mpexp.config.assignment import (
    LAMBDAS,
    apply_overrides,
    coerce_value,
    resolve_interpolations,
    settable_keys,
)
from mpexp.config.catalog import Config, flatten
from mpexp.config.checking import check_config
from mpexp.config.class_files import class_config, is_class_in_file
from mpexp.config.composer import PARTS, SOURCE, ComposedConfig, ConfigComposer, is_hydra_override
from mpexp.config.overrides import REMOVED, Override, PythonValue, parse_override, single_override
from mpexp.config.settings import Settings

WIDTHS = ("data.d", "data.ratio")
Overrides = Sequence[str | Override]


class GridPoint(NamedTuple):
    """The settings of one point of a sweep, and the overrides that ask for it alone."""

    settings: Settings
    asked: Config  # the values that give this point alone
    changed: list[str]  # the method's keys whose value is not their YAML file's
    optional: bool  # its method was chosen by a named sweep, not by the user
    launcher: tuple[str, ...]


@dataclass
class KeyUsage:
    """Tracks which config keys exist and which were applied, so that a key with no effect is refused."""

    known: set[str] = field(default_factory=set)
    applied: set[str] = field(default_factory=set)

    def require(self, keys: set[str], where: str = "") -> None:
        for key in sorted(keys - self.applied):
            raise UserError(
                f"No chosen method, data or config has the key {key}{where}.{suggest_key(key, self.known)}"
            )


def expand_grid(
    composer: ConfigComposer,
    words: Overrides,
    multirun: bool,
    under: Overrides = (),
    used: set[str] | None = None,
) -> list[GridPoint]:
    """Return every point of a sweep. The overrides `words` win over `under`, and both win over a named sweep.

    A key that no point has is an error, unless `used` is given: the keys that applied are added to it.
    """
    given = parse_overrides(composer, words)
    axes, keys = (
        _merge_overrides(given, parse_overrides(composer, under)),
        KeyUsage(applied=set() if used is None else used),
    )
    if "measures" in axes and axes["measures"].count > 1:
        raise UserError("measures is a list, and is never swept. Write 'measures=[first,second]'.")
    found: list[GridPoint] = []
    for name in axes["sweep"].values() if "sweep" in axes else [None]:
        chosen = dict(axes)
        if "sweep" in axes:
            chosen["sweep"] = single_override("sweep", None if name is REMOVED else name)
        first = _compose_groups(composer, [(axis, axis.first) for axis in _group_overrides(composer, chosen)])
        swept = [key for key, axis in given.items() if axis.swept]
        if swept and not (multirun or first.is_sweep):
            raise UserError(
                f"{swept[0]} has several values. Add -m to sweep them, or quote a text: \"key='a,b'\"."
            )
        in_file = parse_overrides(composer, first.sweep_words)
        merged = _merge_overrides(chosen, in_file)
        limit, repeats = (
            checks.whole_number(key, merged[key].first if key in merged else flatten(first.config)[key])
            for key in ("limits.points", "repeats")
        )
        count = len(found) + repeats * prod(axis.count for axis in merged.values())
        checks.within_limit("The number of points in the sweep", count, "points", limit)
        found += _grid_points(composer, merged, keys, given, optional="algo" not in axes and "algo" in merged)
        if unused := (in_file.keys() & merged.keys()) - keys.applied - given.keys():
            _check_sweep_file(
                composer, unused, {key: chosen[key] for key in chosen if key not in PARTS} | in_file, keys
            )
    if used is None:
        keys.require(set(given))
    return found


def _check_sweep_file(
    composer: ConfigComposer, unused: set[str], own: dict[str, Override], keys: KeyUsage
) -> None:
    """Refuse a key in a sweep's file, unless the command line has replaced its method or data."""
    theirs, groups = KeyUsage(known=set(keys.known)), _group_overrides(composer, own)
    for values in product(*(axis.values() for axis in groups)):
        theirs.applied |= settable_keys(
            _compose_groups(composer, list(zip(groups, values, strict=True))).config
        ).keys()
    theirs.require(unused, ", which the sweep's file names")
    composer.tell(
        f"The sweep's {', '.join(sorted(unused))} does not apply to these choices, and is left out."
    )


def parse_overrides(composer: ConfigComposer, words: Overrides) -> dict[str, Override]:
    """Parse command-line words into an override for each key."""
    axes: list[Override] = []
    for word in words:
        if not is_hydra_override(word):
            axes += (
                [word]
                if isinstance(word, Override)
                else parse_override(word, composer.parser).split_dictionary()
            )
    return {axis.key: axis for axis in axes}


def _group_overrides(composer: ConfigComposer, axes: dict[str, Override]) -> list[Override]:
    return [axis for axis in axes.values() if composer.options(axis.key)]


def _merge_overrides(top: dict[str, Override], bottom: dict[str, Override]) -> dict[str, Override]:
    """Merge two sets of overrides. `top` wins, even with `lambda` against `lambda_ratio`."""
    hidden = [
        key
        for pair in (LAMBDAS, WIDTHS)
        for key in pair
        if any(name in top and top[name].first not in (None, REMOVED) for name in pair)
    ]
    return {key: axis for key, axis in bottom.items() if key not in hidden} | top


def _compose_groups(composer: ConfigComposer, groups: list[tuple[Override, Any]]) -> ComposedConfig:
    for axis, choice in groups:
        checks.scalar(axis.key, choice)
        if choice is REMOVED and axis.key in PARTS:
            raise UserError(f"~{axis.key}: every run needs one. Choose another with {axis.key}=…")
    nodes = {axis.key: choice.node for axis, choice in groups if isinstance(choice, PythonValue)}
    nodes |= {
        axis.key: class_config(choice)
        for axis, choice in groups
        if axis.key in PARTS and is_class_in_file(choice)
    }
    named = sorted(
        (axis.prefix + axis.key, choice)
        for axis, choice in groups
        if axis.key not in nodes and choice is not REMOVED
    )
    composed = composer.compose(tuple(choice for choice in named if choice[0] != SOURCE))
    if SOURCE in dict(named) and "source" in composed.config["data"]:
        composed = composer.compose(tuple(named))
    return composed._replace(config=composed.config | nodes)


def _grid_points(
    composer: ConfigComposer,
    axes: dict[str, Override],
    keys: KeyUsage,
    given: Collection[str],
    optional: bool,
) -> Iterator[GridPoint]:
    groups = _group_overrides(composer, axes)
    each_choice = [
        list(zip(groups, values, strict=True)) for values in product(*(axis.values() for axis in groups))
    ]
    bases = [_compose_groups(composer, chosen) for chosen in each_choice]
    all_defaults = [settable_keys(base.config) for base in bases]
    for chosen, base, defaults in zip(each_choice, bases, all_defaults, strict=True):
        if "source" not in base.config["data"]:
            chosen = [(axis, choice) for axis, choice in chosen if axis.key != SOURCE]
        applying = [
            axis for axis in axes.values() if axis not in groups and (axis.key in defaults or axis.prefix)
        ]
        values_of = {
            axis: values
            for axis in applying
            if (values := _values_for_method(axis, defaults, all_defaults, is_given=axis.key in given))
        }
        keys.known |= defaults.keys()
        keys.applied |= {axis.key for axis in applying} | {axis.key for axis, _ in chosen}
        for each in product(*values_of.values()):
            plain = [
                (axis, coerce_value(axis.key, value, defaults))
                for axis, value in zip(values_of, each, strict=True)
            ]
            config = apply_overrides(base, {axis.key: value for axis, value in plain})
            _warn_of_unread_keys(
                composer, config, [axis.key for axis in values_of if axis.key not in defaults]
            )
            instances = {
                axis.key: value.instance for axis, value in chosen + plain if isinstance(value, PythonValue)
            }
            asked = {axis.prefix + axis.key: value for axis, value in chosen + plain}
            changed = _changed_method_keys(chosen, plain, defaults)
            for seeded in _repeats(config):
                settings = check_config(resolve_interpolations(config | seeded), instances)
                yield GridPoint(settings, asked | seeded, changed, optional, base.launcher)


def _value_type(value: Any) -> type | None:
    """Return bool, str or float for a value of that sort, and None for any other."""
    if isinstance(value, bool | str):
        return type(value)
    return float if isinstance(value, int | float) else None


def _values_for_method(
    axis: Override, defaults: Config, all_defaults: list[Config], is_given: bool
) -> list[Any]:
    """Return the swept values that suit a method, where a key takes numbers in one and text in another."""
    own = _value_type(defaults.get(axis.key))
    if own is None or not axis.key.startswith("algo."):
        return list(axis.values())
    others = {_value_type(each[axis.key]) for each in all_defaults if axis.key in each} - {own}

    # A sweep's file may set the key for a method that the command line has replaced.
    is_for_replaced_method = not is_given and axis.key == "algo.step"

    def is_anothers(value: Any) -> bool:
        return _value_type(value) not in (own, None) and (
            _value_type(value) in others or None in others or is_for_replaced_method
        )

    return [value for value in axis.values() if not is_anothers(value)]


def _changed_method_keys(
    chosen: list[tuple[Override, Any]], plain: list[tuple[Override, Any]], defaults: Config
) -> list[str]:
    changed = [axis.key for axis, value in plain if value != defaults.get(axis.key)]
    changed += [key for _, value in chosen if isinstance(value, PythonValue) for key in value.changed]
    return [key for key in dict.fromkeys(changed) if key.startswith("algo.") and key != "algo.name"]


def _warn_of_unread_keys(composer: ConfigComposer, config: Config, added: list[str]) -> None:
    for key in added:
        if key.partition(".")[0] not in PARTS and "${" + key not in str(config):
            composer.tell(f"warning: nothing reads the added key {key}.")


def _repeats(config: Config) -> list[Config]:
    """Return the keys that each repeat of a point changes."""
    repeats = checks.whole_number("repeats", config["repeats"])
    if repeats == 1:
        return [{}]
    first = checks.whole_number("seed", config["seed"], least=0)
    return [{"seed": seed, "repeats": 1} for seed in range(first, first + repeats)]
