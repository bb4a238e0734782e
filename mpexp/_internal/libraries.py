"""Tell installed libraries from the user's own code, which may be edited at any time."""

import sys
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from types import ModuleType

from mpexp._internal.global_random import SeededGlobalGenerators

PACKAGE = Path(__file__).parents[1]


def is_installed(path: Path) -> bool:
    """Tell whether a file belongs to mpexp or to an installed package."""
    return path.is_relative_to(PACKAGE) or bool({"site-packages", "dist-packages"} & set(path.parts))


def is_library(module: str) -> bool:
    """Tell whether a module belongs to the standard library, mpexp or an installed package."""
    root = module.partition(".")[0]
    if root == "__main__":
        return False
    path = getattr(sys.modules.get(module), "__file__", None)
    return root in sys.stdlib_module_names or (bool(path) and is_installed(Path(str(path))))


def import_user_module(module: str) -> ModuleType:
    """Import a module without writing bytecode, which would litter the user's folder and can hide an edit."""
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with nullcontext() if module in sys.modules else SeededGlobalGenerators(use="import"):
            return import_module(module)
    finally:
        sys.dont_write_bytecode = before
