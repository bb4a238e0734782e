"""Apply the values of one point of a sweep to a composed config."""

import copy
import inspect
from typing import Any

from omegaconf import OmegaConf

from mpexp._internal.errors import UserError
from mpexp.config import catalog
from mpexp.config.catalog import Config, flatten
from mpexp.config.class_files import is_class_in_file
from mpexp.config.composer import PARTS, SOURCE, ComposedConfig, hydra_errors_as_user_errors
from mpexp.config.overrides import REMOVED, PythonValue, SpacedValue

LAMBDAS = ("lambda", "lambda_ratio")
SIZES = ("n", "d", "m")  # whole numbers under `data` whose default may be null


def settable_keys(config: Config) -> Config:
    """Return every key that can be set, with its default.

    Some apply to any data, even if its YAML file lacks them.
    """
    common: Config = {"data.standardize": False, "data.test": None, "data.seed": None}
    for part in PARTS:  # a class from a file has no YAML to list the arguments that lack a plain default
        if is_class_in_file(config[part].get("_target_")):
            arguments = inspect.signature(catalog.target_class(part, config[part])).parameters
            common |= {f"{part}.{name}": None for name in arguments if f"{part}.{name}" not in common}
    if {"n", "d"} <= config["data"].keys() or {"data.n", "data.d"} <= common.keys():
        common["data.ratio"] = None
    for prefix, node in ("data", config["data"]), (SOURCE, config["data"].get("source")):
        if (
            isinstance(node, dict)
            and node.get("_target_") == catalog.builtin_config("data", "file")["_target_"]
        ):
            common |= flatten(catalog.builtin_config("data", "file"), f"{prefix}.")
    return common | flatten(config)


def coerce_value(key: str, value: Any, defaults: Config) -> Any:
    """Convert a value to its key's type, so that 1e6 becomes an int where the key is a whole number."""
    if value is REMOVED:
        return _value_after_removal(key, defaults)
    if not isinstance(value, float):
        return value
    is_size = key == "iters" or (key.startswith("data.") and key.rpartition(".")[2] in SIZES)
    is_whole = is_size or (type(defaults.get(key)) is int and key not in LAMBDAS)
    # A user's `step: 1` may well mean a real number: then the sweep's ends tell.
    if is_whole and (
        value.is_integer() or (isinstance(value, SpacedValue) and (is_size or value.whole_ends))
    ):
        return round(value)
    return float(value)


def _value_after_removal(key: str, defaults: Config) -> Any:
    """Return the value that `~key` leaves: the default of the part's class, or of mpexp's config."""
    group, _, name = key.rpartition(".")
    if key.partition(".")[0] not in PARTS:
        return flatten(catalog.builtin_config(".", "config")).get(key)
    parameter = inspect.signature(catalog.import_target(defaults[f"{group}._target_"])).parameters.get(name)
    if parameter and parameter.default is parameter.empty:
        raise UserError(f"~{key}: its class has no default for it. Give a value.")
    return parameter.default if parameter else None


def apply_overrides(base: ComposedConfig, values: Config) -> Config:
    """Return a copy of a composed config with these values set."""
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
        node[last] = "array" if isinstance(value, PythonValue) else value
    if config["out"] is None:
        config["out"] = f"outputs/{base.sweep_name or 'default'}"
    return config


def resolve_interpolations(config: Config) -> Config:
    if not any("${" in str(value) or value == "???" for value in flatten(config).values()):
        return config
    with hydra_errors_as_user_errors():
        filled: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True, throw_on_missing=True)
    return dict(filled)
