"""The real data sets that ship with scikit-learn, and so need no network."""

from dataclasses import dataclass
from functools import cache

from mpexp.data.table import Table, TableSource


@cache
def _diabetes() -> Table:
    from sklearn.datasets import load_diabetes

    return Table(*load_diabetes(return_X_y=True, scaled=False))


@cache
def _breast_cancer() -> Table:
    from sklearn.datasets import load_breast_cancer

    P, benign = load_breast_cancer(return_X_y=True)
    return Table(P, 2.0 * benign - 1, ("Classes: benign is +1, malignant is −1.",))


@dataclass(frozen=True, kw_only=True)
class Diabetes(TableSource):
    def table(self, limit: int) -> Table:
        return _diabetes()


@dataclass(frozen=True, kw_only=True)
class BreastCancer(TableSource):
    def table(self, limit: int) -> Table:
        return _breast_cancer()
