"""Find and build the class that a config's `_target_` names. The folder conf/ lists the built-in ones."""

import inspect
from contextlib import nullcontext
from functools import cache
from typing import Any, TypeVar

from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import UserError, error_message
from mpexp._internal.global_random import SeededGlobalGenerators
from mpexp._internal.libraries import PACKAGE, import_user_module
from mpexp.config.class_files import is_class_in_file, load_from_file

T = TypeVar("T")
Config = dict[str, Any]

CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"  # a wheel, or a checkout


@cache
def builtin_config(group: str, name: str) -> Config:
    """Read one of the YAML files that come with mpexp."""
    import yaml

    files = {path.stem: path for path in sorted((CONF / group).glob("*.yaml"))}
    if name not in files:
        raise UserError(f"There is no {group}={name}. Choose from {', '.join(files)}.")
    return dict(yaml.safe_load(files[name].read_text(encoding="utf-8")))


def import_target(target: str) -> Any:
    """Import the class or function that a dotted name such as module.Class stands for."""
    if is_class_in_file(target):
        return load_from_file(target)
    module, _, name = target.rpartition(".")
    try:
        return getattr(import_user_module(module), name)
    except Exception as error:  # the user's own module may raise anything
        raise UserError(
            f"Cannot load _target_: {target} ({error_message(error)}). It should be module.Class, "
            "with the module in the current folder or in the --config-dir."
        ) from None


@cache
def _signature(cls: type) -> inspect.Signature:
    return inspect.signature(cls)


def accepts_argument(cls: type, key: str) -> bool:
    return key in _signature(cls).parameters


def accepts_any_argument(cls: type) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in _signature(cls).parameters.values())


def target_class(group: str, node: Config) -> type:
    """Return the class that a config node's `_target_` names."""
    if not isinstance(target := node.get("_target_"), str):
        raise UserError(f"{group}={node.get('name')} needs a line `_target_: module.Class` in its YAML file.")
    if not isinstance(cls := import_target(target), type):
        raise UserError(
            f"{target} must be a class, and a subclass of mpexp.Method or of another of mpexp's base classes."
        )
    return cls


def require_subclass(cls: type, kind: Any) -> None:
    if not issubclass(cls, kind):
        public = getattr(kind, "__name__", "Penalty or Constraint").replace("Algorithm", "Method or Solver")
        raise UserError(f"{cls.__module__}.{cls.__qualname__} must be a subclass of mpexp's {public}.")


def call_constructor(group: str, cls: type, arguments: Config) -> Any:
    """Build a part from its keys, turning any error into one that names the config group."""
    try:
        _signature(cls).bind(**arguments)
        with nullcontext() if is_builtin(cls) else SeededGlobalGenerators(use="constructor"):
            return cls(**arguments)
    except UserError:
        raise
    except Exception as error:
        name = f"{cls.__module__}.{cls.__qualname__}"
        raise UserError(f"Cannot build {name} from the keys of `{group}`: {error_message(error)}") from None


def instantiate(group: str, node: Config, kind: type[T]) -> T:
    """Build the object that a config node describes. Its `name` is only a label, and is not passed on."""
    require_subclass(cls := target_class(group, node), kind)
    arguments = {key: value for key, value in node.items() if key not in ("_target_", "name")}
    for key, value in arguments.items():
        if isinstance(value, dict) and "_target_" in value:
            arguments[key] = instantiate(f"{group}.{key}", value, object)
    built: T = call_constructor(group, cls, arguments)
    return built


def flatten(config: Config, prefix: str = "") -> Config:
    """Flatten nested keys, so that {"data": {"n": 5}} becomes {"data.n": 5}."""
    flat: Config = {}
    for key, value in config.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
