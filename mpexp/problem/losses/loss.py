"""What a loss provides. With x = Pα, F(α) = (1/n) Σ_i ℓ(x_i, y_i), and ℓ ≥ 0."""

from abc import ABC, abstractmethod
from typing import ClassVar

from mpexp.problem.arrays import Floats
from mpexp.problem.matrix import Matrix
from mpexp.problem.separable import Separable


class Loss(ABC):
    smoothness: ClassVar[float]  # the largest ℓ″: it multiplies L1 and L2
    quadratic: ClassVar[bool] = False
    needs_labels: ClassVar[bool] = False

    @abstractmethod
    def value(self, x: Floats, y: Floats) -> float:
        """The mean of ℓ."""

    @abstractmethod
    def slope(self, x: Floats, y: Floats) -> Floats:
        """ℓ′, entry by entry."""

    @abstractmethod
    def curvature(self, x: Floats, y: Floats) -> Floats:
        """ℓ″, entry by entry."""

    @abstractmethod
    def point_of_slope(self, u: Floats, y: Floats) -> Floats:
        """The x at which ℓ′ = u; NaN where there is none."""

    @abstractmethod
    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        """The mean of ℓ(x) − ℓ(base) − ℓ′(base)(x − base), without cancellation."""

    def check(self, matrix: Matrix, y: Floats, H: Separable) -> None:  # noqa: B027
        """Raise a UserError if this y does not suit the loss, or the problem has no minimiser."""
