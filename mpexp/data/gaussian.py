"""Gaussian entries, `sparsity` true coefficients of ±1, and Gaussian noise."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from mpexp.data.sample import Asked, Data, Description, Sample
from mpexp.data.sized import Sized, further_rows, noisy
from mpexp.data.sizes import check_entries
from mpexp.data.streams import stream
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.pinned import pinned


@pinned
@dataclass(frozen=True, kw_only=True)
class Gaussian(Sized):
    n: int = 50
    d: int = 500
    sparsity: int = 8
    noise: float = 0.5
    variances: str = "equal"
    correlation: float = 0.0

    _target_keys = ("sparsity", "noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("data.n", self.n)
        checks.whole("data.d", self.d)
        checks.whole("data.sparsity", self.sparsity, least=0)
        checks.non_negative("data.noise", self.noise)
        checks.one_of("data.variances", self.variances, ("equal", "decay", "one_small", "one_large"))
        checks.between("data.correlation", self.correlation, -1, 1)

    def _describe(self, asked: Asked) -> Description:
        check_entries(max(self.n, further_rows(asked)), self.d, asked.limit)
        return Description(self.n, self.d, random=True, has_test=bool(asked.test))

    def _column_variances(self) -> Floats:
        if self.variances == "decay":
            return 1 / np.arange(1.0, self.d + 1)
        variances = np.ones(self.d)
        variances[-1] = {"equal": 1, "one_small": 1 / 100, "one_large": 100}[self.variances]
        return variances

    def _rows(self, n: int, asked: Asked, prefix: str) -> Data:
        # Column by column, so that a larger d adds columns to the same first ones.
        atoms = stream(asked.seed, f"{prefix}matrix").standard_normal((self.d, n))
        if rho := self.correlation:
            for j in range(1, self.d):
                atoms[j] = rho * atoms[j - 1] + sqrt(1 - rho**2) * atoms[j]
        atoms *= np.sqrt(self._column_variances())[:, None]
        rng = stream(asked.seed, "coefficients")
        support = rng.choice(self.d, min(self.sparsity, self.d), replace=False)
        signs = rng.choice([-1.0, 1.0], (support.size, 1))
        signal = (signs * atoms[support]).sum(axis=0)
        return Data(atoms.T, noisy(signal, self.noise, asked, prefix))

    def _sample(self, asked: Asked) -> Sample:
        test = self._rows(further_rows(asked), asked, "test ") if asked.test else None
        return Sample(self._rows(self.n, asked, ""), test)
