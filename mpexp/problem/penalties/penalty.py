"""What a penalty provides."""

from abc import ABC, abstractmethod

from mpexp.problem.separable import Separable


class Penalty(ABC):
    _revision = 1

    @abstractmethod
    def at(self, lam: float) -> Separable:
        """H at this λ. Its weight must be proportional to λ."""
