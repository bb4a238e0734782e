"""Axes → one plain config for each point of their product."""

import copy
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import product
from math import prod
from typing import Any, NamedTuple

from omegaconf import OmegaConf

from mpexp import checks
from mpexp.catalog import Config, flatten
from mpexp.errors import UserError
from mpexp.experiment.composer import SOURCE, Composed, Composer, plain_errors
from mpexp.experiment.overrides import Axis, Spaced, parse, single, spell

LAMBDAS = ("lambda", "lambda_ratio")
SIZES = ("n", "d", "m")  # whole numbers under `data` whose default may be null


class Setting(NamedTuple):
    config: Config
    words: list[str]  # which give this point alone
    changed: list[str]  # keys whose value is not their YAML file's
    optional: bool  # its method was chosen by a named sweep, not by the user


def is_hydra_word(word: str) -> bool:
    return word.lstrip("+~").startswith(("hydra.", "hydra/"))


def settings(
    composer: Composer,
    words: Sequence[str],
    multirun: bool,
    under: Sequence[str] = (),
    used: set[str] | None = None,
) -> list[Setting]:
    """`words` win over `under`, and both over a named sweep.

    A key that no point has is an error, unless `used` is given: the keys that applied are added to it.
    """
    given = _axes(composer, [word for word in words if not is_hydra_word(word)])
    if not multirun and "sweep" not in given and (swept := [key for key in given if given[key].swept]):
        raise UserError(
            f"{swept[0]} has several values. Add -m to sweep them, or quote a text: \"key='a,b'\"."
        )
    axes, known = _over(given, _axes(composer, under)), set[str]()
    applied = set[str]() if used is None else used
    found: list[Setting] = []
    for name in axes["sweep"].values() if "sweep" in axes else [None]:
        chosen = axes | ({"sweep": single("sweep", name)} if "sweep" in axes else {})
        first = _compose(
            composer, [(axis, axis.first) for axis in chosen.values() if composer.options(axis.key)]
        )
        merged = _over(chosen, _axes(composer, first.sweep_words))
        limit, repeats = (
            checks.whole(key, merged[key].first if key in merged else flatten(first.config)[key])
            for key in ("limits.points", "repeats")
        )
        count = len(found) + repeats * prod(axis.count for axis in merged.values())
        checks.within_limit("The number of points in the sweep", count, "points", limit)
        found += _points(
            composer, list(merged.values()), applied, known, "algo" not in axes and "algo" in merged
        )
    for key in given.keys() - applied if used is None else ():
        near = get_close_matches(key, known, n=1, cutoff=0.7)
        siblings = sorted(k for k in known if k.split(".")[0] == key.split(".")[0] and not k.endswith("_"))
        hint = f"Did you mean {near[0]}?" if near else f"See {', '.join(siblings) or 'mpexp run --cfg job'}."
        raise UserError(f"No chosen method, data or config has the key {key}. {hint}")
    return found


def _axes(composer: Composer, words: Sequence[str]) -> dict[str, Axis]:
    return {axis.key: axis for axis in (parse(word, composer.parser) for word in words)}


def _over(top: dict[str, Axis], bottom: dict[str, Axis]) -> dict[str, Axis]:
    hidden = LAMBDAS if any(key in top and top[key].first is not None for key in LAMBDAS) else ()
    return {key: axis for key, axis in bottom.items() if key not in hidden} | top


def _compose(composer: Composer, groups: list[tuple[Axis, Any]]) -> Composed:
    for axis, choice in groups:
        checks.single(axis.key, choice)
    choices = sorted((axis.prefix + axis.key, choice) for axis, choice in groups)
    composed = composer.compose(tuple(choice for choice in choices if choice[0] != SOURCE))
    nested = SOURCE in dict(choices) and "source" in composed.config["data"]
    return composer.compose(tuple(choices)) if nested else composed


def _points(
    composer: Composer, axes: list[Axis], used: set[str], known: set[str], optional: bool
) -> Iterator[Setting]:
    groups = [axis for axis in axes if composer.options(axis.key)]
    for choices in product(*(axis.values() for axis in groups)):
        chosen = list(zip(groups, choices, strict=True))
        base, sweep_name, _ = _compose(composer, chosen)
        defaults = flatten(base)
        known.update(defaults)
        chosen = [(axis, choice) for axis, choice in chosen if axis.key != SOURCE or "source" in base["data"]]
        plain = [axis for axis in axes if axis not in groups and (axis.key in defaults or axis.prefix)]
        used |= {axis.key for axis in plain} | {axis.key for axis, _ in chosen}
        for values in product(*(axis.values() for axis in plain)):
            config = copy.deepcopy(base)
            set_here = {
                axis.key: _fitted(axis.key, v, defaults) for axis, v in zip(plain, values, strict=True)
            }
            if any(set_here.get(key) is not None for key in LAMBDAS):
                config |= dict.fromkeys(LAMBDAS)
            for key, value in set_here.items():
                _assign(config, key, value)
            if config["out"] is None:
                config["out"] = f"outputs/{sweep_name or 'default'}"
            changed = [key for key, value in set_here.items() if value != defaults.get(key)]
            words = [spell(axis.prefix + axis.key, choice) for axis, choice in chosen]
            words += [spell(axis.prefix + axis.key, set_here[axis.key]) for axis in plain]
            for each, more in _repeated(config):
                kept = [word for word in words if not (more and word.startswith(("seed=", "repeats=")))]
                yield Setting(_resolved(each), kept + more, changed, optional)


def _fitted(key: str, value: Any, defaults: Config) -> Any:
    """1e6 and 31.6 from logspace are whole numbers where the key is one."""
    if not isinstance(value, float):
        return value
    is_size = key == "iters" or (key.startswith("data.") and key.rpartition(".")[2] in SIZES)
    is_whole = is_size or (type(defaults.get(key)) is int and key not in LAMBDAS)
    # A user's `step: 1` may well mean a real number: then the sweep's ends tell.
    if is_whole and (value.is_integer() or (isinstance(value, Spaced) and (is_size or value.whole_ends))):
        return round(value)
    return float(value)


def _assign(config: Config, key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for parent in parents:
        config = config.setdefault(parent, {})
        if not isinstance(config, dict):
            raise UserError(f"Cannot set {key}: {parent} is a value, and has no keys.")
    config[last] = value


def _repeated(config: Config) -> Iterator[tuple[Config, list[str]]]:
    repeats = checks.whole("repeats", config["repeats"])
    if repeats == 1:
        yield config, []
        return
    first = checks.whole("seed", config["seed"], least=0)
    for seed in range(first, first + repeats):
        yield copy.deepcopy(config) | {"seed": seed, "repeats": 1}, [f"seed={seed}", "repeats=1"]


def _resolved(config: Config) -> Config:
    if not any("${" in str(value) or value == "???" for value in flatten(config).values()):
        return config
    with plain_errors():
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True, throw_on_missing=True)
    return dict(resolved)
