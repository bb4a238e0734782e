"""Axes → checked settings for each point of their product."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any, NamedTuple

from mpexp.config.assignment import LAMBDAS, assigned, defaults_of, fitted, resolved
from mpexp.config.catalog import Config, flatten
from mpexp.config.checking import checked
from mpexp.config.composer import PARTS, SOURCE, Composed, Composer, is_hydra_word
from mpexp.config.overrides import REMOVED, Axis, Given, parse, single
from mpexp.config.settings import Settings
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError, near

WIDTHS = ("data.d", "data.ratio")
Words = Sequence[str | Axis]


class Choice(NamedTuple):
    """One point of a sweep, and how it was asked for."""

    settings: Settings
    asked: Config  # the values that give this point alone
    changed: list[str]  # the method's keys whose value is not their YAML file's
    optional: bool  # its method was chosen by a named sweep, not by the user
    launcher: tuple[str, ...]


@dataclass
class Keys:
    known: set[str] = field(default_factory=set)
    applied: set[str] = field(default_factory=set)

    def require(self, keys: set[str], where: str = "") -> None:
        for key in sorted(keys - self.applied):
            raise UserError(
                f"No chosen method, data or config has the key {key}{where}.{near(key, self.known)}"
            )


def choices(
    composer: Composer, words: Words, multirun: bool, under: Words = (), used: set[str] | None = None
) -> list[Choice]:
    """`words` win over `under`, and both over a named sweep.

    A key that no point has is an error, unless `used` is given: the keys that applied are added to it.
    """
    given = axes_of(composer, words)
    axes, keys = _over(given, axes_of(composer, under)), Keys(applied=set() if used is None else used)
    if "measures" in axes and axes["measures"].count > 1:
        raise UserError("measures is a list, and is never swept. Write 'measures=[first,second]'.")
    found: list[Choice] = []
    for name in axes["sweep"].values() if "sweep" in axes else [None]:
        chosen = dict(axes)
        if "sweep" in axes:
            chosen["sweep"] = single("sweep", None if name is REMOVED else name)
        first = _compose(composer, [(axis, axis.first) for axis in _groups(composer, chosen)])
        swept = [key for key, axis in given.items() if axis.swept]
        if swept and not (multirun or first.is_sweep):
            raise UserError(
                f"{swept[0]} has several values. Add -m to sweep them, or quote a text: \"key='a,b'\"."
            )
        in_file = axes_of(composer, first.sweep_words)
        merged = _over(chosen, in_file)
        limit, repeats = (
            checks.whole(key, merged[key].first if key in merged else flatten(first.config)[key])
            for key in ("limits.points", "repeats")
        )
        count = len(found) + repeats * prod(axis.count for axis in merged.values())
        checks.within_limit("The number of points in the sweep", count, "points", limit)
        found += _points(composer, merged, keys, optional="algo" not in axes and "algo" in merged)
        if unused := (in_file.keys() & merged.keys()) - keys.applied - given.keys():
            _check_sweep_file(
                composer, unused, {key: chosen[key] for key in chosen if key not in PARTS} | in_file, keys
            )
    if used is None:
        keys.require(set(given))
    return found


def _check_sweep_file(composer: Composer, unused: set[str], own: dict[str, Axis], keys: Keys) -> None:
    """A key may be for a method or data that the command line has replaced. Any other is a mistake."""
    theirs, groups = Keys(known=set(keys.known)), _groups(composer, own)
    for values in product(*(axis.values() for axis in groups)):
        theirs.applied |= defaults_of(
            _compose(composer, list(zip(groups, values, strict=True))).config
        ).keys()
    theirs.require(unused, ", which the sweep's file names")
    composer.tell(
        f"The sweep's {', '.join(sorted(unused))} does not apply to these choices, and is left out."
    )


def axes_of(composer: Composer, words: Words) -> dict[str, Axis]:
    axes: list[Axis] = []
    for word in words:
        if not is_hydra_word(word):
            axes += [word] if isinstance(word, Axis) else parse(word, composer.parser).by_key()
    return {axis.key: axis for axis in axes}


def _groups(composer: Composer, axes: dict[str, Axis]) -> list[Axis]:
    return [axis for axis in axes.values() if composer.options(axis.key)]


def _over(top: dict[str, Axis], bottom: dict[str, Axis]) -> dict[str, Axis]:
    """Of two keys that say one thing, the upper hides the lower."""
    hidden = [
        key
        for pair in (LAMBDAS, WIDTHS)
        for key in pair
        if any(name in top and top[name].first not in (None, REMOVED) for name in pair)
    ]
    return {key: axis for key, axis in bottom.items() if key not in hidden} | top


def _compose(composer: Composer, groups: list[tuple[Axis, Any]]) -> Composed:
    for axis, choice in groups:
        checks.single(axis.key, choice)
        if choice is REMOVED and axis.key in PARTS:
            raise UserError(f"~{axis.key}: every run needs one. Choose another with {axis.key}=…")
    named = sorted(
        (axis.prefix + axis.key, choice)
        for axis, choice in groups
        if not isinstance(choice, Given) and choice is not REMOVED
    )
    composed = composer.compose(tuple(choice for choice in named if choice[0] != SOURCE))
    if SOURCE in dict(named) and "source" in composed.config["data"]:
        composed = composer.compose(tuple(named))
    nodes = {axis.key: choice.node for axis, choice in groups if isinstance(choice, Given)}
    return composed._replace(config=composed.config | nodes)


def _points(composer: Composer, axes: dict[str, Axis], keys: Keys, optional: bool) -> Iterator[Choice]:
    groups = _groups(composer, axes)
    each_choice = [
        list(zip(groups, values, strict=True)) for values in product(*(axis.values() for axis in groups))
    ]
    bases = [_compose(composer, chosen) for chosen in each_choice]
    all_defaults = [defaults_of(base.config) for base in bases]
    for chosen, base, defaults in zip(each_choice, bases, all_defaults, strict=True):
        if "source" not in base.config["data"]:
            chosen = [(axis, choice) for axis, choice in chosen if axis.key != SOURCE]
        applying = [
            axis for axis in axes.values() if axis not in groups and (axis.key in defaults or axis.prefix)
        ]
        values_of = {
            axis: values for axis in applying if (values := _own_values(axis, defaults, all_defaults))
        }
        keys.known |= defaults.keys()
        keys.applied |= {axis.key for axis in applying} | {axis.key for axis, _ in chosen}
        for each in product(*values_of.values()):
            plain = [
                (axis, fitted(axis.key, value, defaults)) for axis, value in zip(values_of, each, strict=True)
            ]
            config = assigned(base, {axis.key: value for axis, value in plain})
            _warn_of_idle_keys(composer, config, [axis.key for axis in values_of if axis.key not in defaults])
            instances = {
                axis.key: value.instance for axis, value in chosen + plain if isinstance(value, Given)
            }
            asked = {axis.prefix + axis.key: value for axis, value in chosen + plain}
            changed = _changed(chosen, plain, defaults)
            for seeded in _repeats(config):
                settings = checked(resolved(config | seeded), instances)
                yield Choice(settings, asked | seeded, changed, optional, base.launcher)


def _kind(value: Any) -> type | None:
    """Of a value, or of a key by its default. None may be anything."""
    if isinstance(value, bool | str):
        return type(value)
    return float if isinstance(value, int | float) else None


def _own_values(axis: Axis, defaults: Config, all_defaults: list[Config]) -> list[Any]:
    """Two methods may have a key of one name, for a number and for a text. Each gets its own kind."""
    own = _kind(defaults.get(axis.key))
    if own is None or not axis.key.startswith("algo."):
        return list(axis.values())
    others = {_kind(each[axis.key]) for each in all_defaults if axis.key in each} - {own}

    def is_anothers(value: Any) -> bool:
        return _kind(value) not in (own, None) and (_kind(value) in others or None in others)

    return [value for value in axis.values() if not is_anothers(value)]


def _changed(chosen: list[tuple[Axis, Any]], plain: list[tuple[Axis, Any]], defaults: Config) -> list[str]:
    changed = [axis.key for axis, value in plain if value != defaults.get(axis.key)]
    changed += [key for _, value in chosen if isinstance(value, Given) for key in value.changed]
    return [key for key in dict.fromkeys(changed) if key.startswith("algo.") and key != "algo.name"]


def _warn_of_idle_keys(composer: Composer, config: Config, added: list[str]) -> None:
    for key in added:
        if key.partition(".")[0] not in PARTS and "${" + key not in str(config):
            composer.tell(f"warning: nothing reads the added key {key}.")


def _repeats(config: Config) -> list[Config]:
    """What each repeat changes."""
    repeats = checks.whole("repeats", config["repeats"])
    if repeats == 1:
        return [{}]
    first = checks.whole("seed", config["seed"], least=0)
    return [{"seed": seed, "repeats": 1} for seed in range(first, first + repeats)]
