"""Axes → checked settings for each point of their product."""

import copy
import inspect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any, NamedTuple

from omegaconf import OmegaConf

from mpexp.config import catalog
from mpexp.config.catalog import Config, flatten
from mpexp.config.composer import PARTS, SOURCE, Composed, Composer, is_hydra_word, plain_errors
from mpexp.config.overrides import REMOVED, Axis, Given, Spaced, parse, single, spell
from mpexp.config.settings import Settings, checked
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError, near

LAMBDAS = ("lambda", "lambda_ratio")
WIDTHS = ("data.d", "data.ratio")
SIZES = ("n", "d", "m")  # whole numbers under `data` whose default may be null
Words = Sequence[str | Axis]


class Choice(NamedTuple):
    """One point of a sweep, and how it was asked for."""

    settings: Settings
    words: list[str]  # which give this point alone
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
    found: list[Choice] = []
    for name in axes["sweep"].values() if "sweep" in axes else [None]:
        chosen = axes | (
            {"sweep": single("sweep", None if name is REMOVED else name)} if "sweep" in axes else {}
        )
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
        theirs.applied |= _defaults(_compose(composer, list(zip(groups, values, strict=True))).config).keys()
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


def _defaults(config: Config) -> Config:
    """Every key that can be set. Some hold for any data, also where its YAML file does not list them."""
    common = {"data.standardize": False} | (
        {"data.ratio": None} if {"n", "d"} <= config["data"].keys() else {}
    )
    for prefix, node in ("data", config["data"]), (SOURCE, config["data"].get("source")):
        if isinstance(node, dict) and node.get("_target_") == catalog.shipped("data", "file")["_target_"]:
            common |= flatten(catalog.shipped("data", "file"), f"{prefix}.")
    return common | flatten(config)


def _points(composer: Composer, axes: dict[str, Axis], keys: Keys, optional: bool) -> Iterator[Choice]:
    groups = _groups(composer, axes)
    for group_values in product(*(axis.values() for axis in groups)):
        chosen = list(zip(groups, group_values, strict=True))
        base = _compose(composer, chosen)
        defaults = _defaults(base.config)
        chosen = [
            (axis, choice) for axis, choice in chosen if axis.key != SOURCE or "source" in base.config["data"]
        ]
        plain = [
            axis for axis in axes.values() if axis not in groups and (axis.key in defaults or axis.prefix)
        ]
        keys.known |= defaults.keys()
        keys.applied |= {axis.key for axis in plain} | {axis.key for axis, _ in chosen}
        for values in product(*(axis.values() for axis in plain)):
            fitted = [
                (axis, _fitted(axis.key, value, defaults)) for axis, value in zip(plain, values, strict=True)
            ]
            config = _assigned(base, {axis.key: value for axis, value in fitted})
            instances = {
                axis.key: value.instance for axis, value in chosen + fitted if isinstance(value, Given)
            }
            words = [spell(axis.prefix + axis.key, value) for axis, value in chosen + fitted]
            words += [word for _, value in chosen if isinstance(value, Given) for word in value.words]
            changed = [axis.key for axis, value in fitted if value != defaults.get(axis.key)]
            changed += [key for _, value in chosen if isinstance(value, Given) for key in value.changed]
            changed = [
                key for key in dict.fromkeys(changed) if key.startswith("algo.") and key != "algo.name"
            ]
            for each, each_words in _repeated(config, words):
                _warn_of_idle_keys(composer, each, [axis.key for axis in plain if axis.key not in defaults])
                yield Choice(
                    checked(_resolved(each), instances), each_words, changed, optional, base.launcher
                )


def _warn_of_idle_keys(composer: Composer, config: Config, added: list[str]) -> None:
    for key in added:
        if key.partition(".")[0] not in PARTS and "${" + key not in str(config):
            composer.tell(f"warning: nothing reads the added key {key}.")


def _fitted(key: str, value: Any, defaults: Config) -> Any:
    """1e6 and 31.6 from logspace are whole numbers where the key is one."""
    if value is REMOVED:
        return _without(key, defaults)
    if not isinstance(value, float):
        return value
    is_size = key == "iters" or (key.startswith("data.") and key.rpartition(".")[2] in SIZES)
    is_whole = is_size or (type(defaults.get(key)) is int and key not in LAMBDAS)
    # A user's `step: 1` may well mean a real number: then the sweep's ends tell.
    if is_whole and (value.is_integer() or (isinstance(value, Spaced) and (is_size or value.whole_ends))):
        return round(value)
    return float(value)


def _without(key: str, defaults: Config) -> Any:
    """What ~key leaves: the default of the part's class, or of mpexp's own config."""
    group, _, name = key.rpartition(".")
    if key.partition(".")[0] not in PARTS:
        return flatten(catalog.shipped(".", "config")).get(key)
    parameter = inspect.signature(catalog.locate(defaults[f"{group}._target_"])).parameters.get(name)
    if parameter and parameter.default is parameter.empty:
        raise UserError(f"~{key}: its class has no default for it. Give a value.")
    return parameter.default if parameter else None


def _assigned(base: Composed, values: Config) -> Config:
    config = copy.deepcopy(base.config)
    if any(values.get(key) is not None for key in LAMBDAS):
        config |= dict.fromkeys(LAMBDAS)
    if (
        values.get("data.d") is not None
        and "ratio" not in base.config["data"]
        and values.get("data.ratio") is not None
    ):
        raise UserError("Give data.d or data.ratio, not both.")
    for key, value in values.items():
        *parents, last = key.split(".")
        node = config
        for parent in parents:
            node = node.setdefault(parent, {})
            if not isinstance(node, dict):
                raise UserError(f"Cannot set {key}: {parent} is a value, and has no keys.")
        node[last] = "array" if isinstance(value, Given) else value
    if config["out"] is None:
        config["out"] = f"outputs/{base.sweep_name or 'default'}"
    return config


def _repeated(config: Config, words: list[str]) -> Iterator[tuple[Config, list[str]]]:
    repeats = checks.whole("repeats", config["repeats"])
    if repeats == 1:
        yield config, words
        return
    first = checks.whole("seed", config["seed"], least=0)
    kept = [word for word in words if not word.startswith(("seed=", "repeats="))]
    for seed in range(first, first + repeats):
        yield config | {"seed": seed, "repeats": 1}, [*kept, f"seed={seed}", "repeats=1"]


def _resolved(config: Config) -> Config:
    if not any("${" in str(value) or value == "???" for value in flatten(config).values()):
        return config
    with plain_errors():
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True, throw_on_missing=True)
    return dict(resolved)
