"""A sparse matrix like one of documents by words: a few columns are common, and many are tiny or equal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from mpexp.data.sample import Asked, Data, Description, Sample
from mpexp.data.sized import Sized, further_rows, noisy
from mpexp.data.sizes import check_stored
from mpexp.data.streams import stream
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.pinned import pinned

FULLEST = 0.95  # the largest share of the rows that a column fills


@pinned
@dataclass(frozen=True, kw_only=True)
class TextLike(Sized):
    n: int = 2000
    d: int = 20_000
    density: float = 0.002
    sparsity: int = 50
    noise: float = 0.5

    _target_keys = ("sparsity", "noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("data.n", self.n)
        checks.whole("data.d", self.d)
        checks.between("data.density", self.density, 0, 0.9, closed=True)
        checks.whole("data.sparsity", self.sparsity, least=0)
        checks.non_negative("data.noise", self.noise)

    def _describe(self, asked: Asked) -> Description:
        n = max(self.n, further_rows(asked))
        check_stored(n, self.d, round(self.density * n * self.d), asked.limit)
        return Description(self.n, self.d, random=True, sparse=True, has_test=bool(asked.test))

    def _sample(self, asked: Asked) -> Sample:
        from scipy.optimize import brentq

        n, d, rng = self.n, self.d, stream(asked.seed, "matrix")
        # Zipf's law: the share of rows that a column fills falls as one over its rank.
        rank = rng.permutation(d) + 1.0
        scale = brentq(lambda scale: np.minimum(scale / rank, FULLEST).mean() - self.density, 0, d)
        share = np.minimum(scale / rank, FULLEST)
        counts = _counts(n, share, rng)
        idf = np.log1p(n / np.maximum(np.diff(counts.indptr), 1))

        rng, alpha = stream(asked.seed, "coefficients"), np.zeros(d)
        common = np.argsort(rank)[: 20 * self.sparsity]
        support = rng.choice(common, min(self.sparsity, d), replace=False)
        alpha[support] = rng.choice([-1.0, 1.0], support.size)

        def weighted(P: Any, prefix: str) -> Data:
            P.data = (1 + np.log(P.data)) * np.repeat(idf, np.diff(P.indptr))
            return Data(P, noisy(np.asarray(P @ alpha), self.noise, asked, prefix))

        train = weighted(counts, "")
        if not asked.test:
            return Sample(train)
        further = _counts(further_rows(asked), share, stream(asked.seed, "test matrix"))
        return Sample(train, weighted(further, "test "))


def _counts(n: int, share: Floats, rng: Generator) -> Any:
    """Words fall on rows at random, and a repeat adds to that row's count."""
    from scipy.sparse import csc_array

    d = share.size
    words = np.floor(-n * np.log1p(-share) + rng.random(d)).astype(np.int64)
    column = np.repeat(np.arange(d), words)
    return csc_array((np.ones(column.size), (rng.integers(n, size=column.size), column)), (n, d))
