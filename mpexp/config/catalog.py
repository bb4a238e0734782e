"""A config node → the object it names. conf/ is the only list of methods, data, losses and penalties."""

import inspect
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from mpexp.inputs.errors import UserError, describe

T = TypeVar("T")
Config = dict[str, Any]

PACKAGE = Path(__file__).parents[1]
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"  # a wheel, or a checkout


@cache
def shipped(group: str, name: str) -> Config:
    import yaml

    files = {path.stem: path for path in sorted((CONF / group).glob("*.yaml"))}
    if name not in files:
        raise UserError(f"There is no {group}={name}. Choose from {', '.join(files)}.")
    return dict(yaml.safe_load(files[name].read_text(encoding="utf-8")))


def imported(module: str) -> ModuleType:
    """Without bytecode, which would litter the user's folder and can hide a quick edit."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return import_module(module)
    finally:
        sys.dont_write_bytecode = before


def locate(target: str) -> Any:
    module, _, name = target.rpartition(".")
    try:
        return getattr(imported(module), name)
    except Exception as error:  # the user's own module may raise anything
        raise UserError(
            f"Cannot load _target_: {target} ({describe(error)}). It should be module.Class, "
            "with the module in the current folder or in the --config-dir."
        ) from None


@cache
def _signature(cls: type) -> inspect.Signature:
    return inspect.signature(cls)


def takes_key(cls: type, key: str) -> bool:
    return key in _signature(cls).parameters


def takes_any_key(cls: type) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in _signature(cls).parameters.values())


def class_of(group: str, node: Config) -> type:
    if not isinstance(target := node.get("_target_"), str):
        raise UserError(f"{group}={node.get('name')} needs a line `_target_: module.Class` in its YAML file.")
    if not isinstance(cls := locate(target), type):
        raise UserError(f"{target} must be a class: a subclass of one of mpexp's.")
    return cls


def require_kind(cls: type, kind: Any) -> None:
    if not issubclass(cls, kind):
        public = getattr(kind, "__name__", "Penalty or Constraint").replace("Algorithm", "Method or Solver")
        raise UserError(f"{cls.__module__}.{cls.__qualname__} must be a subclass of mpexp's {public}.")


def construct(group: str, cls: type, arguments: Config) -> Any:
    try:
        _signature(cls).bind(**arguments)
        return cls(**arguments)
    except UserError:
        raise
    except Exception as error:
        name = f"{cls.__module__}.{cls.__qualname__}"
        raise UserError(f"Cannot build {name} from the keys of `{group}`: {describe(error)}") from None


def build(group: str, node: Config, kind: type[T]) -> T:
    """Call `_target_` with the node's other keys. `name` is the label, and is not passed on."""
    require_kind(cls := class_of(group, node), kind)
    arguments = {key: value for key, value in node.items() if key not in ("_target_", "name")}
    for key, value in arguments.items():
        if isinstance(value, dict) and "_target_" in value:
            arguments[key] = build(f"{group}.{key}", value, object)
    built: T = construct(group, cls, arguments)
    return built


def flatten(config: Config, prefix: str = "") -> Config:
    """{"data": {"n": 5}} → {"data.n": 5}."""
    flat: Config = {}
    for key, value in config.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
