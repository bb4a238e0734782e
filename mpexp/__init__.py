"""First-order methods on least squares and the LASSO, with their constants and guarantees.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpexp.api.arrays import optimum, solve
    from mpexp.api.study import Study, load, load_runs, panels
    from mpexp.api.sweeps import load_data, refute, run
    from mpexp.bounds.bound import Bound
    from mpexp.data.dataset import Dataset
    from mpexp.engine.method import Method
    from mpexp.engine.solver import Solver
    from mpexp.problem.losses.loss import Loss
    from mpexp.problem.penalties.penalty import Constraint, Penalty
    from mpexp.theory.gauge import dual_gauge, gauge
    from mpexp.theory.geometry import geometry

__version__ = "0.3.0"
__all__ = [
    "Bound",
    "Constraint",
    "Dataset",
    "Loss",
    "Method",
    "Penalty",
    "Solver",
    "Study",
    "dual_gauge",
    "gauge",
    "geometry",
    "load",
    "load_data",
    "load_runs",
    "optimum",
    "panels",
    "refute",
    "run",
    "solve",
]

# Loaded on first use, so that `mpexp --help` needs no numerical library.
_HOMES = {
    "api.arrays": ("optimum", "solve"),
    "api.study": ("Study", "load", "load_runs", "panels"),
    "api.sweeps": ("load_data", "refute", "run"),
    "bounds.bound": ("Bound",),
    "data.dataset": ("Dataset",),
    "engine.method": ("Method",),
    "engine.solver": ("Solver",),
    "problem.losses.loss": ("Loss",),
    "problem.penalties.penalty": ("Constraint", "Penalty"),
    "theory.gauge": ("dual_gauge", "gauge"),
    "theory.geometry": ("geometry",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"mpexp.{home}"), name)
    raise AttributeError(f"module 'mpexp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
