"""What a method provides. Names with an underscore are for the built-in methods."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from mpexp.bounds.bound import Bound
from mpexp.engine.loop import Loop, PlainLoop
from mpexp.exact.certificate import Optimum
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import Unsupported
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Regulariser, kind_of
from mpexp.problem.problem import Problem

CACHE_BYTES = 256 << 20
PENALTIES = ("l1", "elastic_net", "nonnegative")


@dataclass(frozen=True)
class Takes:
    """A loss, or any if None, with the penalties that a method can take beside it, or any if None."""

    loss: type[Loss] | None = None
    penalties: tuple[str, ...] | None = PENALTIES

    def allows(self, loss: Loss, penalty: Regulariser) -> bool:
        return self.loss in (None, type(loss)) and (
            self.penalties is None or kind_of(penalty) in self.penalties
        )

    def __str__(self) -> str:
        penalties = f"penalty={' or '.join(self.penalties or ())}"
        return f"loss={self.loss.__name__.lower()} with {penalties}" if self.loss else penalties


EVERYTHING = (Takes(penalties=None),)
SEPARABLE = (Takes(),)


class _Optional:
    """A method of the base class whose name a user's dataclass may have for a key, with no default."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None and self.function.__name__ in inspect.get_annotations(owner):
            raise AttributeError  # or the dataclass would take the function for the key's default
        return self.function.__get__(instance, owner)


class Algorithm:
    """What `algo` names: a Method, or a Solver."""

    _takes: ClassVar[tuple[Takes, ...]] = EVERYTHING
    _needs_dense: ClassVar[bool] = False
    _name: ClassVar[str] = ""  # in messages, if not the class's

    @property
    def _revision(self) -> int:
        """Raise it when the numbers change: stored runs of another revision are run again."""
        return 1

    @property
    def default_iters(self) -> int:
        return 10_000

    def _check(self, loss: Loss, penalty: Regulariser) -> None:
        if not any(takes.allows(loss, penalty) for takes in self._takes):
            needs = ", or ".join(map(str, self._takes))
            given = f"{type(loss).__name__} with {type(penalty).__name__}"
            raise Unsupported(
                f"algo={self._name or type(self).__name__.lower()} needs {needs}. It cannot take {given}."
            )


class Method(Algorithm, ABC):
    """Subclass this and write `iterates`. The keys of the method's YAML file go to its constructor."""

    @abstractmethod
    def iterates(self, problem: Problem, alpha: Floats, rng: Generator) -> Iterator[Floats]:
        """Yield α_1, α_2, … for ever, starting from α_0 = `alpha`. Draw random numbers from `rng` alone."""

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        """A bound on δ_k, to be drawn and checked at every step."""
        return None

    @_Optional
    def passes(self, problem: Problem) -> float:
        """The passes over P that a step costs. A gradient is one."""
        return 1.0

    def _rate(self, problem: Problem, part: Problem) -> Bound | None:
        """The linear rate while only the columns of `part` move."""
        return None

    def _expected(self, problem: Problem) -> Bound | None:
        """The rate expected of i.i.d. entries, where the paper gives one."""
        return None

    def _is_compiled(self, problem: Problem) -> bool:
        # A subclass may take other steps, so it does not inherit the compiled form.
        return problem.has_compiled_terms and {"iterates", "_compiled"} <= vars(type(self)).keys()

    def _loop(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        if self._is_compiled(problem):
            return self._compiled(problem, alpha.copy(), rng, cache_bytes)
        return PlainLoop(self.iterates(problem, alpha.copy(), rng), alpha)

    def _compiled(self, problem: Problem, alpha: Floats, rng: Generator, cache_bytes: int) -> Loop:
        """The same iterates, faster."""
        raise NotImplementedError
