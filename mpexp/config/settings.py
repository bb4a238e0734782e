"""Define the frozen, checked settings of one run."""

import copy
import dataclasses
from dataclasses import asdict, dataclass, field, replace
from math import gcd
from pathlib import Path
from typing import Any, TypeVar, cast

from mpexp._internal import checks
from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError
from mpexp.config import catalog
from mpexp.config.catalog import Config
from mpexp.config.instances import attributes, hidden_settings, instance_settings, without_hashes
from mpexp.config.measures import Measure, unique_measures
from mpexp.data.dataset import Dataset
from mpexp.data.sample import DataRequest
from mpexp.data.sized import SizedDataset
from mpexp.problem.losses.loss import Loss
from mpexp.problem.matrix import Matrix
from mpexp.problem.penalties.penalty import Regulariser
from mpexp.problem.problem import Problem, lambda_max
from mpexp.theory.sdp import SdpSolver

T = TypeVar("T")
BOUNDS = ("none", "basic", "spectral", "sdp")  # from the least detail to the most


@dataclass(frozen=True)
class PartConfig:
    """The config of a method, data set, loss or penalty: its YAML keys, or the `instance` that was given."""

    group: str
    node: Config
    instance: Any = None

    @property
    def name(self) -> str:
        return str(self.node["name"])

    @property
    def cls(self) -> Any:
        return catalog.target_class(self.group, self.node) if self.instance is None else type(self.instance)

    @property
    def hidden(self) -> Config:
        """The settings inside the object that no key shows, such as closed-over values."""
        found = {} if self.instance is None else hidden_settings(self.instance)
        return {f"{key}_" if key in self.node else key: value for key, value in found.items()}

    def has_own_key(self, key: str) -> bool:
        """Whether this key is the part's own, and so means what its author likes."""
        is_attribute = self.instance is not None and key in attributes(self.instance)
        return is_attribute or catalog.accepts_argument(self.cls, key)

    def with_keys(self, **keys: Any) -> "PartConfig":
        return replace(self, node=self.node | keys)

    def without(self, *keys: str) -> "PartConfig":
        return replace(self, node={key: value for key, value in self.node.items() if key not in keys})

    def build(self, kind: type[T]) -> T:
        """Build a new object from this config, so that no run sees what another left in it."""
        if self.instance is None:
            return catalog.instantiate(self.group, self.node, kind)
        catalog.require_subclass(self.cls, kind)
        keys_of = attributes if isinstance(self.instance, SizedDataset) else instance_settings
        own = keys_of(self.instance)
        changed = {
            key: value
            for key, value in self.without("name", "name_", "_target_").node.items()
            if key not in own or (own[key] != value and without_hashes(own[key]) != without_hashes(value))
        }
        built: Any = copy.deepcopy(self.instance)
        if not changed:
            return cast(T, built)
        if dataclasses.is_dataclass(built):
            return cast(T, catalog.call_constructor(self.group, self.cls, attributes(built) | changed))
        raise UserError(
            f"{self.group}.{min(changed)} can be set only on a dataclass. Give an instance for each value."
        )


@dataclass(frozen=True)
class RecordingOptions:
    """How much of a run is stored. This changes neither the run's numbers nor its name."""

    bounds: str
    every: int
    iterates: bool
    measures: tuple[Measure, ...] = ()

    def __or__(self, other: "RecordingOptions") -> "RecordingOptions":
        bounds = max(self.bounds, other.bounds, key=BOUNDS.index)
        return RecordingOptions(
            bounds,
            gcd(self.every, other.every),
            self.iterates or other.iterates,
            unique_measures(*self.measures, *other.measures),
        )


@dataclass(frozen=True)
class Limits:
    entries: int
    steps: int
    iterates: int
    points: int
    gram_megabytes: int
    sdp_rank: int
    sdp_columns: int


@dataclass(frozen=True)
class Settings:
    """Everything that one run is asked to do, after its config has been checked."""

    algo: PartConfig
    data: PartConfig
    loss: PartConfig
    penalty: PartConfig
    ratio: float | None  # d/n, in place of data.d
    test: float | None  # data.test
    data_seed: int | None
    lam: float | None
    lambda_ratio: float | None
    intercept: bool
    iters: int | None  # None if only `max_passes` ends the run
    max_passes: float | None
    tol: float | None
    init: str | Floats
    seed: int
    detail: RecordingOptions
    sdp: SdpSolver
    limits: Limits
    out: Path
    jobs: int | None
    batches: int
    timeout: float | None
    fail_fast: bool
    rerun: bool
    extra: Config = field(default_factory=dict)  # the user's own keys, for interpolations

    @property
    def parts(self) -> tuple[PartConfig, ...]:
        return self.algo, self.data, self.loss, self.penalty

    @property
    def row_keys(self) -> Config:
        """The keys under `data` that choose rows for any data set, where they are set."""
        return {
            key: value for key, value in (("test", self.test), ("seed", self.data_seed)) if value is not None
        }

    def dataset(self) -> Dataset:
        if catalog.accepts_argument(self.data.cls, "standardize"):
            return self.data.build(Dataset)
        return self.data.without("standardize").build(Dataset)

    def regulariser(self) -> Regulariser:
        return cast(Regulariser, self.penalty.build(cast(Any, Regulariser)))

    def build_problem(
        self, matrix: Matrix, y: Floats, test: Any = None, truth: Floats | None = None
    ) -> tuple[Problem, float]:
        """Return the problem that these settings pose on this data, and its λ_max."""
        loss, penalty = self.loss.build(Loss), self.regulariser()
        largest = lambda_max(matrix, y, loss, penalty, self.intercept)
        lam = self.lam if self.lambda_ratio is None else self.lambda_ratio * largest
        return Problem(matrix, y, lam, loss, penalty, self.intercept, test, truth), largest

    def data_request(self, labels: bool) -> DataRequest:
        """Return the seed, limits and preparation that the data set is loaded with."""
        is_its_own = catalog.accepts_argument(self.data.cls, "standardize") and not self.data.cls._is_sized
        return DataRequest(
            seed=self.seed if self.data_seed is None else self.data_seed,
            labels=labels,
            limit=self.limits.entries,
            test=self.test,
            standardize=not is_its_own
            and checks.boolean("data.standardize", self.data.node.get("standardize", False)),
        )

    def as_config(self) -> Config:
        """Return the settings in the shape of conf/config.yaml, as a run stores them."""
        return {
            "lambda": self.lam,
            "lambda_ratio": self.lambda_ratio,
            "intercept": self.intercept,
            "iters": self.iters,
            "max_passes": self.max_passes,
            "tol": self.tol,
            "init": self.init if isinstance(self.init, str) else "array",
            "seed": self.seed,
            "repeats": 1,
            "bounds": self.detail.bounds,
            "record": {"every": self.detail.every, "iterates": self.detail.iterates},
            "sdp": {"backend": self.sdp.backend, "solver": self.sdp.solver, "tol": self.sdp.tol},
            "out": str(self.out),
            "jobs": self.jobs,
            "batches": self.batches,
            "timeout": self.timeout,
            "fail_fast": self.fail_fast,
            "rerun": self.rerun,
            "measures": [measure.target for measure in self.detail.measures],
            "limits": asdict(self.limits),
            "algo": self.algo.node,
            "data": self.data.node | ({} if self.ratio is None else {"ratio": self.ratio}) | self.row_keys,
            "loss": self.loss.node,
            "penalty": self.penalty.node,
        } | self.extra
