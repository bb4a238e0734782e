"""What a method provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from numpy.random import Generator

from mpexp.algorithms.loop import Loop, PlainLoop
from mpexp.problem.arrays import Floats
from mpexp.problem.penalties.penalty import Penalty
from mpexp.problem.problem import Problem

CACHE_BYTES = 256 << 20


class Method(ABC):
    """Subclass this and write `iterates`. The keys of the method's YAML file go to its constructor."""

    @abstractmethod
    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        """Yield α_1, α_2, … for ever, starting from α_0 = `alpha`. Draw random numbers from `rng` alone."""

    @property
    def default_iters(self) -> int:
        return 10_000

    def _check(self, penalty: Penalty) -> None:  # noqa: B027
        """Raise Unsupported if the method cannot work with this penalty."""

    def _loop(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        # A subclass that rewrites `iterates` must not inherit the compiled form of other iterates.
        home = next(cls for cls in type(self).__mro__ if "iterates" in vars(cls))
        if problem.is_lasso and home is type(self) and "_compiled" in vars(home):
            return self._compiled(problem, alpha.copy(), rng, cache_bytes)
        return PlainLoop(self.iterates(problem, alpha.copy(), rng), alpha)

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        """The same iterates on the LASSO, faster."""
        raise NotImplementedError
