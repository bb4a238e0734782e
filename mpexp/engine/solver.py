"""Code that cannot yield its iterates: its trace comes from fresh calls, with growing budgets."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import ceil
from typing import ClassVar

from mpexp.engine.method import Algorithm
from mpexp.inputs.arrays import Floats
from mpexp.problem.problem import Problem

GROWTH = 1.25


class Solver(Algorithm, ABC):
    """Subclass this and write `solve`. The keys of the solver's YAML file go to its constructor."""

    unit = "its own units"  # what a budget counts, as pictures and tables name it
    _repeats_short_calls: ClassVar[bool] = False  # and takes their least time, as one call's is mostly noise

    @abstractmethod
    def solve(self, problem: Problem, budget: int) -> Floats:
        """α after `budget` units of work, from α = 0."""

    def _unit(self, problem: Problem) -> str:
        return str(self.unit)

    def _about(self, problem: Problem) -> str | None:
        """Its library's version and algorithm, if those are known."""
        return None

    def _versions(self) -> dict[str, str]:
        """Of the libraries that it calls, which may be loaded in another process alone."""
        return {}

    def _budgets(self, problem: Problem, most: int) -> Iterator[int]:
        budget = 0
        while budget < most:
            budget = min(max(ceil(GROWTH * budget), 1), most)
            yield budget

    @property
    def default_iters(self) -> int:
        return 1000
