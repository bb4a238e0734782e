"""The real data sets that ship with scikit-learn, and so need no network."""

from dataclasses import dataclass
from functools import cache

from mpexp.data.sized import Tabular
from mpexp.data.table import Table
from mpexp.inputs.pinned import pinned


@cache
def _diabetes() -> Table:
    from sklearn.datasets import load_diabetes

    return Table(*load_diabetes(return_X_y=True, scaled=False))


@cache
def _breast_cancer() -> Table:
    from sklearn.datasets import load_breast_cancer

    P, benign = load_breast_cancer(return_X_y=True)
    return Table(P, 2.0 * benign - 1, ("Classes: benign is +1, malignant is −1.",))


@pinned
@dataclass(frozen=True, kw_only=True)
class Diabetes(Tabular):
    is_familiar = True

    def table(self, limit: int) -> Table:
        return _diabetes()


@pinned
@dataclass(frozen=True, kw_only=True)
class BreastCancer(Tabular):
    is_familiar = True

    def table(self, limit: int) -> Table:
        return _breast_cancer()
