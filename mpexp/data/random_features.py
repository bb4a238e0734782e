"""max(0, XΘ), with X the first m columns of another source and Θ an m×d standard normal matrix."""

from dataclasses import dataclass, replace

import numpy as np

from mpexp.data.source import Data, Description, Source, check_entries, dense
from mpexp.data.streams import stream
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.problem.sparse import Centred

DEFAULT_M = 200


@dataclass(frozen=True, kw_only=True)
class RandomFeatures(Source):
    source: Source
    d: int = 500
    m: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.source, Source):
            raise UserError(
                "data.source must be a built-in source or a file. Draw the features in your Dataset."
            )
        checks.whole("data.d", self.d)
        if self.m is not None:
            checks.whole("data.m", self.m)

    @property
    def _rows(self) -> Source:
        return replace(self.source, n=self.n) if self.n else self.source

    def describe(self, labels: bool, limit: int) -> Description:
        base = self._rows.describe(labels, limit)
        if self.m and self.m > base.d:
            raise UserError(f"data.m={self.m} is beyond the source, which has {base.d} columns.")
        check_entries(base.n, self.d, limit)
        check_entries(self.m or min(DEFAULT_M, base.d), self.d, limit, "matrix Θ")
        return base._replace(d=self.d, random=True, sparse=False)

    def draw(self, seed: int, labels: bool, limit: int) -> Data:
        X, y = self._rows.load(seed, labels, limit)
        first = slice(self.m or DEFAULT_M)
        X = Centred(X.stored[:, first], X.means[first]) if isinstance(X, Centred) else X[:, first]
        X = np.ascontiguousarray(dense(X, limit))
        theta = stream(seed, "features").standard_normal((self.d, X.shape[1]))
        # Not BLAS, whose rounding depends on d: a larger d must keep the first features bit for bit.
        return Data(np.maximum(np.einsum("jm,im->ji", theta, X), 0).T, y)
