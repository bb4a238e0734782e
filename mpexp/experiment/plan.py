"""Check the whole grid before any of it runs, and name each point."""

import copy
import shlex
from collections.abc import Callable, Sequence
from math import gcd
from pathlib import Path
from typing import Any

import numpy as np

from mpexp import checks
from mpexp.algorithms.start import starting_point
from mpexp.catalog import Config, flatten
from mpexp.data.source import Description, Source
from mpexp.data.table import fingerprint
from mpexp.errors import Unsupported, UserError
from mpexp.experiment.composer import Composer
from mpexp.experiment.fingerprint import code_fingerprint
from mpexp.experiment.grid import Setting, settings
from mpexp.experiment.point import Parts, Point, parts, sdp_of
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem

BOUNDS = ("none", "spectral", "sdp")  # from the least detail to the most


def plan(
    kind: str,
    composer: Composer,
    words: Sequence[str],
    multirun: bool,
    tell: Callable[[str], None],
    under: Sequence[str] = (),
    used: set[str] | None = None,
) -> list[Point]:
    points: dict[Path, Point] = {}
    prefix = ["mpexp", kind, *(["--config-dir", composer.config_dir] if composer.config_dir else [])]
    refusals = {}
    for setting in settings(composer, words, multirun, under, used):
        try:
            point = _point(kind, setting, shlex.join(prefix + setting.words))
        except Unsupported as error:
            if not setting.optional:
                raise
            refusals[str(error)] = error
        else:
            same = points.setdefault(point.path, point)
            if same is not point and kind == "run":
                add_detail(same.config, point.config)
    if not points:
        raise refusals.popitem()[1]
    for reason in refusals:
        tell(f"Left out of the sweep: {reason}")
    return list(points.values())


def normalise(config: Config) -> Parts:
    """Check every plain key and fill in the defaults, in place. No data is touched."""
    for key, value in config["limits"].items():
        config["limits"][key] = checks.whole(
            f"limits.{key}", value, least=0 if key == "gram_megabytes" else 1
        )
    if config["lambda"] is not None and config["lambda_ratio"] is not None:
        raise UserError("Give lambda or lambda_ratio, not both.")
    if config["lambda"] is None and config["lambda_ratio"] is None:
        config["lambda_ratio"] = 0.1
    for key in "lambda", "lambda_ratio", "tol":
        if config[key] is not None:
            config[key] = checks.non_negative(key, config[key]) + 0.0
    for node in config["data"], config["data"].get("source", {}):
        for key in "n", "d", "m", "sparsity", "skip_rows":
            if node.get(key) is not None:
                node[key] = checks.whole(f"data.{key}", node[key], least=int(key in ("n", "d", "m")))
        if node.get("path") is not None:
            node["path"] = _path("data.path", node["path"])
    config["out"] = _path("out", config["out"])
    if config["init"] not in ("zero", "random"):
        config["init"] = _path("init", config["init"])
    config["seed"] = checks.whole("seed", config["seed"], least=0)
    config["batches"] = checks.whole("batches", config["batches"])
    if config["jobs"] is not None:
        config["jobs"] = checks.whole("jobs", config["jobs"])
    config["record"]["every"] = checks.whole("record.every", config["record"]["every"])
    checks.flag("record.iterates", config["record"]["iterates"])
    checks.one_of("bounds", config["bounds"], BOUNDS)
    sdp_of(config)
    built = parts(config)
    iters = built.method.default_iters if config["iters"] is None else config["iters"]
    config["iters"] = checks.whole("iters", iters, least=0)
    return built


def _path(key: str, value: Any) -> str:
    checks.single(key, value)
    if value is None or not str(value):
        raise UserError(f"{key} is empty. Give a path.")
    return str(Path(str(value)).expanduser())


def _point(kind: str, setting: Setting, command: str) -> Point:
    config = setting.config
    method, source, loss, penalty = built = normalise(config)
    found = source.describe(loss.needs_labels and kind == "run", config["limits"]["entries"])
    config["data"] |= {"n": found.n, "d": found.d}
    rank = config["limits"]["sdp_rank"]
    if (kind == "geometry" or config["bounds"] == "sdp") and min(found.n, found.d) > rank:
        note = f"Where the rank is above limits.sdp_rank={rank}, no SDP is solved: mu1's bounds are spectral."
        found = found._replace(notes=(*found.notes, note))
    if kind == "geometry":
        return _geometry_point(config, source, found, command)

    method._check(penalty)
    check_size(config)
    given = "lambda" if config["lambda"] is not None else "lambda_ratio"
    identity = {
        key: config[key] for key in ("algo", "data", "loss", "penalty", given, "iters", "tol", "init", "seed")
    }
    flat = _portable(identity, found)
    if config["init"] not in ("zero", "random"):
        start = starting_point(config["init"], found.d, penalty.at(1.0).nonnegative, np.random.default_rng(0))
        flat |= {"init": Path(config["init"]).name, "init.content": fingerprint(start)}
    if config[given] == 0 and not loss.quadratic:  # there may be no minimiser
        P, y = source.load(config["seed"], loss.needs_labels, config["limits"]["entries"])
        Problem(Matrix(P), y, 0.0, loss, penalty)
    own_keys = [key for key in setting.changed if key.startswith("algo.") and key != "algo.name"]
    variant = " ".join([str(config["algo"]["name"]), *(f"{key[5:]}={flat.get(key)}" for key in own_keys)])
    title = f"{variant} {_data_title(config)} {given}={config[given]:.3g} seed={config['seed']}"
    code = code_fingerprint(*map(type, built))
    return Point(kind, config, flat, title, code, command, own_keys, list(found.notes))


def check_size(config: Config) -> None:
    limits, record = config["limits"], config["record"]
    checks.within_limit("The number of steps", config["iters"], "steps", limits["steps"])
    if record["iterates"]:
        entries = (config["iters"] // record["every"] + 1) * config["data"]["d"]
        checks.within_limit(
            "The size of the recorded iterates, rows × d,", entries, "iterates", limits["iterates"]
        )


def add_detail(config: Config, other: Config) -> bool:
    """Make `config` keep all that `other` does, and say whether it did already."""
    before = config["bounds"], dict(config["record"])
    config["bounds"] = max(config["bounds"], other["bounds"], key=BOUNDS.index)
    config["record"]["every"] = gcd(config["record"]["every"], other["record"]["every"])
    config["record"]["iterates"] |= other["record"]["iterates"]
    return bool(before == (config["bounds"], config["record"]))


def _portable(identity: Config, found: Description) -> Config:
    """A file counts by its name and content, so that an experiment can be moved. 1 and 1.0 are one value."""
    flat: Config = {}
    for key, value in flatten(identity).items():
        if key.startswith("data.") and key.endswith(".path"):
            value = Path(value).name
        if not (key.endswith("._target_") and value.startswith("mpexp.") and not key.startswith("algo.")):
            flat[key] = (
                int(value) if isinstance(value, float) and value.is_integer() and value < 1e15 else value
            )
    if flat.get("algo._target_", "").startswith("mpexp."):  # its module may move between releases
        flat["algo._target_"] = flat["algo._target_"].rpartition(".")[2]
    return dict(sorted((flat | {"data.content": found.content}).items()))


def _data_title(config: Config) -> str:
    data = config["data"]
    return f"{Path(data['path']).stem if data.get('path') else data['name']} {data['n']}x{data['d']}"


def _geometry_point(config: Config, source: Source, found: Description, command: str) -> Point:
    """Named by what P depends on, so that it is computed once for a matrix."""
    data = {key: value for key, value in config["data"].items() if key not in source.target_keys}
    seed = config["seed"] if found.random else None
    flat = _portable({"data": data, "seed": seed, "sdp": config["sdp"]}, found)
    title = _data_title(config) + (f" seed={seed}" if found.random else "")
    return Point(
        "geometry", config, flat, title, code_fingerprint(type(source)), command, [], list(found.notes)
    )


def geometry_of(run: Point) -> Point:
    config = copy.deepcopy(run.config)
    source = parts(config).source
    return _geometry_point(config, source, source.describe(False, config["limits"]["entries"]), run.command)
