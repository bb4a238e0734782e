"""Estimate the constants of a matrix with random entries. These prove nothing about a given P."""

from dataclasses import dataclass
from math import log, sqrt

from mpexp.problem.matrix import Matrix

FAILURE_PROBABILITY = 0.05


@dataclass(frozen=True)
class RandomMatrixEstimates:
    L2_mp_estimate: float  # Marchenko-Pastur
    mu2_mp_estimate: float
    gd_factor_estimate: float  # the limits for small q = min(d/n, n/d)
    nesterov_factor_estimate: float
    polyak_factor_estimate: float
    mu1_over_L1_limit_estimate: float
    L1_high_probability_estimate: float  # for Gaussian entries
    mu1_high_probability_estimate: float


def high_probability_bounds(n: int, d: int, variance: float) -> tuple[float, float]:
    """Return an upper bound on L1 and a lower bound on mu1 that hold for most Gaussian matrices."""
    t = sqrt(2 * log(2 / FAILURE_PROBABILITY))
    L1 = variance * (sqrt(n) + sqrt(2 * log(d)) + t) ** 2 / n
    return L1, variance * max(abs(sqrt(n) - sqrt(d)) - t, 0.0) ** 2 / (n * d)


def random_matrix_estimates(matrix: Matrix) -> RandomMatrixEstimates:
    """Estimate the constants of a matrix as if its entries were independent, with its own mean square."""
    n, d, variance = matrix.n, matrix.d, float(matrix.coordinate_L.mean())
    root_q, small = sqrt(d / n), sqrt(min(d / n, n / d))
    L1, mu1 = high_probability_bounds(n, d, variance)
    return RandomMatrixEstimates(
        L2_mp_estimate=variance * (1 + root_q) ** 2,
        mu2_mp_estimate=variance * (1 - root_q) ** 2,
        gd_factor_estimate=4 * small,
        nesterov_factor_estimate=2 * small,
        polyak_factor_estimate=small,
        mu1_over_L1_limit_estimate=1 / min(n, d),
        L1_high_probability_estimate=L1,
        mu1_high_probability_estimate=mu1,
    )
