"""Collect the settings that determine a run's numbers, in the form that is hashed into its file name."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import UserError
from mpexp.algorithms.method import Algorithm
from mpexp.config import catalog
from mpexp.config.catalog import Config
from mpexp.config.class_files import CLASS_IN_FILE
from mpexp.config.settings import PartConfig
from mpexp.data.dataset import Dataset

EXACTLY_WHOLE = 1e15  # below this, a whole float is the same value as the integer


def normalise_number(value: Any) -> Any:
    """Turn a whole float into an int, so that 1 and 1.0 give a run the same name."""
    is_whole = isinstance(value, float) and value.is_integer() and value < EXACTLY_WHOLE
    return int(value) if is_whole else value


def identifying_settings(part: PartConfig) -> Config:
    """Return the flat settings that identify a part. A built-in class is named without its module."""
    keys = _flat_identity(part.group, part.node, part.cls)
    if part.group == "algo" and is_builtin(part.cls):
        keys["algo._target_"] = part.cls.__name__
    return keys


def _flat_identity(prefix: str, node: Config, cls: type) -> Config:
    unsaid = cls._unsaid if issubclass(cls, Dataset | Algorithm) else {}
    paths = cls._path_keys if issubclass(cls, Dataset) else ()
    found: Config = {}
    for key, value in node.items():
        if isinstance(value, dict):
            found |= _flat_identity(f"{prefix}.{key}", value, _class_within(prefix, value))
        elif key in unsaid and value == unsaid[key]:
            continue
        elif key in paths:  # a file counts by its name and content, so that an experiment can be moved
            found[f"{prefix}.{key}"] = Path(value).name
        elif key == "_target_" and (named := CLASS_IN_FILE.fullmatch(value)):  # as if it had been imported
            found[f"{prefix}.{key}"] = f"{Path(named[1]).stem}.{named[2]}"
        elif key != "_target_" or not is_builtin(cls):
            found[f"{prefix}.{key}"] = normalise_number(value)
    return found


def _class_within(prefix: str, node: Config) -> type:
    if "_target_" in node and not prefix.startswith("algo"):
        with suppress(UserError):
            return catalog.target_class(prefix, node)
    return object


def hidden_part_settings(*parts: PartConfig) -> Config:
    return {
        f"{part.group}.{key}": normalise_number(value) for part in parts for key, value in part.hidden.items()
    }
