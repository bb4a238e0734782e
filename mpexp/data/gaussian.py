"""Generate a Gaussian matrix, a few true coefficients of ±1, and a target with Gaussian noise."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from mpexp._internal import checks
from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.builtin import builtin
from mpexp.data.sample import DataDescription, DataRequest, DataSample, MatrixAndTarget
from mpexp.data.sized import SizedDataset, noisy_target, test_row_count
from mpexp.data.sizes import check_dense_size
from mpexp.data.streams import random_stream


@builtin
@dataclass(frozen=True, kw_only=True)
class Gaussian(SizedDataset):
    n: int = 50
    d: int = 500
    sparsity: int = 8
    noise: float = 0.5
    variances: str = "equal"
    correlation: float = 0.0

    _target_keys = ("sparsity", "noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole_number("data.n", self.n)
        checks.whole_number("data.d", self.d)
        checks.whole_number("data.sparsity", self.sparsity, least=0)
        checks.non_negative("data.noise", self.noise)
        checks.one_of("data.variances", self.variances, ("equal", "decay", "one_small", "one_large"))
        checks.between("data.correlation", self.correlation, -1, 1)

    def _describe(self, asked: DataRequest) -> DataDescription:
        check_dense_size(max(self.n, test_row_count(asked)), self.d, asked.limit)
        return DataDescription(self.n, self.d, random=True, has_test=bool(asked.test), has_truth=True)

    def _column_variances(self) -> Floats:
        if self.variances == "decay":
            return 1 / np.arange(1.0, self.d + 1)
        variances = np.ones(self.d)
        variances[-1] = {"equal": 1, "one_small": 1 / 100, "one_large": 100}[self.variances]
        return variances

    def _true_coefficients(self, asked: DataRequest) -> tuple[Indices, Floats]:
        """Return the support of the true coefficients, and their signs."""
        rng = random_stream(asked.seed, "coefficients")
        support = rng.choice(self.d, min(self.sparsity, self.d), replace=False)
        return support, rng.choice([-1.0, 1.0], support.size)

    def _draw_rows(self, n: int, asked: DataRequest, prefix: str) -> MatrixAndTarget:
        # Column by column, so that a larger d adds columns to the same first ones.
        atoms = random_stream(asked.seed, f"{prefix}matrix").standard_normal((self.d, n))
        if rho := self.correlation:
            for j in range(1, self.d):
                atoms[j] = rho * atoms[j - 1] + sqrt(1 - rho**2) * atoms[j]
        atoms *= np.sqrt(self._column_variances())[:, None]
        support, signs = self._true_coefficients(asked)
        signal = (signs[:, None] * atoms[support]).sum(axis=0)
        return MatrixAndTarget(atoms.T, noisy_target(signal, self.noise, asked, prefix))

    def _sample(self, asked: DataRequest) -> DataSample:
        test = self._draw_rows(test_row_count(asked), asked, "test ") if asked.test else None
        truth = np.zeros(self.d)
        np.put(truth, *self._true_coefficients(asked))
        return DataSample(self._draw_rows(self.n, asked, ""), test, truth)
