"""max(0, XΘ), with X the first m columns of another source and Θ an m×d standard normal matrix."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mpexp.data.dataset import load
from mpexp.data.sample import Asked, Data, Description, Sample
from mpexp.data.sized import Sized
from mpexp.data.sizes import check_entries, dense
from mpexp.data.streams import stream
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.inputs.pinned import pinned
from mpexp.problem.sparse import Centred

DEFAULT_M = 200


@pinned
@dataclass(frozen=True, kw_only=True)
class RandomFeatures(Sized):
    source: Sized
    d: int = 500
    m: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.source, Sized):
            raise UserError(
                "data.source must be a built-in source or a file. Draw the features in your Dataset."
            )
        checks.whole("data.d", self.d)
        if self.m is not None:
            checks.whole("data.m", self.m)

    @property
    def _rows(self) -> Sized:
        return replace(self.source, n=self.n) if self.n else self.source

    def _files(self) -> list[Path]:
        return self.source._files()

    def _describe(self, asked: Asked) -> Description:
        base = self._rows._describe(asked._replace(standardize=self.source.standardize))
        if self.m and self.m > base.d:
            raise UserError(f"data.m={self.m} is beyond the source, which has {base.d} columns.")
        check_entries(max(base.n, int(asked.test or 0)), self.d, asked.limit)
        check_entries(self.m or min(DEFAULT_M, base.d), self.d, asked.limit, "matrix Θ")
        return base._replace(d=self.d, random=True, sparse=False)

    def _sample(self, asked: Asked) -> Sample:
        base = load(self._rows, asked._replace(standardize=self.source.standardize))
        test = self._features(base.test, asked) if base.test else None
        return Sample(self._features(base.train, asked), test)

    def _features(self, data: Data, asked: Asked) -> Data:
        X, first = data.P, slice(self.m or DEFAULT_M)
        X = Centred(X.stored[:, first], X.means[first]) if isinstance(X, Centred) else X[:, first]
        X = np.ascontiguousarray(dense(X, asked.limit))
        theta = stream(asked.seed, "features").standard_normal((self.d, X.shape[1]))
        # Not BLAS, whose rounding depends on d: a larger d must keep the first features bit for bit.
        return Data(np.maximum(np.einsum("jm,im->ji", theta, X), 0).T, data.y)
