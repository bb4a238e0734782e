"""One point's config, checked once. Everything after this takes these frozen classes."""

import copy
import dataclasses
from dataclasses import asdict, dataclass, field, fields, replace
from math import gcd
from pathlib import Path
from typing import Any, TypeVar, cast

from mpexp.config import catalog
from mpexp.config.catalog import Config
from mpexp.config.instances import attributes, keys_of_instance
from mpexp.data.dataset import Dataset, Drawn
from mpexp.data.source import Source
from mpexp.engine.method import Algorithm
from mpexp.inputs import checks
from mpexp.inputs.arrays import Floats
from mpexp.inputs.errors import UserError
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Penalty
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

    def with_keys(self, **keys: Any) -> "Part":
        return replace(self, node=self.node | keys)

    def without(self, *keys: str) -> "Part":
        return replace(self, node={key: value for key, value in self.node.items() if key not in keys})

    def build(self, kind: type[T]) -> T:
        """A new object each time, so that no run sees what another left in it."""
        if self.instance is None:
            return catalog.build(self.group, self.node, kind)
        catalog.require_kind(self.cls, kind)
        own = {} if isinstance(self.instance, Source) else keys_of_instance(self.instance)
        changed = {
            key: value
            for key, value in self.without("name", "name_", "_target_").node.items()
            if key not in own or own[key] != value
        }
        built: Any = self.instance if isinstance(self.instance, Source) else copy.deepcopy(self.instance)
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

    def __or__(self, other: "Detail") -> "Detail":
        bounds = max(self.bounds, other.bounds, key=BOUNDS.index)
        return Detail(bounds, gcd(self.every, other.every), self.iterates or other.iterates)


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
    extra: Config = field(default_factory=dict)  # the user's own keys, for interpolations

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.algo, self.data, self.loss, self.penalty

    def source(self) -> Source:
        if not issubclass(self.data.cls, Dataset):
            return self.data.build(Source)
        if catalog.takes_key(self.data.cls, "standardize"):
            return Drawn(dataset=self.data.build(Dataset), seed=self.seed)
        dataset = self.data.without("standardize").build(Dataset)
        return Drawn(dataset=dataset, seed=self.seed, standardize=self.data.node.get("standardize", False))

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
            "limits": asdict(self.limits),
            "algo": self.algo.node,
            "data": self.data.node | ({} if self.ratio is None else {"ratio": self.ratio}),
            "loss": self.loss.node,
            "penalty": self.penalty.node,
        } | self.extra


def checked(config: Config, instances: Config) -> Settings:
    """Check every key, and fill in the defaults. No data is touched."""
    algo, loss, penalty = (Part(key, config[key], instances.get(key)) for key in ("algo", "loss", "penalty"))
    data, ratio = Part("data", _data_node(config["data"]), instances.get("data")), None
    if not catalog.takes_key(data.cls, "ratio"):
        if data.node.get("ratio") is not None:
            ratio = checks.between("data.ratio", data.node["ratio"], 0)
        data = data.without("ratio")
    lam, lambda_ratio, tol = (
        None if config[key] is None else checks.non_negative(key, config[key]) + 0.0  # −0 is 0
        for key in ("lambda", "lambda_ratio", "tol")
    )
    if lam is not None and lambda_ratio is not None:
        raise UserError("Give lambda or lambda_ratio, not both.")
    limits = Limits(
        **{
            key.name: checks.whole(
                f"limits.{key.name}", config["limits"][key.name], least=int(key.name != "gram_megabytes")
            )
            for key in fields(Limits)
        }
    )
    method, record, sdp = algo.build(Algorithm), config["record"], config["sdp"]
    loss.build(Loss)
    penalty.build(Penalty)
    settings = Settings(
        algo=algo,
        data=data,
        loss=loss,
        penalty=penalty,
        ratio=ratio,
        lam=lam,
        lambda_ratio=0.1 if lam is None and lambda_ratio is None else lambda_ratio,
        iters=checks.whole(
            "iters", method.default_iters if config["iters"] is None else config["iters"], least=0
        ),
        intercept=checks.flag("intercept", config["intercept"]),
        tol=tol,
        init=instances["init"] if "init" in instances else _path("init", config["init"]),
        seed=checks.whole("seed", config["seed"], least=0),
        detail=Detail(
            checks.one_of("bounds", config["bounds"], BOUNDS),
            checks.whole("record.every", record["every"]),
            checks.flag("record.iterates", record["iterates"]),
        ),
        sdp=Sdp(sdp["backend"], sdp["solver"], sdp["tol"], limits.sdp_rank, limits.sdp_columns),
        limits=limits,
        out=Path(_path("out", config["out"])),
        jobs=None if config["jobs"] is None else checks.whole("jobs", config["jobs"]),
        batches=checks.whole("batches", config["batches"]),
        timeout=None if config["timeout"] is None else checks.between("timeout", config["timeout"], 0),
        fail_fast=checks.flag("fail_fast", config["fail_fast"]),
    )
    settings.source()
    known = settings.as_config()
    return replace(settings, extra={key: value for key, value in config.items() if key not in known})


def _data_node(node: Config) -> Config:
    node = dict(node)
    if not str(node.get("_target_")).startswith("mpexp."):  # a user's keys mean what the user likes
        return node
    for key in "n", "d", "m", "sparsity", "skip_rows":
        if node.get(key) is not None:
            node[key] = checks.whole(f"data.{key}", node[key], least=int(key in ("n", "d", "m")))
    for key in "path", "target_path":
        if node.get(key) is not None:
            node[key] = _path(f"data.{key}", node[key])
    if isinstance(node.get("source"), dict):
        node["source"] = _data_node(node["source"])
    return node


def _path(key: str, value: Any) -> str:
    checks.single(key, value)
    if value is None or not str(value):
        raise UserError(f"{key} is empty. Give a path.")
    return str(Path(str(value)).expanduser())
