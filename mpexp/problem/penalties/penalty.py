"""Define the base classes `Penalty` and `Constraint`, and the term H that each adds to the objective."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import UserError
from mpexp.problem.separable import SeparableTerm

OUTSIDE = 1e-9  # of a point's length: a projection that moves it further is more than rounding


class Penalty(ABC):
    """The base class of a convex penalty h, which adds λ·h(α) to the objective.

    Subclass it, and write `value` and `prox`. If h is a norm, also write `dual_norm(self, s)`, which gives
    λ_max and a certificate for the optimum.

    Examples
    --------
    >>> import mpexp, numpy as np
    >>> class Euclidean(mpexp.Penalty):
    ...     def value(self, alpha):
    ...         return np.linalg.norm(alpha)
    ...     def prox(self, v, step):
    ...         return v * (1 - step / max(np.linalg.norm(v), step))
    ...     def dual_norm(self, s):
    ...         return np.linalg.norm(s)
    >>> mpexp.optimum(np.eye(2), [3, 4], lam=0.5, penalty=Euclidean()).coef.round(6)
    array([2.4, 3.2])
    """

    _revision = 1

    @abstractmethod
    def value(self, alpha: Floats) -> float:
        """Evaluate the penalty, without the factor λ.

        Parameters
        ----------
        alpha : ndarray of shape (d,)
            The coefficients.

        Returns
        -------
        float
            The value h(α).
        """

    @abstractmethod
    def prox(self, v: Floats, step: float) -> Floats:
        """Take the proximal step of the penalty.

        Parameters
        ----------
        v : ndarray of shape (d,)
            The point to start from.
        step : float
            The weight of the penalty, which includes λ.

        Returns
        -------
        ndarray of shape (d,)
            The u that minimises step·h(u) + ‖u − v‖²/2.
        """

    def _at(self, lam: float) -> "PenaltyTerm":
        return ScaledPenalty(self, lam) if lam else SeparableTerm(0.0)


class Constraint(ABC):
    """The base class of a bounded convex set that α must stay in.

    Subclass it, and write `project` and `vertex`.

    Pass it as the `penalty`. A constraint takes no λ.

    Examples
    --------
    >>> import mpexp, numpy as np
    >>> class Box(mpexp.Constraint):
    ...     def project(self, v):
    ...         return np.clip(v, -1, 1)
    ...     def vertex(self, s):
    ...         return np.sign(s)
    >>> mpexp.optimum(np.eye(2), [3, 0.5], lam=0, penalty=Box()).coef.round(6)
    array([1. , 0.5])
    """

    _revision = 1

    @abstractmethod
    def project(self, v: Floats) -> Floats:
        """Project a point onto the set.

        Parameters
        ----------
        v : ndarray of shape (d,)
            Any point.

        Returns
        -------
        ndarray of shape (d,)
            The point of the set that is nearest to v.
        """

    @abstractmethod
    def vertex(self, s: Floats) -> Floats:
        """Find the point of the set that lies furthest in a direction.

        Parameters
        ----------
        s : ndarray of shape (d,)
            The direction.

        Returns
        -------
        ndarray of shape (d,)
            A point u of the set that maximises ⟨s, u⟩.
        """

    def _at(self, lam: float) -> "PenaltyTerm":
        if lam:
            raise UserError(f"{type(self).__name__} is a constraint, so lam must be 0; got {lam:g}.")
        return ConstraintIndicator(self)


class SeparablePenalty(Penalty):
    """A built-in penalty that is a sum over coordinates. It has exact solvers and compiled loops."""

    @abstractmethod
    def term(self, lam: float) -> SeparableTerm:
        """Return the term H at this λ. Its weight must be proportional to λ."""

    def value(self, alpha: Floats) -> float:
        return self.term(1.0).value(alpha)

    def prox(self, v: Floats, step: float) -> Floats:
        return self.term(1.0).prox(v, step)

    def _at(self, lam: float) -> "PenaltyTerm":
        # A subclass may have another value and prox.
        return self.term(lam) if is_builtin(type(self)) else super()._at(lam)


def has_dual_norm(penalty: object) -> bool:
    return callable(getattr(penalty, "dual_norm", None))


@dataclass(frozen=True)
class ScaledPenalty:
    """The term λ·h(α) of a user's penalty h. The user's functions get copies, which they may change."""

    penalty: Any
    lam: float

    kind = "own"

    def value(self, alpha: Floats) -> float:
        return self.lam * float(self.penalty.value(alpha.copy()))

    def prox(self, v: Floats, step: float) -> Floats:
        return np.array(self.penalty.prox(v.copy(), step * self.lam), float)

    def dual_norm(self, s: Floats) -> float:
        """Return the dual norm of h, without the factor λ."""
        return float(self.penalty.dual_norm(s.copy()))


@dataclass(frozen=True)
class ConstraintIndicator:
    """The term of a constraint: 0 inside its set, and infinite outside it."""

    constraint: Constraint

    kind = "own"

    def value(self, alpha: Floats) -> float:
        moved = np.linalg.norm(self.prox(alpha, 1.0) - alpha)
        return 0.0 if moved <= OUTSIDE * np.linalg.norm(alpha) else np.inf

    def prox(self, v: Floats, step: float) -> Floats:
        return np.array(self.constraint.project(v.copy()), float)

    def vertex(self, s: Floats) -> Floats:
        return np.array(self.constraint.vertex(s.copy()), float)


Regulariser = Penalty | Constraint  # what the key `penalty` names
PenaltyTerm = SeparableTerm | ScaledPenalty | ConstraintIndicator


def penalty_kind(penalty: Regulariser) -> str:
    """Return "l1", "elastic_net" or "nonnegative", or "own" for a user's penalty or constraint."""
    return "own" if isinstance(penalty, Constraint) else penalty._at(1.0).kind
