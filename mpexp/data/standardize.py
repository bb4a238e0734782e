"""Centre and scale each column. Held-out rows get the training rows' means and deviations."""

from typing import Any

import numpy as np

from mpexp.data.sample import Data, Sample
from mpexp.data.sizes import dense
from mpexp.inputs.arrays import Floats, is_sparse
from mpexp.problem.matrix import centred
from mpexp.problem.sparse import Centred

CENTRED_OUTRIGHT = 1_000_000  # entries: a sparse matrix this small gains nothing from implicit centring


def _divisors(deviation: Floats) -> Floats:
    """A constant column becomes zero."""
    return np.where(deviation > 0, deviation, np.inf)


def standardized(values: Floats) -> Floats:
    result = centred(values)
    result /= _divisors(np.sqrt(np.mean(result**2, axis=0)))
    return result


def _like(train: Floats, test: Floats) -> Floats:
    deviation = np.sqrt(np.mean(centred(train) ** 2, axis=0))
    return np.asarray((test - train.mean(axis=0)) / _divisors(deviation))


def _matrices(P: Any, test: Any, limit: int) -> tuple[Any, Any]:
    if not is_sparse(P) or P.shape[0] * P.shape[1] <= min(CENTRED_OUTRIGHT, limit):
        P = np.asfortranarray(dense(P, limit))
        return standardized(P), None if test is None else _like(P, dense(test, limit))
    whole = Centred.of(P)
    scale = 1 / _divisors(np.sqrt(whole.squares() / P.shape[0]))
    if is_sparse(test):
        test = Centred(test.multiply(scale).tocsc(), P.mean(axis=0) * scale)
    elif test is not None:
        test = (test - P.mean(axis=0)) * scale
    return Centred(whole.stored.multiply(scale).tocsc(), whole.means * scale), test


def standardized_sample(sample: Sample, labels: bool, limit: int) -> Sample:
    train, test = sample.train, sample.test
    P, P_test = _matrices(train.P, test.P if test else None, limit)
    scaled = Data(P, train.y if labels else standardized(train.y))
    if test is None:
        return Sample(scaled)
    return Sample(scaled, Data(P_test, test.y if labels else _like(train.y, test.y)))
