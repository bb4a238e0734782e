"""Whose code a module is: a library's, or the user's, which may be edited at any time."""

import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def is_installed(path: Path) -> bool:
    return path.is_relative_to(PACKAGE) or bool({"site-packages", "dist-packages"} & set(path.parts))


def is_library(module: str) -> bool:
    root = module.partition(".")[0]
    if root == "__main__":
        return False
    path = getattr(sys.modules.get(module), "__file__", None)
    return root in sys.stdlib_module_names or (bool(path) and is_installed(Path(str(path))))
