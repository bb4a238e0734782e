"""Some of a folder's records, and their tables."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import isclose
from numbers import Real
from pathlib import Path, PurePath
from typing import Any, Self

import numpy as np
import pandas as pd

from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.store.records import Stored, StoredRun
from mpexp.store.runs import Rows, joined
from mpexp.study import tables
from mpexp.study.comparison import compare
from mpexp.study.keys import ABSENT, by, known_key, rounded, value_of
from mpexp.study.records import geometries_of, runs_of
from mpexp.study.scan import groups


def _equal(key: str, stored: Any, wanted: Any) -> bool:
    if isinstance(stored, bool) != isinstance(wanted, bool | np.bool_):
        return False
    if isinstance(stored, Real) and isinstance(wanted, Real):
        return isclose(stored, wanted, rel_tol=1e-12)
    if key.endswith("path") or key == "init":  # a file is stored by its name alone
        return bool(stored == PurePath(str(wanted)).name)
    return bool(stored == (tuple(wanted) if isinstance(wanted, list) else wanted)) or stored == str(wanted)


class Selection:
    def __init__(self, folder: Path, records: Sequence[Stored]) -> None:
        self.folder, self._records = folder, list(records)
        self._runs, self._matrices = runs_of(records), geometries_of(records)

    def __repr__(self) -> str:
        return f"<Study of {self.folder}: {len(self._runs)} runs, {len(self._matrices)} geometry rows>"

    @classmethod
    def joined(cls, studies: Sequence[Self]) -> Self:
        """Selections of one folder, together."""
        if len({study.folder for study in studies}) != 1:
            raise UserError("Only selections of one folder can be joined.")
        return cls(studies[0].folder, list({r.id: r for study in studies for r in study._records}.values()))

    def where(self, values: Mapping[str, Any]) -> Self:
        """The runs with one of these values for each key. Keys are those of `run`, `status` and `run_id`."""
        records = self._records
        for asked, given in values.items():
            key = known_key(self._records, asked)
            wanted = [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)
            # Beside algo=gs,rmp, algo.step=l2 is about those that have a step.
            spares = "." in asked and asked.rpartition(".")[0] in values
            groups = by(records, key)
            names = {value for value in wanted if isinstance(value, str)}
            matched = {
                v
                for v in groups
                if v is not ABSENT
                and (v in names or (key != "run_id" and any(_equal(key, v, w) for w in wanted)))
            }
            if not matched:
                there = [rounded(value, exact=True) for value in groups if value is not ABSENT]
                raise UserError(
                    f"No run has {asked}={','.join(rounded(value, True) for value in wanted[:20])}"
                    f"{'' if records is self._records else ' among those selected'}. "
                    "The values there are: "
                    f"{', '.join(there[:60]) or 'none'}{', …' if len(there) > 60 else ''}."
                )
            records = [
                r for r in records if (value := value_of(r, key)) in matched or (spares and value is ABSENT)
            ]
        return type(self)(self.folder, records)

    @cached_property
    def runs(self) -> pd.DataFrame:
        return tables.runs_table(self._runs)

    @cached_property
    def epsilon(self) -> pd.DataFrame:
        return tables.epsilon_table(self._runs)

    @cached_property
    def rates(self) -> pd.DataFrame:
        return tables.rates_table(self._runs)

    @cached_property
    def geometry(self) -> pd.DataFrame:
        return tables.geometry_table(self._matrices)

    def traces(self) -> pd.DataFrame:
        """Every stored row of every run, with its `run_id`."""
        frames = [
            pd.DataFrame({"run_id": run.id, **joined(list(groups(run)))._asdict()}) for run in self._runs
        ]
        return (
            pd.concat(frames, ignore_index=True)
            if frames
            else pd.DataFrame(columns=["run_id", *Rows._fields])
        )

    def table(self, epsilon: float = 1e-6, format: str | None = None) -> Any:
        """The median k(ε), problems down and methods across: a DataFrame, or markdown, latex or csv text."""
        found = compare(self._some_runs(), checks.between("epsilon", epsilon, 0, 1))
        return found.frame() if format is None else found.text(format)

    def _some_runs(self) -> list[StoredRun]:
        if not self._runs:
            raise UserError(f"There are no runs in {self.folder}. Make some: mpexp run out={self.folder}")
        return self._runs

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = (["runs", "epsilon", "rates"] if self._runs else []) + (
            ["geometry"] if self._matrices else []
        )
        return {name: getattr(self, name) for name in names}
