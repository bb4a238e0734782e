"""Define `Loss`, the base class of the smooth part F(α) = (1/n) Σ_i ℓ((Pα)_i, y_i)."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.matrix import Matrix
from mpexp.problem.separable import SeparableTerm

GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)  # nodes and weights on [0, 1]


def median_magnitude(values: Floats) -> float:
    """Return the median size of the non-zero values, which no outlier moves."""
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if sizes.size else 0.0


class Loss(ABC):
    """The base class of a loss ℓ(x, y), which must be convex and smooth in the prediction x.

    Subclass it, and give `value`, `slope` and `smoothness`. The other methods are derived from those.

    Attributes
    ----------
    smoothness : float
        The largest second derivative of ℓ in x. It multiplies the constants L1 and L2.

    Examples
    --------
    >>> import mpexp, numpy as np
    >>> class LogCosh(mpexp.Loss):
    ...     smoothness = 1.0
    ...     def value(self, x, y):
    ...         return np.mean(np.logaddexp(x - y, y - x))
    ...     def slope(self, x, y):
    ...         return np.tanh(x - y)
    >>> mpexp.optimum([[1], [1]], [1, 3], lam=0, loss=LogCosh()).coef.round(6)
    array([2.])
    """

    smoothness: float  # the largest ℓ″: it multiplies L1 and L2
    needs_labels: ClassVar[bool] = False  # whether y must be ±1
    quadratic: ClassVar[bool] = False
    least: ClassVar[float] = -np.inf  # a known lower bound on ℓ
    _revision = 1

    @abstractmethod
    def value(self, x: Floats, y: Floats) -> float:
        """Evaluate the loss.

        Parameters
        ----------
        x, y : ndarray of shape (n,)
            The predictions Pα, and the targets.

        Returns
        -------
        float
            The mean of ℓ(x_i, y_i) over the rows.
        """

    @abstractmethod
    def slope(self, x: Floats, y: Floats) -> Floats:
        """Differentiate the loss.

        Parameters
        ----------
        x, y : ndarray of shape (n,)
            The predictions Pα, and the targets.

        Returns
        -------
        ndarray of shape (n,)
            The derivative of ℓ in x, for each row.
        """

    def curvature(self, x: Floats, y: Floats) -> Floats:
        """Differentiate the loss twice.

        This only guides the search for the optimum, and no proof rests on it.

        Parameters
        ----------
        x, y : ndarray of shape (n,)
            The predictions Pα, and the targets.

        Returns
        -------
        ndarray of shape (n,)
            The second derivative of ℓ in x, for each row. By default it comes from finite differences.
        """
        h = 1e-7 * (np.abs(x) + np.abs(y) + median_magnitude(y)) + 1e-100
        return np.asarray(
            np.clip((self.slope(x + h, y) - self.slope(x - h, y)) / (2 * h), 0, self.smoothness)
        )

    def divergence(self, x: Floats, base: Floats, y: Floats) -> float:
        """Compute the Bregman divergence of the loss, from which gaps are measured without cancellation.

        Parameters
        ----------
        x, base : ndarray of shape (n,)
            Two vectors of predictions.
        y : ndarray of shape (n,)
            The targets.

        Returns
        -------
        float
            The mean of ℓ(x) − ℓ(base) − ℓ′(base)·(x − base).
        """
        step, slope, here = x - base, self.slope(base, y), self.value(base, y)
        direct = float(self.value(x, y) - here - np.mean(slope * step))
        if not direct <= 1e-9 * abs(here):
            return direct
        rise = sum(weight * (self.slope(base + t * step, y) - slope) for t, weight in GAUSS)
        return max(float(np.mean(rise * step)), 0.0)

    def fenchel_young(self, x: Floats, change: Floats, y: Floats) -> float:
        """Bound the loss's share of a duality gap from above.

        If the slope passes u between x and x + t, convexity bounds that share by change·t.

        Parameters
        ----------
        x : ndarray of shape (n,)
            The predictions.
        change : ndarray of shape (n,)
            How far the dual point u lies from the slopes at x.
        y : ndarray of shape (n,)
            The targets.

        Returns
        -------
        float
            At least the mean of ℓ(x) + ℓ*(u) − u·x, where ℓ* is the conjugate. If no slope is u, it is ∞.
        """
        start = self.slope(x, y)
        reach = change / self.smoothness
        # A change that rounding would swallow is taken as made.
        wanted = np.abs(change) - 2 * EPS * np.abs(start)
        for _ in range(200):
            short = ~(np.sign(change) * (self.slope(x + reach, y) - start) >= wanted)
            if not short.any():
                return float(np.mean(change * reach))
            reach[short] *= 2
        return np.inf

    def check(self, matrix: Matrix, y: Floats, H: SeparableTerm, intercept: bool) -> None:  # noqa: B027
        """Refuse data that does not suit the loss. By default all data is accepted.

        Parameters
        ----------
        matrix : Matrix
            The data, whose dense form is `matrix.P`.
        y : ndarray of shape (n,)
            The targets.
        H : SeparableTerm
            The penalty.
        intercept : bool
            Whether a constant term is fitted.

        Raises
        ------
        ValueError
            If y does not suit the loss, or the problem has no minimiser.
        """
