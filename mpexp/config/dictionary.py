"""Turn the dictionary that `mpexp.run` takes into the same overrides that a command line gives."""

import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import yaml

from mpexp._internal.arrays import real_array
from mpexp._internal.errors import UserError
from mpexp.config.catalog import Config, flatten
from mpexp.config.composer import PARTS, ConfigComposer, is_hydra_override
from mpexp.config.instances import as_setting, constructor_source, instance_settings, value_source
from mpexp.config.overrides import Override, PythonValue, format_override, single_override
from mpexp.data.sized import Arrays
from mpexp.data.table import ARRAY_NAMES, table_from_arrays

SWEEP = re.compile(r"\b(logspace|linspace|range)\(")


def dictionary_overrides(mapping: Mapping[str, Any], composer: ConfigComposer) -> Iterator[str | Override]:
    """Yield an override for each entry of a settings dictionary. A list is swept."""
    data = mapping.get("data")
    if isinstance(data, Mapping) and data.keys() & {*ARRAY_NAMES, "truth"}:  # arrays, and not nested keys
        mapping = {**mapping, "data": [data]}
    for left, value in flatten(dict(mapping)).items():
        key = left.lstrip("+")
        if is_hydra_override(left):
            continue
        if key == "measures":
            yield single_override(key, _measures_value(value))
            continue
        if isinstance(value, str) and (composer.options(key) or SWEEP.search(value)):
            yield f"{left}={value}"
            continue
        values = [
            entry for each in _swept_values(key, value) for entry in _override_values(key, each, composer)
        ]
        if not values:
            raise UserError(f"{key} has no values.")
        yield Override(key, len(values), values.copy, left.removesuffix(key))


def dictionary_hydra_overrides(mapping: Mapping[str, Any]) -> list[str]:
    return [
        format_override(key, value) for key, value in flatten(dict(mapping)).items() if is_hydra_override(key)
    ]


def _measures_value(value: Any) -> Any:
    listed = list(value) if isinstance(value, list | tuple) else [] if value is None else [value]
    if all(isinstance(entry, str) for entry in listed):
        return listed
    return PythonValue(listed, {"name": "functions"}, source=value_source(listed, "measures"))


def _swept_values(key: str, value: Any) -> list[Any]:
    """Return the values that an entry sweeps over. A starting vector or a pair (P, y) is one value."""
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return [value]
    values = list(value)
    nested = any(isinstance(entry, list | tuple | np.ndarray) for entry in values)
    if key == "data":
        is_pair = (
            len(values) in (2, 4) and isinstance(value, tuple) and not isinstance(values[0], str | tuple)
        )
        return [value] if is_pair and (nested or hasattr(values[0], "shape")) else values
    is_vector = (
        key == "init" and not nested and not any(isinstance(entry, str | PurePath) for entry in values)
    )
    return [values] if is_vector or (key.endswith((".drop", "data.ignore_rows")) and not nested) else values


def _override_values(key: str, value: Any, composer: ConfigComposer) -> Iterator[Any]:
    if isinstance(value, str | PurePath):
        yield str(value)
    elif key == "init":
        yield PythonValue(real_array("init", value, 1).copy(), {"name": "array"}, source="start")
    elif key == "data" and isinstance(value, tuple | Mapping):
        target = f"{Arrays.__module__}.Arrays"
        node = {"name": "arrays", "_target_": target, "n": None, "d": None, "standardize": False}
        source = "(P, y)" if len(value) == 2 else "(P, y, P_test, y_test)"
        if isinstance(value, Mapping):
            source = f"dict({', '.join(f'{name}={name}' for name in value)})"
        yield PythonValue(Arrays(given=table_from_arrays(value, sys.maxsize)), node, source=source)
    elif key in PARTS:
        yield _python_part(key, value, composer)
    elif isinstance(value, bool | int | float | list | tuple | np.generic | None):
        yield as_setting(value)
    else:
        raise UserError(f"{key} must be a number, a text or a list of them; got {type(value).__name__}.")


def _python_part(group: str, instance: object, composer: ConfigComposer) -> PythonValue:
    """Describe a part that was given as an object.

    If it has a YAML file, it takes that file's name, so that the two share their runs.
    """
    if isinstance(instance, type):
        raise UserError(
            f"{group} was given the class {instance.__name__}. Give an instance: {instance.__name__}(…)."
        )
    if isinstance(instance, np.ndarray | int | float | None):
        hint = ", or a tuple (P, y)" if group == "data" else ""
        raise UserError(f"{group} must be a name or an instance{hint}; got {type(instance).__name__}.")
    cls, keys = type(instance), instance_settings(instance)
    target = f"{cls.__module__}.{cls.__qualname__}"
    if clash := keys.keys() & {"name"}:
        keys["name_"] = keys[clash.pop()]
    files: list[tuple[list[str], str, Config]] = []
    for name in composer.options(group):
        path = composer.yaml_path(group, name)
        node = yaml.safe_load(path.read_text(encoding="utf-8")) if path else None
        if isinstance(node, dict) and node.pop("_target_", None) == target and node.keys() == keys.keys():
            files.append(([key for key in node if node[key] != keys[key]], name, node))
    changed, name, _ = min(files, key=lambda file: len(file[0]), default=([], cls.__name__, {}))
    if not files:
        changed = [key for key in keys if not key.startswith("_") and not key.startswith("name")]
    node = {"name": name, "_target_": target} | {key: value for key, value in keys.items() if key != "name"}
    words = [format_override(f"{group}.{key}", keys[key]) for key in changed]
    return PythonValue(
        instance,
        node,
        words,
        [f"{group}.{key}" for key in changed],
        on_file=bool(files),
        source=constructor_source(instance),
    )
