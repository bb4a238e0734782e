"""One point's config, checked once. Everything after this takes these frozen classes."""

import copy
import dataclasses
from dataclasses import asdict, dataclass, field, fields, replace
from math import gcd
from pathlib import Path
from typing import Any, TypeVar, cast

from mpexp.config import catalog
from mpexp.config.catalog import Config
from mpexp.config.content import attributes
from mpexp.config.instances import hidden_keys, keys_of_instance
from mpexp.config.measures import Measure, measures_of, together
from mpexp.data.dataset import Dataset
from mpexp.data.sample import Asked
from mpexp.data.sized import Sized
from mpexp.engine.method import Algorithm
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Constraint, Regulariser, has_dual_norm, kind_of
from mpexp.theory.sdp import Sdp

T = TypeVar("T")
DEFAULT_RATIO = 0.1  # of λ_max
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


def checked(config: Config, instances: Config) -> Settings:
    """Check every key, and fill in the defaults. No data is touched."""
    algo, loss, penalty, data = (
        Part(key, config[key], instances.get(key)) for key in ("algo", "loss", "penalty", "data")
    )
    catalog.require_kind(data.cls, Dataset)
    data, common = _without_common_keys(replace(data, node=_data_node(data.node, data.cls)))
    method, sdp, limits = algo.build(Algorithm), config["sdp"], _limits(config["limits"])
    loss.build(Loss)
    lam, lambda_ratio = _lambdas(config, penalty.name, penalty.build(cast(Any, Regulariser)))
    settings = Settings(
        algo=algo,
        data=data,
        loss=loss,
        penalty=penalty,
        ratio=checks.between("data.ratio", common["ratio"], 0) if "ratio" in common else None,
        test=_held_out(common["test"]) if "test" in common else None,
        data_seed=checks.whole("data.seed", common["seed"], least=0) if "seed" in common else None,
        lam=lam,
        lambda_ratio=lambda_ratio,
        iters=checks.whole(
            "iters", method.default_iters if config["iters"] is None else config["iters"], least=0
        ),
        intercept=checks.flag("intercept", config["intercept"]),
        tol=_optional(config, "tol"),
        init=instances["init"] if "init" in instances else _path("init", config["init"]),
        seed=checks.whole("seed", config["seed"], least=0),
        detail=Detail(
            checks.one_of("bounds", config["bounds"], BOUNDS),
            checks.whole("record.every", config["record"]["every"]),
            checks.flag("record.iterates", config["record"]["iterates"]),
            measures_of(instances.get("measures", config["measures"])),
        ),
        sdp=Sdp(sdp["backend"], sdp["solver"], sdp["tol"], limits.sdp_rank, limits.sdp_columns),
        limits=limits,
        out=Path(_path("out", config["out"])),
        jobs=None if config["jobs"] is None else checks.whole("jobs", config["jobs"]),
        batches=checks.whole("batches", config["batches"]),
        timeout=None if config["timeout"] is None else checks.between("timeout", config["timeout"], 0),
        fail_fast=checks.flag("fail_fast", config["fail_fast"]),
        rerun=checks.flag("rerun", config["rerun"]),
    )
    settings.dataset()
    settings.asked(labels=False)
    known = settings.as_config()
    return replace(settings, extra={key: value for key, value in config.items() if key not in known})


def _optional(config: Config, key: str) -> float | None:
    if config[key] is None:
        return None
    return checks.non_negative(key, config[key]) + 0.0  # −0 is 0


def _lambdas(config: Config, name: str, penalty: Regulariser) -> tuple[float | None, float | None]:
    """λ and λ/λ_max, of which one is None."""
    lam, ratio = _optional(config, "lambda"), _optional(config, "lambda_ratio")
    if isinstance(penalty, Constraint):
        if lam is not None or ratio is not None:
            raise UserError(
                f"penalty={name} is a constraint, for which λ has no meaning. "
                "Give neither lambda nor lambda_ratio."
            )
        return 0.0, None
    if lam is not None and ratio is not None:
        raise UserError("Give lambda or lambda_ratio, not both.")
    if lam is None and kind_of(penalty) == "own" and not has_dual_norm(penalty):
        raise UserError(f"penalty={name} has no dual_norm, and so no λ_max. Give lambda.")
    return lam, DEFAULT_RATIO if lam is None and ratio is None else ratio


def _limits(given: Config) -> Limits:
    least = {key.name: 0 if key.name == "gram_megabytes" else 1 for key in fields(Limits)}
    return Limits(**{key: checks.whole(f"limits.{key}", given[key], least[key]) for key in least})


def _held_out(value: Any) -> float:
    share = checks.between("data.test", value, 0)
    return share if share < 1 else checks.whole("data.test, unless it is a share below 1,", value)


def _without_common_keys(data: Part) -> tuple[Part, Config]:
    """Some keys hold for any data set, unless it has its own of that name. Give those that are set."""
    keys = [] if data.owns("ratio") else ["ratio"]
    if not catalog.takes_any_key(data.cls):
        keys += [key for key in ("test", "seed") if not data.owns(key)]
    return data.without(*keys), {key: data.node[key] for key in keys if data.node.get(key) is not None}


def _data_node(node: Config, cls: Any) -> Config:
    """With whole numbers and paths in one form, so that equal data has one name."""
    node = dict(node)
    for key, least in getattr(cls, "_whole_keys", {}).items():
        if node.get(key) is not None:
            node[key] = checks.whole(f"data.{key}", node[key], least)
    for key in getattr(cls, "_path_keys", ()):
        if node.get(key) is not None:
            node[key] = _path(f"data.{key}", node[key])
    if issubclass(cls, Sized) and isinstance(source := node.get("source"), dict):
        node["source"] = _data_node(source, catalog.class_of("data.source", source))
    return node


def _path(key: str, value: Any) -> str:
    checks.single(key, value)
    if value is None or not str(value):
        raise UserError(f"{key} is empty. Give a path.")
    return str(Path(str(value)).expanduser())
