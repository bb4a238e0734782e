"""One point's settings. Everything after the checks takes these frozen classes."""

import copy
import dataclasses
from dataclasses import asdict, dataclass, field, replace
from math import gcd
from pathlib import Path
from typing import Any, TypeVar, cast

from mpexp.config import catalog
from mpexp.config.catalog import Config
from mpexp.config.content import attributes
from mpexp.config.instances import hidden_keys, keys_of_instance
from mpexp.config.measures import Measure, together
from mpexp.data.dataset import Dataset
from mpexp.data.sample import Asked
from mpexp.data.sized import Sized
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.problem.penalties.penalty import Regulariser
from mpexp.theory.sdp import Sdp

T = TypeVar("T")
BOUNDS = ("none", "basic", "spectral", "sdp")  # from the least detail to the most


@dataclass(frozen=True)
class Part:
    """A method, data, a loss or a penalty: the keys of its YAML file, or of the `instance` that was given."""

    group: str
    node: Config
    instance: Any = None

    @property
    def name(self) -> str:
        return str(self.node["name"])

    @property
    def cls(self) -> Any:
        return catalog.class_of(self.group, self.node) if self.instance is None else type(self.instance)

    @property
    def hidden(self) -> Config:
        """Settings that no key shows, by names that no key has."""
        found = {} if self.instance is None else hidden_keys(self.instance)
        return {f"{key}_" if key in self.node else key: value for key, value in found.items()}

    def owns(self, key: str) -> bool:
        """Whether this key is the part's own, and so means what its author likes."""
        is_attribute = self.instance is not None and key in attributes(self.instance)
        return is_attribute or catalog.takes_key(self.cls, key)

    def with_keys(self, **keys: Any) -> "Part":
        return replace(self, node=self.node | keys)

    def without(self, *keys: str) -> "Part":
        return replace(self, node={key: value for key, value in self.node.items() if key not in keys})

    def build(self, kind: type[T]) -> T:
        """A new object each time, so that no run sees what another left in it."""
        if self.instance is None:
            return catalog.build(self.group, self.node, kind)
        catalog.require_kind(self.cls, kind)
        keys_of = attributes if isinstance(self.instance, Sized) else keys_of_instance
        own = keys_of(self.instance)
        changed = {
            key: value
            for key, value in self.without("name", "name_", "_target_").node.items()
            if key not in own or own[key] != value
        }
        built: Any = copy.deepcopy(self.instance)
        if not changed:
            return cast(T, built)
        if dataclasses.is_dataclass(built):
            return cast(T, catalog.construct(self.group, self.cls, attributes(built) | changed))
        raise UserError(
            f"{self.group}.{min(changed)} can be set only on a dataclass. Give an instance for each value."
        )


@dataclass(frozen=True)
class Detail:
    """How much of a run is kept. It does not change the run's numbers, nor its name."""

    bounds: str
    every: int
    iterates: bool
    measures: tuple[Measure, ...] = ()

    def __or__(self, other: "Detail") -> "Detail":
        bounds = max(self.bounds, other.bounds, key=BOUNDS.index)
        return Detail(
            bounds,
            gcd(self.every, other.every),
            self.iterates or other.iterates,
            together(*self.measures, *other.measures),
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
    algo: Part
    data: Part
    loss: Part
    penalty: Part
    ratio: float | None  # d/n, in place of data.d
    test: float | None  # data.test
    data_seed: int | None
    lam: float | None
    lambda_ratio: float | None
    intercept: bool
    iters: int
    tol: float | None
    init: str | Floats
    seed: int
    detail: Detail
    sdp: Sdp
    limits: Limits
    out: Path
    jobs: int | None
    batches: int
    timeout: float | None
    fail_fast: bool
    rerun: bool
    extra: Config = field(default_factory=dict)  # the user's own keys, for interpolations

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.algo, self.data, self.loss, self.penalty

    @property
    def row_keys(self) -> Config:
        """The keys under `data` that choose rows for any data set, where they are set."""
        return {
            key: value for key, value in (("test", self.test), ("seed", self.data_seed)) if value is not None
        }

    def dataset(self) -> Dataset:
        if catalog.takes_key(self.data.cls, "standardize"):
            return self.data.build(Dataset)
        return self.data.without("standardize").build(Dataset)

    def regulariser(self) -> Regulariser:
        return cast(Regulariser, self.penalty.build(cast(Any, Regulariser)))

    def asked(self, labels: bool) -> Asked:
        """What is asked of the data set."""
        is_its_own = catalog.takes_key(self.data.cls, "standardize") and not self.data.cls._is_sized
        return Asked(
            seed=self.seed if self.data_seed is None else self.data_seed,
            labels=labels,
            limit=self.limits.entries,
            test=self.test,
            standardize=not is_its_own
            and checks.flag("data.standardize", self.data.node.get("standardize", False)),
        )

    def as_config(self) -> Config:
        """In the shape of conf/config.yaml, as a run stores it."""
        return {
            "lambda": self.lam,
            "lambda_ratio": self.lambda_ratio,
            "intercept": self.intercept,
            "iters": self.iters,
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
