"""Centre and scale each column. Held-out rows get the means and deviations of the training rows."""

from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats, is_sparse
from mpexp.data.sample import DataSample, MatrixAndTarget
from mpexp.data.sizes import to_dense
from mpexp.problem.matrix import centred
from mpexp.problem.sparse import CentredSparse

CENTRED_OUTRIGHT = 1_000_000  # entries: a sparse matrix this small gains nothing from implicit centring


def _divisors(deviation: Floats) -> Floats:
    """Return what each column is divided by, so that a constant column becomes zero."""
    return np.where(deviation > 0, deviation, np.inf)


def standardized(values: Floats) -> Floats:
    result = centred(values)
    result /= _divisors(np.sqrt(np.mean(result**2, axis=0)))
    return result


def _standardize_like(train: Floats, test: Floats) -> Floats:
    return np.asarray((test - train.mean(axis=0)) / _divisors(_deviations(train)))


def _deviations(values: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(centred(values) ** 2, axis=0)))


def _standardize_matrices(P: Any, test: Any, limit: int) -> tuple[Any, Any]:
    if not is_sparse(P) or P.shape[0] * P.shape[1] <= min(CENTRED_OUTRIGHT, limit):
        P = np.asfortranarray(to_dense(P, limit))
        return standardized(P), None if test is None else _standardize_like(P, to_dense(test, limit))
    whole = CentredSparse.from_sparse(P)
    scale = 1 / _divisors(np.sqrt(whole.squared_column_norms() / P.shape[0]))
    if is_sparse(test):
        test = CentredSparse(test.multiply(scale).tocsc(), P.mean(axis=0) * scale)
    elif test is not None:
        test = (test - P.mean(axis=0)) * scale
    return CentredSparse(whole.stored.multiply(scale).tocsc(), whole.means * scale), test


def standardized_sample(sample: DataSample, labels: bool, limit: int) -> DataSample:
    train, test = sample.train, sample.test
    P, P_test = _standardize_matrices(train.P, test.P if test else None, limit)
    scaled = MatrixAndTarget(P, train.y if labels else standardized(train.y))
    truth = None if sample.truth is None else _rescaled_truth(sample.truth, train, labels)
    if test is None:
        return DataSample(scaled, truth=truth)
    return DataSample(
        scaled, MatrixAndTarget(P_test, test.y if labels else _standardize_like(train.y, test.y)), truth
    )


def _rescaled_truth(truth: Floats, data: MatrixAndTarget, labels: bool) -> Floats:
    """Express the true coefficients in the units of the standardized P and y."""
    if is_sparse(data.P):
        deviations = np.sqrt(CentredSparse.from_sparse(data.P).squared_column_norms() / data.y.size)
    else:
        deviations = _deviations(data.P)
    return np.asarray(truth * deviations / (1.0 if labels else _divisors(_deviations(data.y))))
