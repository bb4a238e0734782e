"""What a penalty or a constraint provides, and H as the methods see it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.inputs.pinned import is_pinned
from mpexp.problem.separable import Separable

OUTSIDE = 1e-9  # of a point's length: a projection that moves it further is more than rounding


class Penalty(ABC):
    """H = λh, for a convex h. Subclass this, and write `value` and `prox`; for a norm, `dual_norm` too."""

    _revision = 1

    @abstractmethod
    def value(self, alpha: Floats) -> float:
        """h(α)."""

    @abstractmethod
    def prox(self, v: Floats, step: float) -> Floats:
        """argmin over u of step·h(u) + ‖u − v‖²/2."""

    def _at(self, lam: float) -> "Term":
        return Scaled(self, lam) if lam else Separable(0.0)


class Constraint(ABC):
    """α stays in a bounded convex set. Subclass this, and write `project` and `vertex`."""

    _revision = 1

    @abstractmethod
    def project(self, v: Floats) -> Floats:
        """The nearest point of the set."""

    @abstractmethod
    def vertex(self, s: Floats) -> Floats:
        """A point of the set that maximises ⟨s, ·⟩."""

    def _at(self, lam: float) -> "Term":
        if lam:
            raise UserError(f"{type(self).__name__} is a constraint, so lam must be 0; got {lam:g}.")
        return Indicator(self)


class Coordinatewise(Penalty):
    """One of the form that `Separable` states, for which there are exact solvers and compiled loops."""

    @abstractmethod
    def at(self, lam: float) -> Separable:
        """H at this λ. Its weight must be proportional to λ."""

    def value(self, alpha: Floats) -> float:
        return self.at(1.0).value(alpha)

    def prox(self, v: Floats, step: float) -> Floats:
        return self.at(1.0).prox(v, step)

    def _at(self, lam: float) -> "Term":
        # A subclass may have another value and prox.
        return self.at(lam) if is_pinned(type(self)) else super()._at(lam)


def has_dual_norm(penalty: object) -> bool:
    return callable(getattr(penalty, "dual_norm", None))


@dataclass(frozen=True)
class Scaled:
    """λh. The user's functions get copies, which they may change."""

    penalty: Any
    lam: float

    kind = "own"

    def value(self, alpha: Floats) -> float:
        return self.lam * float(self.penalty.value(alpha.copy()))

    def prox(self, v: Floats, step: float) -> Floats:
        return np.array(self.penalty.prox(v.copy(), step * self.lam), float)

    def dual_norm(self, s: Floats) -> float:
        """Of h, not of λh."""
        return float(self.penalty.dual_norm(s.copy()))


@dataclass(frozen=True)
class Indicator:
    """0 on the set, and infinite outside it."""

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
Term = Separable | Scaled | Indicator


def kind_of(penalty: Regulariser) -> str:
    return "own" if isinstance(penalty, Constraint) else penalty._at(1.0).kind
