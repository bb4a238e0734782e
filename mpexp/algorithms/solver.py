"""Define `Solver`, the base class for code that cannot yield its iterates."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import ceil
from typing import ClassVar

from mpexp._internal.arrays import Floats
from mpexp.algorithms.method import Algorithm
from mpexp.problem.problem import Problem

GROWTH = 1.25


class Solver(Algorithm, ABC):
    """The base class of a solver that cannot yield its iterates. Subclass it, and write `solve`.

    mpexp calls `solve` afresh with growing budgets, and times each call. The results make up its trace.

    Attributes
    ----------
    unit : str
        What a budget counts, such as "epochs". Pictures and tables show it.

    Examples
    --------
    >>> import mpexp, numpy as np
    >>> class Direct(mpexp.Solver):
    ...     unit = "factorisations"
    ...     def solve(self, problem, budget):
    ...         return np.linalg.lstsq(problem.P, problem.y)[0]
    >>> mpexp.solve([[1, 0], [0, 2]], [3, 1], lam=0, algo=Direct(), iters=1).coef.round(6)
    array([3. , 0.5])
    """

    unit = "its own units"  # what a budget counts, as pictures and tables name it
    _repeats_short_calls: ClassVar[bool] = False  # and takes their least time, as one call's is mostly noise

    @abstractmethod
    def solve(self, problem: Problem, budget: int) -> Floats:
        """Solve the problem from α = 0, with a limited amount of work.

        Parameters
        ----------
        problem : Problem
            The objective and its data.
        budget : int
            The most work to do, counted in `unit`.

        Returns
        -------
        ndarray of shape (d,)
            The coefficients that were reached.
        """

    def _unit(self, problem: Problem) -> str:
        return str(self.unit)

    def _description(self, problem: Problem) -> str | None:
        """Return the version and algorithm of the solver's library, if they are known."""
        return None

    def _versions(self) -> dict[str, str]:
        """Return the versions of the libraries that the solver calls."""
        return {}

    def _budgets(self, problem: Problem, most: int) -> Iterator[int]:
        budget = 0
        while budget < most:
            budget = min(max(ceil(GROWTH * budget), 1), most)
            yield budget

    @property
    def default_iters(self) -> int:
        """The largest budget, when `iters` is not given."""
        return 1000
