"""Values → one point's config."""

import copy
import inspect
from typing import Any

from omegaconf import OmegaConf

from mpexp.config import catalog
from mpexp.config.catalog import Config, flatten
from mpexp.config.composer import PARTS, SOURCE, Composed, plain_errors
from mpexp.config.overrides import REMOVED, Given, Spaced
from mpexp.inputs.errors import UserError

LAMBDAS = ("lambda", "lambda_ratio")
SIZES = ("n", "d", "m")  # whole numbers under `data` whose default may be null


def defaults_of(config: Config) -> Config:
    """Every key that can be set. Some hold for any data, also where its YAML file does not list them."""
    common: Config = {"data.standardize": False, "data.test": None, "data.seed": None}
    if {"n", "d"} <= config["data"].keys():
        common["data.ratio"] = None
    for prefix, node in ("data", config["data"]), (SOURCE, config["data"].get("source")):
        if isinstance(node, dict) and node.get("_target_") == catalog.shipped("data", "file")["_target_"]:
            common |= flatten(catalog.shipped("data", "file"), f"{prefix}.")
    return common | flatten(config)


def fitted(key: str, value: Any, defaults: Config) -> Any:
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


def assigned(base: Composed, values: Config) -> Config:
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


def resolved(config: Config) -> Config:
    if not any("${" in str(value) or value == "???" for value in flatten(config).values()):
        return config
    with plain_errors():
        filled: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True, throw_on_missing=True)
    return dict(filled)
