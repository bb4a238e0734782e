"""Generate random features max(0, XΘ), where X comes from another source and Θ is standard normal."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mpexp._internal import checks
from mpexp._internal.builtin import builtin
from mpexp._internal.errors import UserError
from mpexp.data.dataset import load_sample
from mpexp.data.sample import DataDescription, DataRequest, DataSample, MatrixAndTarget
from mpexp.data.sized import SizedDataset
from mpexp.data.sizes import check_dense_size, to_dense
from mpexp.data.streams import random_stream
from mpexp.problem.sparse import CentredSparse

DEFAULT_M = 200


@builtin
@dataclass(frozen=True, kw_only=True)
class RandomFeatures(SizedDataset):
    source: SizedDataset
    d: int = 500
    m: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.source, SizedDataset):
            raise UserError(
                "data.source must be a built-in source or a file. Draw the features in your Dataset."
            )
        checks.whole_number("data.d", self.d)
        if self.m is not None:
            checks.whole_number("data.m", self.m)

    @property
    def _sized_source(self) -> SizedDataset:
        return replace(self.source, n=self.n) if self.n else self.source

    def _files(self) -> list[Path]:
        return self.source._files()

    def _describe(self, asked: DataRequest) -> DataDescription:
        base = self._sized_source._describe(asked._replace(standardize=self.source.standardize))
        if self.m and self.m > base.d:
            raise UserError(f"data.m={self.m} is too large for the source, which has {base.d} columns.")
        check_dense_size(max(base.n, int(asked.test or 0)), self.d, asked.limit)
        check_dense_size(self.m or min(DEFAULT_M, base.d), self.d, asked.limit, "matrix Θ")
        return base._replace(d=self.d, random=True, sparse=False, has_truth=False)

    def _sample(self, asked: DataRequest) -> DataSample:
        base = load_sample(self._sized_source, asked._replace(standardize=self.source.standardize))
        test = self._features(base.test, asked) if base.test else None
        return DataSample(self._features(base.train, asked), test)

    def _features(self, data: MatrixAndTarget, asked: DataRequest) -> MatrixAndTarget:
        X, first = data.P, slice(self.m or DEFAULT_M)
        X = CentredSparse(X.stored[:, first], X.means[first]) if isinstance(X, CentredSparse) else X[:, first]
        X = np.ascontiguousarray(to_dense(X, asked.limit))
        theta = random_stream(asked.seed, "features").standard_normal((self.d, X.shape[1]))
        # Not BLAS, whose rounding depends on d: a larger d must keep the first features bit for bit.
        return MatrixAndTarget(np.maximum(np.einsum("jm,im->ji", theta, X), 0).T, data.y)
