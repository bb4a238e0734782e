"""One point's config → its settings, with every key checked once."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any, cast

from mpexp.config import catalog
from mpexp.config.catalog import Config
from mpexp.config.measures import measures_of
from mpexp.config.settings import BOUNDS, Detail, Limits, Part, Settings
from mpexp.data.dataset import Dataset
from mpexp.data.sized import Sized
from mpexp.engine.method import Algorithm
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Constraint, Regulariser, has_dual_norm, kind_of
from mpexp.theory.sdp import Sdp

DEFAULT_RATIO = 0.1  # of λ_max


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
