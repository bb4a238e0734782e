"""Load a class or a function that is named by its file, as in `algo=heavy.py:HeavyBall`."""

import inspect
import re
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from mpexp._internal.errors import UserError, error_message, user_code_location
from mpexp._internal.file_reads import file_state
from mpexp._internal.fingerprint import json_digest
from mpexp._internal.global_random import SeededGlobalGenerators

CLASS_IN_FILE = re.compile(r"(.+\.py):(.*)")
_LOADED: dict[Path, tuple[object, ModuleType]] = {}  # each with the state that its file had


def is_class_in_file(value: object) -> bool:
    """Tell whether a value has the form file.py:Name."""
    return isinstance(value, str) and bool(CLASS_IN_FILE.fullmatch(value))


def load_from_file(target: str) -> Any:
    """Return the object that file.py:Name stands for, as the file defines it now."""
    file, _, name = target.rpartition(":")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise UserError(f"Cannot load {target}: there is no file {file}.")
    state = file_state(path)
    if path not in _LOADED or _LOADED[path][0] != state:
        try:
            _LOADED[path] = state, _execute(path)
        except (Exception, SystemExit) as error:  # the user's own module may raise anything
            raise UserError(
                f"Cannot load {file}: {error_message(error)}{user_code_location(error)}"
            ) from None
    module = _LOADED[path][1]
    sys.modules.setdefault(module.__name__, module)
    _make_neighbours_importable(path)
    if not hasattr(module, name):
        own = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", "") == module.__name__
        ]
        raise UserError(f"There is no class {name} in {file}. It defines {', '.join(own) or 'none'}.")
    return getattr(module, name)


def _make_neighbours_importable(path: Path) -> None:
    if str(path.parent) not in sys.path:  # last, so that a user's random.py does not replace the standard one
        sys.path.append(str(path.parent))


def _execute(path: Path) -> ModuleType:
    """Run a file as a module. It gets its usual name, unless another module has that."""
    _make_neighbours_importable(path)
    name = path.stem
    other = getattr(sys.modules.get(name), "__spec__", None) or PathFinder.find_spec(name)
    if (
        not name.isidentifier()
        or name in sys.stdlib_module_names
        or (other and Path(other.origin or "").resolve() != path)
    ):
        name = f"users_file_{json_digest(path)}"
    spec = spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = module_from_spec(spec)
    with SeededGlobalGenerators(use="import"):  # from the source, as bytecode can hide a quick edit
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def class_config(target: str) -> dict[str, Any]:
    """Return what a YAML file for a class would hold: its name, and the plain defaults of its arguments."""
    if not isinstance(cls := load_from_file(target), type):
        raise UserError(
            f"{target} must be a class, and a subclass of mpexp.Method or of another of mpexp's base classes."
        )
    defaults = {name: each.default for name, each in inspect.signature(cls).parameters.items()}
    plain = {
        name: value for name, value in defaults.items() if isinstance(value, bool | int | float | str | None)
    }
    return plain | {"name": target.rpartition(":")[2], "_target_": target}
