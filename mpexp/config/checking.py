"""Check every key of one point's config, and turn it into `Settings`."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any, cast

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp.algorithms.method import Algorithm
from mpexp.config import catalog
from mpexp.config.catalog import Config
from mpexp.config.measures import load_measures
from mpexp.config.settings import BOUNDS, Limits, PartConfig, RecordingOptions, Settings
from mpexp.data.dataset import Dataset
from mpexp.data.sized import SizedDataset
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Constraint, Regulariser, has_dual_norm, penalty_kind
from mpexp.theory.sdp import SdpSolver

DEFAULT_RATIO = 0.1  # of λ_max


def check_config(config: Config, instances: Config) -> Settings:
    """Check every key of a config, and return it as Settings with the defaults filled in. No data is read."""
    algo, loss, penalty, data = (
        PartConfig(key, config[key], instances.get(key)) for key in ("algo", "loss", "penalty", "data")
    )
    catalog.require_subclass(data.cls, Dataset)
    data, common = _split_common_data_keys(replace(data, node=_normalise_data_keys(data.node, data.cls)))
    method, sdp, limits = algo.build(Algorithm), config["sdp"], _check_limits(config["limits"])
    loss.build(Loss)
    lam, lambda_ratio = _check_lambda(config, penalty.name, penalty.build(cast(Any, Regulariser)))
    iters, max_passes = check_budget(method, config["iters"], config["max_passes"])
    settings = Settings(
        algo=algo,
        data=data,
        loss=loss,
        penalty=penalty,
        ratio=checks.between("data.ratio", common["ratio"], 0) if "ratio" in common else None,
        test=_check_test_size(common["test"]) if "test" in common else None,
        data_seed=checks.whole_number("data.seed", common["seed"], least=0) if "seed" in common else None,
        lam=lam,
        lambda_ratio=lambda_ratio,
        iters=iters,
        max_passes=max_passes,
        intercept=checks.boolean("intercept", config["intercept"]),
        tol=_optional_number(config, "tol"),
        init=instances["init"] if "init" in instances else _check_path("init", config["init"]),
        seed=checks.whole_number("seed", config["seed"], least=0),
        detail=RecordingOptions(
            checks.one_of("bounds", config["bounds"], BOUNDS),
            checks.whole_number("record.every", config["record"]["every"]),
            checks.boolean("record.iterates", config["record"]["iterates"]),
            load_measures(instances.get("measures", config["measures"])),
        ),
        sdp=SdpSolver(sdp["backend"], sdp["solver"], sdp["tol"], limits.sdp_rank, limits.sdp_columns),
        limits=limits,
        out=Path(_check_path("out", config["out"])),
        jobs=None if config["jobs"] is None else checks.whole_number("jobs", config["jobs"]),
        batches=checks.whole_number("batches", config["batches"]),
        timeout=None if config["timeout"] is None else checks.between("timeout", config["timeout"], 0),
        fail_fast=checks.boolean("fail_fast", config["fail_fast"]),
        rerun=checks.boolean("rerun", config["rerun"]),
    )
    settings.dataset()
    settings.data_request(labels=False)
    known = settings.as_config()
    return replace(settings, extra={key: value for key, value in config.items() if key not in known})


def check_budget(method: Algorithm, iters: Any, max_passes: Any) -> tuple[int | None, float | None]:
    """Check `iters` and `max_passes`. If neither is given, the method's default number of steps applies."""
    if max_passes is not None:
        max_passes = checks.between("max_passes", max_passes, 0)
    elif iters is None:
        iters = method.default_iters
    return None if iters is None else checks.whole_number("iters", iters, least=0), max_passes


def _optional_number(config: Config, key: str) -> float | None:
    if config[key] is None:
        return None
    return checks.non_negative(key, config[key]) + 0.0  # −0 is 0


def _check_lambda(config: Config, name: str, penalty: Regulariser) -> tuple[float | None, float | None]:
    """Return λ and λ/λ_max, exactly one of which is None."""
    lam, ratio = _optional_number(config, "lambda"), _optional_number(config, "lambda_ratio")
    if isinstance(penalty, Constraint):
        if lam is not None or ratio is not None:
            raise UserError(
                f"penalty={name} is a constraint, for which λ has no meaning. "
                "Give neither lambda nor lambda_ratio."
            )
        return 0.0, None
    if lam is not None and ratio is not None:
        raise UserError("Give lambda or lambda_ratio, not both.")
    if lam is None and penalty_kind(penalty) == "own" and not has_dual_norm(penalty):
        raise UserError(f"penalty={name} has no dual_norm, and so no λ_max. Give lambda.")
    return lam, DEFAULT_RATIO if lam is None and ratio is None else ratio


def _check_limits(given: Config) -> Limits:
    least = {key.name: 0 if key.name == "gram_megabytes" else 1 for key in fields(Limits)}
    return Limits(**{key: checks.whole_number(f"limits.{key}", given[key], least[key]) for key in least})


def _check_test_size(value: Any) -> float:
    share = checks.between("data.test", value, 0)
    return share if share < 1 else checks.whole_number("data.test, unless it is a share below 1,", value)


def _split_common_data_keys(data: PartConfig) -> tuple[PartConfig, Config]:
    """Take out of a data part the keys that apply to any data set, unless it has its own of that name."""
    keys = [] if data.has_own_key("ratio") else ["ratio"]
    if not catalog.accepts_any_argument(data.cls):
        keys += [key for key in ("test", "seed") if not data.has_own_key(key)]
    return data.without(*keys), {key: data.node[key] for key in keys if data.node.get(key) is not None}


def _normalise_data_keys(node: Config, cls: Any) -> Config:
    """Put whole numbers and paths in one form, so that equal data gets one name."""
    node = dict(node)
    for key, least in getattr(cls, "_whole_keys", {}).items():
        if node.get(key) is not None:
            node[key] = checks.whole_number(f"data.{key}", node[key], least)
    for key in getattr(cls, "_path_keys", ()):
        if node.get(key) is not None:
            node[key] = _check_path(f"data.{key}", node[key])
    if issubclass(cls, SizedDataset) and isinstance(source := node.get("source"), dict):
        node["source"] = _normalise_data_keys(source, catalog.target_class("data.source", source))
    return node


def _check_path(key: str, value: Any) -> str:
    checks.scalar(key, value)
    if value is None or not str(value):
        raise UserError(f"{key} is empty. Give a path.")
    return str(Path(str(value)).expanduser())
