"""Load the real data sets that come with scikit-learn, and so need no network."""

from dataclasses import dataclass
from functools import cache

from mpexp._internal.builtin import builtin
from mpexp.data.sized import FixedDataset
from mpexp.data.table import DataTable


@cache
def _diabetes() -> DataTable:
    from sklearn.datasets import load_diabetes

    return DataTable(*load_diabetes(return_X_y=True, scaled=False))


@cache
def _breast_cancer() -> DataTable:
    from sklearn.datasets import load_breast_cancer

    P, benign = load_breast_cancer(return_X_y=True)
    return DataTable(P, 2.0 * benign - 1, ("Classes: benign is +1, malignant is −1.",))


@builtin
@dataclass(frozen=True, kw_only=True)
class Diabetes(FixedDataset):
    is_familiar = True

    def table(self, limit: int) -> DataTable:
        return _diabetes()


@builtin
@dataclass(frozen=True, kw_only=True)
class BreastCancer(FixedDataset):
    is_familiar = True

    def table(self, limit: int) -> DataTable:
        return _breast_cancer()
