"""A sparse matrix like one of documents by words: a few columns are common, and many are tiny or equal."""

from dataclasses import dataclass

import numpy as np

from mpexp.data.source import Data, Description, Source, check_stored, noisy
from mpexp.data.streams import stream
from mpexp.inputs import checks

FULLEST = 0.95  # the largest share of the rows that a column fills


@dataclass(frozen=True, kw_only=True)
class TextLike(Source):
    n: int = 2000
    d: int = 20_000
    density: float = 0.002
    sparsity: int = 50
    noise: float = 0.5

    target_keys = ("sparsity", "noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("data.n", self.n)
        checks.whole("data.d", self.d)
        checks.between("data.density", self.density, 0, 0.9, closed=True)
        checks.whole("data.sparsity", self.sparsity, least=0)
        checks.non_negative("data.noise", self.noise)

    def describe(self, labels: bool, limit: int) -> Description:
        check_stored(self.n, self.d, round(self.density * self.n * self.d), limit)
        return Description(self.n, self.d, random=True, sparse=True)

    def draw(self, seed: int, labels: bool, limit: int) -> Data:
        from scipy.optimize import brentq
        from scipy.sparse import csc_array

        n, d, rng = self.n, self.d, stream(seed, "matrix")
        # Zipf's law: the share of rows that a column fills falls as one over its rank.
        rank = rng.permutation(d) + 1.0
        scale = brentq(lambda scale: np.minimum(scale / rank, FULLEST).mean() - self.density, 0, d)
        share = np.minimum(scale / rank, FULLEST)
        # Words fall on rows at random, and a repeat adds to that row's count.
        words = np.floor(-n * np.log1p(-share) + rng.random(d)).astype(np.int64)
        column = np.repeat(np.arange(d), words)
        P = csc_array((np.ones(column.size), (rng.integers(n, size=column.size), column)), (n, d))
        filled = np.diff(P.indptr)
        P.data = (1 + np.log(P.data)) * np.repeat(np.log1p(n / np.maximum(filled, 1)), filled)  # tf-idf

        rng, alpha = stream(seed, "coefficients"), np.zeros(d)
        common = np.argsort(rank)[: 20 * self.sparsity]
        support = rng.choice(common, min(self.sparsity, d), replace=False)
        alpha[support] = rng.choice([-1.0, 1.0], support.size)
        return Data(P, noisy(np.asarray(P @ alpha), self.noise, seed, labels))
