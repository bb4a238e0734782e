"""Define `Dataset`, the base class of every source of P and y."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import is_sparse
from mpexp._internal.errors import UserError, error_message, user_code_location
from mpexp._internal.global_random import SeededGlobalGenerators
from mpexp.data.sample import DataDescription, DataRequest, DataSample, MatrixAndTarget
from mpexp.data.sizes import check_dense_size
from mpexp.data.standardize import standardized_sample
from mpexp.data.streams import random_stream
from mpexp.data.table import DataTable, table_from_arrays


class Dataset(ABC):
    """The base class of a source of data. Subclass it, and write `draw`.

    Make the class a dataclass, and its fields become keys that can be swept, such as `data.n`.

    Examples
    --------
    >>> import mpexp
    >>> class Signs(mpexp.Dataset):
    ...     def draw(self, rng):
    ...         P = rng.choice([-1.0, 1.0], (20, 5))
    ...         return P, P[:, 0] + rng.standard_normal(20)
    >>> P, y = mpexp.load_data({"data": Signs(), "seed": 3})
    >>> P.shape
    (20, 5)
    """

    _revision: ClassVar[int] = 1
    _target_keys: ClassVar[tuple[str, ...]] = ()  # keys that change y alone
    _whole_keys: ClassVar[dict[str, int]] = {}  # keys that are whole numbers, each with its least value
    _path_keys: ClassVar[tuple[str, ...]] = ()  # keys that name a file, which counts by its content
    _unsaid: ClassVar[dict[str, Any]] = {"standardize": False}  # values that are left out of a run's name
    _is_sized: ClassVar[bool] = False  # whether its keys n and d are its size, and may be filled in

    @abstractmethod
    def draw(self, rng: Generator) -> tuple[Any, ...] | Mapping[str, Any]:
        """Make the data for one seed.

        Parameters
        ----------
        rng : numpy.random.Generator
            The generator to draw random numbers from, so that `seed` repeats the data.

        Returns
        -------
        tuple or dict
            Either `(P, y)`, or `(P, y, P_test, y_test)`, or a dict with those names as its keys. The dict
            may also have `truth`, the coefficients that generated y. P has a row for each sample, and may
            be sparse.
        """

    def _describe(self, asked: DataRequest) -> DataDescription:
        """Return the size and properties of the data. Raise a UserError if it cannot be loaded."""
        return _draw_table(self, asked).describe(asked)._replace(content="", random=True, is_off_centre=False)

    def _sample(self, asked: DataRequest) -> DataSample:
        """Return the data, before it is standardized."""
        table = _draw_table(self, asked)
        table.describe(asked)
        return table.sample(asked)

    def _files(self) -> list[Path]:
        """Return the user's files that the data comes from."""
        return []


def _draw_table(dataset: Dataset, asked: DataRequest) -> DataTable:
    n, d = (getattr(dataset, size, None) for size in "nd")
    # Before anything is allocated. One with a density is taken to be sparse.
    if isinstance(n, int) and isinstance(d, int) and not hasattr(dataset, "density"):
        check_dense_size(n, d, asked.limit)
    try:
        with SeededGlobalGenerators(asked.seed, "dataset"):
            return table_from_arrays(dataset.draw(random_stream(asked.seed, "dataset")), asked.limit)
    except Exception as error:  # the user's own code may raise anything
        name = type(dataset).__name__
        raise UserError(
            f"{name}.draw, at seed {asked.seed}: {error_message(error)}{user_code_location(error)}"
        ) from None


def load_sample(dataset: Dataset, asked: DataRequest) -> DataSample:
    """Return a data set's P and y as a run gets them, standardized if that is asked for."""
    sample = dataset._sample(asked)
    if asked.standardize:
        return standardized_sample(sample, asked.labels, asked.limit)
    P, y = sample.train
    return DataSample(
        MatrixAndTarget(P if is_sparse(P) else np.asfortranarray(P), y), sample.test, sample.truth
    )
