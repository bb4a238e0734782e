"""What a data set provides. Names with an underscore are for one that knows more than its `draw` tells."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mpexp.data.sample import Asked, Data, Description, Sample
from mpexp.data.sizes import check_entries
from mpexp.data.standardize import standardized_sample
from mpexp.data.streams import stream
from mpexp.data.table import Table, table_of
from mpexp.inputs.arrays import is_sparse
from mpexp.inputs.errors import UserError, describe, place


class Dataset(ABC):
    """Subclass this and write `draw`. The keys of its YAML file go to its constructor."""

    _revision: ClassVar[int] = 1
    _target_keys: ClassVar[tuple[str, ...]] = ()  # keys that change y alone
    _whole_keys: ClassVar[dict[str, int]] = {}  # keys that are whole numbers, each with its least value
    _path_keys: ClassVar[tuple[str, ...]] = ()  # keys that name a file, which counts by its content
    _unsaid: ClassVar[dict[str, Any]] = {"standardize": False}  # values that are left out of a run's name
    _is_sized: ClassVar[bool] = False  # whether its keys n and d are its size, and may be filled in

    @abstractmethod
    def draw(self, rng: Generator) -> tuple[Any, ...]:
        """P and y, and perhaps P_test and y_test. Draw random numbers from `rng` alone."""

    def _describe(self, asked: Asked) -> Description:
        """Raise a UserError if `_sample` could not work."""
        return _drawn(self, asked).describe(asked)._replace(content="", random=True, is_off_centre=False)

    def _sample(self, asked: Asked) -> Sample:
        """The data, before it is standardized."""
        table = _drawn(self, asked)
        table.describe(asked)
        return table.sample(asked)

    def _files(self) -> list[Path]:
        """The user's files that it reads."""
        return []


def _drawn(dataset: Dataset, asked: Asked) -> Table:
    n, d = (getattr(dataset, size, None) for size in "nd")
    # Before anything is allocated. One with a density is taken to be sparse.
    if isinstance(n, int) and isinstance(d, int) and not hasattr(dataset, "density"):
        check_entries(n, d, asked.limit)
    try:
        return table_of(dataset.draw(stream(asked.seed, "dataset")), asked.limit)
    except Exception as error:  # the user's own code may raise anything
        name = type(dataset).__name__
        raise UserError(f"{name}.draw, at seed {asked.seed}: {describe(error)}{place(error)}") from None


def load(dataset: Dataset, asked: Asked) -> Sample:
    """The data as a run gets it."""
    sample = dataset._sample(asked)
    if asked.standardize:
        return standardized_sample(sample, asked.labels, asked.limit)
    P, y = sample.train
    return Sample(Data(P if is_sparse(P) else np.asfortranarray(P), y), sample.test)
