"""Generate a sparse matrix like one of documents by words, with a few common columns and many rare ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import builtin
from mpexp.data.sample import DataDescription, DataRequest, DataSample, MatrixAndTarget
from mpexp.data.sized import SizedDataset, noisy_target, test_row_count
from mpexp.data.sizes import check_sparse_size
from mpexp.data.streams import random_stream

FULLEST = 0.95  # the largest share of the rows that a column fills


@builtin
@dataclass(frozen=True, kw_only=True)
class TextLike(SizedDataset):
    n: int = 2000
    d: int = 20_000
    density: float = 0.002
    sparsity: int = 50
    noise: float = 0.5

    _target_keys = ("sparsity", "noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole_number("data.n", self.n)
        checks.whole_number("data.d", self.d)
        checks.between("data.density", self.density, 0, 0.9, closed=True)
        checks.whole_number("data.sparsity", self.sparsity, least=0)
        checks.non_negative("data.noise", self.noise)

    def _describe(self, asked: DataRequest) -> DataDescription:
        n = max(self.n, test_row_count(asked))
        check_sparse_size(n, self.d, round(self.density * n * self.d), asked.limit)
        return DataDescription(
            self.n, self.d, random=True, sparse=True, has_test=bool(asked.test), has_truth=True
        )

    def _sample(self, asked: DataRequest) -> DataSample:
        from scipy.optimize import brentq

        n, d, rng = self.n, self.d, random_stream(asked.seed, "matrix")
        # Zipf's law: the share of rows that a column fills falls as one over its rank.
        rank = rng.permutation(d) + 1.0
        scale = brentq(lambda scale: np.minimum(scale / rank, FULLEST).mean() - self.density, 0, d)
        share = np.minimum(scale / rank, FULLEST)
        counts = _word_counts(n, share, rng)
        idf = np.log1p(n / np.maximum(np.diff(counts.indptr), 1))

        rng, alpha = random_stream(asked.seed, "coefficients"), np.zeros(d)
        common = np.argsort(rank)[: 20 * self.sparsity]
        support = rng.choice(common, min(self.sparsity, d), replace=False)
        alpha[support] = rng.choice([-1.0, 1.0], support.size)

        def weighted(P: Any, prefix: str) -> MatrixAndTarget:
            P.data = (1 + np.log(P.data)) * np.repeat(idf, np.diff(P.indptr))
            return MatrixAndTarget(P, noisy_target(np.asarray(P @ alpha), self.noise, asked, prefix))

        train = weighted(counts, "")
        if not asked.test:
            return DataSample(train, truth=alpha)
        further = _word_counts(test_row_count(asked), share, random_stream(asked.seed, "test matrix"))
        return DataSample(train, weighted(further, "test "), alpha)


def _word_counts(n: int, share: Floats, rng: Generator) -> Any:
    """Draw how often each word occurs in each row."""
    from scipy.sparse import csc_array

    d = share.size
    words = np.floor(-n * np.log1p(-share) + rng.random(d)).astype(np.int64)
    column = np.repeat(np.arange(d), words)
    return csc_array((np.ones(column.size), (rng.integers(n, size=column.size), column)), (n, d))
