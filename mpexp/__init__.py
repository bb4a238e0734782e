"""First-order methods on least squares and the LASSO, with their constants and guarantees.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpexp.engine.method import Method
    from mpexp.study.tables import load_runs
    from mpexp.api import solve
    from mpexp.theory.gauge import dual_gauge, gauge
    from mpexp.theory.geometry import geometry

__version__ = "0.1.0"
__all__ = ["Method", "dual_gauge", "gauge", "geometry", "load_runs", "solve"]

# Loaded on first use, so that `mpexp --help` needs no numerical library.
_HOMES = {
    "Method": "algorithms.method",
    "dual_gauge": "theory.gauge",
    "gauge": "theory.gauge",
    "geometry": "theory.geometry",
    "load_runs": "analysis.tables",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mpexp' has no attribute {name!r}")
    return getattr(import_module(f"mpexp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
