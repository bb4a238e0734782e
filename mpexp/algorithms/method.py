"""Define `Method`, the base class of every iterative method, built-in or the user's."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import Unsupported
from mpexp.algorithms.loop import LoopFactory
from mpexp.problem.losses.loss import Loss
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.penalties.penalty import Regulariser, penalty_kind
from mpexp.problem.problem import Problem
from mpexp.theory.bound import Bound

CACHE_BYTES = 256 << 20
PENALTIES = ("l1", "elastic_net", "nonnegative")
PAPER = "Moucer, Taylor and Bach"


@dataclass(frozen=True)
class SupportedProblems:
    """A loss and the penalties that a method supports with it. None stands for any."""

    loss: type[Loss] | None = None
    penalties: tuple[str, ...] | None = PENALTIES

    def allows(self, loss: Loss, penalty: Regulariser) -> bool:
        return self.loss in (None, type(loss)) and (
            self.penalties is None or penalty_kind(penalty) in self.penalties
        )

    def __str__(self) -> str:
        penalties = f"penalty={' or '.join(self.penalties or ())}"
        return f"loss={self.loss.__name__.lower()} with {penalties}" if self.loss else penalties


EVERYTHING = (SupportedProblems(penalties=None),)
SEPARABLE = (SupportedProblems(),)


class _OptionalHook:
    """A method of the base class whose name a user's dataclass may also use for a field."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None and self.function.__name__ in inspect.get_annotations(owner):
            raise AttributeError  # or the dataclass would take the function for the key's default
        return self.function.__get__(instance, owner)


class Algorithm:
    """Anything that the config key `algo` can name, which is a Method or a Solver."""

    _supports: ClassVar[tuple[SupportedProblems, ...]] = EVERYTHING
    _needs_dense_matrix: ClassVar[bool] = False
    _unsaid: ClassVar[dict[str, Any]] = {}  # values of its keys that are left out of a run's name
    _name: ClassVar[str] = ""  # in messages, if not the class's

    @property
    def _revision(self) -> int:
        """Raise it when the numbers change: stored runs of another revision are run again."""
        return 1

    @property
    def default_iters(self) -> int:
        """The number of steps, or a solver's largest budget, when `iters` is not given."""
        return 10_000

    def _check_supports(self, loss: Loss, penalty: Regulariser) -> None:
        if not any(takes.allows(loss, penalty) for takes in self._supports):
            needs = ", or ".join(map(str, self._supports))
            given = f"{type(loss).__name__} with {type(penalty).__name__}"
            raise Unsupported(
                f"algo={self._name or type(self).__name__.lower()} needs {needs}. It cannot take {given}."
            )


class Method(Algorithm, ABC):
    """The base class of an iterative method. Subclass it, and write `iterates`.

    The other hooks are optional. Make the class a dataclass, and its fields become keys that can be swept,
    such as `algo.step`.

    Examples
    --------
    >>> import mpexp
    >>> class Ista(mpexp.Method):
    ...     def iterates(self, problem, alpha, rng):
    ...         step = 1 / problem.L2
    ...         while True:
    ...             alpha = problem.prox(alpha - step * problem.gradient(alpha), step)
    ...             yield alpha
    >>> mpexp.solve([[1, 0], [0, 1]], [3, 1], lam=1, algo=Ista(), iters=5).coef.round(6)
    array([1., 0.])
    """

    _proof: ClassVar[str]  # where the bounds of a built-in method are proven, unless a bound says otherwise

    @abstractmethod
    def iterates(
        self, problem: Problem, alpha: Floats, rng: Generator
    ) -> Iterator[Floats | tuple[Floats, Mapping[str, float]]]:
        """Yield the iterates α_1, α_2, … of the method.

        Parameters
        ----------
        problem : Problem
            The objective, with its gradient, its proximal step and its constants.
        alpha : ndarray of shape (d,)
            The starting point α_0. You may change it in place.
        rng : numpy.random.Generator
            The generator to draw random numbers from, so that `seed` repeats the run.

        Yields
        ------
        ndarray of shape (d,), or a pair of that and a dict
            The next iterate, and perhaps numbers to log, as in `yield alpha, {"step": step}`. Each key
            becomes a column of the trace. The key "passes" is the cost of that step. The run ends when you
            return, or at `iters`, `max_passes`, `tol` or `timeout`.
        """

    def bound(self, problem: Problem, start: Floats, optimum: Optimum) -> Bound | None:
        """State a bound on the gap δ_k = G(α_k) − G*, which is drawn and checked at every step.

        Your own bound is shown as a conjecture. The bounds of a built-in method are not inherited.

        Parameters
        ----------
        problem : Problem
            The problem of the run.
        start : ndarray of shape (d,)
            The starting point α_0.
        optimum : Optimum
            The minimiser α*, and the least value G*.

        Returns
        -------
        Bound or None
            The bound, or None if you claim nothing on this problem.
        """
        return None

    def local_bound(self, problem: Problem, restricted: Problem) -> Bound | None:
        """State a linear rate that holds once the support has stopped changing.

        This is asked for after a run on the LASSO. The rate is checked from the last step that changed the
        support, if that support is the optimum's and its columns are independent. Otherwise it is drawn
        as an estimate.

        Parameters
        ----------
        problem : Problem
            The problem of the run.
        restricted : Problem
            The same problem, on the columns of the run's last support alone.

        Returns
        -------
        Bound or None
            A `Bound.linear`, or None if you claim nothing.
        """
        return None

    def random_matrix_estimate(self, problem: Problem) -> Bound | None:
        """State the rate that you expect if P has independent random entries. It is drawn, but not checked.

        Parameters
        ----------
        problem : Problem
            The problem of the run.

        Returns
        -------
        Bound or None
            A `Bound.linear`, or None if you expect nothing.
        """
        return None

    @_OptionalHook
    def passes(self, problem: Problem) -> float:
        """State the cost of one step, for plots and tables that count passes over the data.

        Parameters
        ----------
        problem : Problem
            The problem of the run.

        Returns
        -------
        float
            The passes over P that a step makes. A full gradient is 1, which is the default.
        """
        return 1.0

    def _compiled_form(self, problem: Problem) -> LoopFactory | None:
        """Return a builder of a compiled loop with the same iterates, if there is one."""
        return None


def compiled_form(algorithm: Algorithm, problem: Problem) -> LoopFactory | None:
    """Return a builder of a method's compiled loop, or None if it has to run as Python on this problem."""
    if isinstance(algorithm, Method) and is_builtin(type(algorithm)) and problem._can_be_compiled:
        return algorithm._compiled_form(problem)
    return None
