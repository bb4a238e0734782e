"""First-order methods on least squares and the LASSO, with their constants and guarantees.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpexp.algorithms.method import Method
    from mpexp.algorithms.solver import Solver
    from mpexp.api.arrays import Solution, optimum, solve
    from mpexp.api.path import OptimumPath, path
    from mpexp.api.study import Study, load, load_runs, panels
    from mpexp.api.sweeps import load_data, prove, refute, run
    from mpexp.data.dataset import Dataset
    from mpexp.figures.page import Page
    from mpexp.problem.losses.loss import Loss
    from mpexp.problem.optimum.certificate import Optimum
    from mpexp.problem.penalties.penalty import Constraint, Penalty
    from mpexp.problem.problem import Problem
    from mpexp.proofs.proof import Proof
    from mpexp.theory.bound import Bound
    from mpexp.theory.gauge import dual_gauge, gauge
    from mpexp.theory.geometry import Geometry, geometry
    from mpexp.worst_case.refutation import Refutation

__version__ = "0.4.0"
__all__ = [
    "Bound",
    "Constraint",
    "Dataset",
    "Geometry",
    "Loss",
    "Method",
    "Optimum",
    "OptimumPath",
    "Page",
    "Penalty",
    "Problem",
    "Proof",
    "Refutation",
    "Solution",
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
    "path",
    "prove",
    "refute",
    "run",
    "solve",
]

# Loaded on first use, so that `mpexp --help` needs no numerical library.
_MODULES = {
    "algorithms.method": ("Method",),
    "algorithms.solver": ("Solver",),
    "api.arrays": ("Solution", "optimum", "solve"),
    "api.path": ("OptimumPath", "path"),
    "api.study": ("Study", "load", "load_runs", "panels"),
    "api.sweeps": ("load_data", "prove", "refute", "run"),
    "data.dataset": ("Dataset",),
    "figures.page": ("Page",),
    "problem.losses.loss": ("Loss",),
    "problem.optimum.certificate": ("Optimum",),
    "problem.penalties.penalty": ("Constraint", "Penalty"),
    "problem.problem": ("Problem",),
    "proofs.proof": ("Proof",),
    "theory.bound": ("Bound",),
    "theory.gauge": ("dual_gauge", "gauge"),
    "theory.geometry": ("Geometry", "geometry"),
    "worst_case.refutation": ("Refutation",),
}


def __getattr__(name: str) -> Any:
    for home, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"mpexp.{home}"), name)
    raise AttributeError(f"module 'mpexp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
