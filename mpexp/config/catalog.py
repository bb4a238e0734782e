"""A config node → the object it names. conf/ is the only list of methods, data, losses and penalties."""

import inspect
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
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


def locate(target: str) -> Any:
    module, _, name = target.rpartition(".")
    # Bytecode would litter the user's folder, and can hide an edit made within the same second.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, not module.startswith("mpexp.")
    try:
        return getattr(import_module(module), name)
    except Exception as error:  # the user's own module may raise anything
        raise UserError(
            f"Cannot load _target_: {target} ({describe(error)}). It should be module.Class, "
            "with the module in the current folder or in the --config-dir."
        ) from None
    finally:
        sys.dont_write_bytecode = before


@cache
def _signature(cls: type) -> inspect.Signature:
    return inspect.signature(cls)


def takes_key(cls: type, key: str) -> bool:
    return key in _signature(cls).parameters


def class_of(group: str, node: Config) -> type:
    if not isinstance(target := node.get("_target_"), str):
        raise UserError(f"{group}={node.get('name')} needs a line `_target_: module.Class` in its YAML file.")
    if not isinstance(cls := locate(target), type):
        raise UserError(f"{target} must be a class: a subclass of one of mpexp's.")
    return cls


def require_kind(cls: type, kind: type) -> None:
    if not issubclass(cls, kind):
        public = {"Algorithm": "Method or Solver", "Source": "Dataset"}.get(kind.__name__, kind.__name__)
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
