"""Check the whole grid before any of it runs, and name each point."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpexp.config.catalog import Config, flatten
from mpexp.config.composer import Composer
from mpexp.config.grid import Choice, Words, choices
from mpexp.config.settings import Settings
from mpexp.data.dataset import Drawn
from mpexp.data.source import Description, Source
from mpexp.data.table import fingerprint
from mpexp.engine.method import Algorithm
from mpexp.engine.solver import Solver
from mpexp.engine.start import starting_point
from mpexp.experiment.fingerprint import code_fingerprint
from mpexp.experiment.point import Point
from mpexp.inputs.errors import Unsupported, UserError
from mpexp.problem.losses.consistency import check_loss
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Penalty
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import matrix_of

# Keys that came after runs were first stored. At these values they leave a run's name as it was.
UNSAID = {"target_path": None, "missing": "error", "categories": "error", "totals": None}
SLOW_TO_FACTORISE = 5e10  # min(n, d)²·max(n, d): some seconds


def plan(
    kind: str,
    composer: Composer,
    words: Words,
    multirun: bool = True,
    under: Words = (),
    used: set[str] | None = None,
) -> list[Point]:
    planner, points, refusals = Planner(), [], {}
    for choice in choices(composer, words, multirun, under, used):
        from_python = any(word.endswith(">") for word in choice.words)
        program = ["mpexp.run"] if from_python else ["mpexp", kind]
        try:
            point = planner.point(kind, choice, shlex.join([*program, *composer.flags, *choice.words]))
        except Unsupported as error:
            if not choice.optional:
                raise
            refusals[str(error)] = error
        else:
            points.append(replace(point, launcher=choice.launcher))
    if not points:
        raise refusals.popitem()[1]
    for reason in refusals:
        composer.tell(f"Left out of the sweep: {reason}")
    return distinct(points)


def distinct(points: Iterable[Point]) -> list[Point]:
    """Each once, with all the detail that any of its copies wants."""
    found: dict[tuple[Path, str], Point] = {}
    for point in points:
        first = found.get(point.place)
        found[point.place] = first.keeping(point.settings.detail) if first else point
    return list(found.values())


class Planner:
    """Settings → points. It remembers what it has checked, as a sweep repeats most of it."""

    def __init__(self) -> None:
        self.descriptions: dict[str, Description] = {}
        self.codes: dict[str, str] = {}
        self.checked: set[str] = set()

    def point(self, kind: str, choice: Choice, command: str) -> Point:
        loss, penalty = choice.settings.loss.build(Loss), choice.settings.penalty.build(Penalty)
        settings, found = self.sized(choice.settings, loss.needs_labels and kind == "run")
        rank = settings.limits.sdp_rank
        if (kind == "geometry" or settings.detail.bounds == "sdp") and min(found.n, found.d) > rank:
            note = (
                f"Where the rank is above limits.sdp_rank={rank}, no SDP is solved: "
                "mu1's bounds are spectral."
            )
            found = found._replace(notes=(*found.notes, note))
        if kind == "geometry":
            return self._geometry(settings, found, command)

        method, config, source = settings.algo.build(Algorithm), settings.as_config(), settings.source()
        method._check(loss, penalty)
        config["data"] = settings.data.node  # d counts, and not the ratio that gave it
        given = "lambda" if settings.lam is not None else "lambda_ratio"
        keys = "algo", "data", "loss", "penalty", given, "iters", "tol", "init", "seed"
        identity = _portable({key: config[key] for key in keys} | _intercept(settings), found, source)
        found = found._replace(notes=(*found.notes, *_advice(settings, found, loss)))
        if isinstance(method, Solver) and config["init"] != "zero":
            raise Unsupported(
                f"algo={settings.algo.name} is a Solver, which starts from 0: it cannot take `init`."
            )
        if config["init"] not in ("zero", "random"):
            start = starting_point(
                settings.init, found.d, penalty.at(1.0).nonnegative, np.random.default_rng(0)
            )
            identity |= {"init": Path(config["init"]).name, "init.content": fingerprint(start)}
        variant = [settings.algo.name, *(f"{key[5:]}={identity.get(key)}" for key in choice.changed)]
        title = (
            f"{' '.join(variant)} {_data_title(settings, found)} {given}={config[given]:.3g} "
            f"seed={settings.seed}"
        )
        code = self._code(method, _coded(source), loss, penalty)
        point = Point(
            kind,
            settings,
            identity,
            found.n,
            found.d,
            title,
            code,
            command,
            choice.changed,
            list(found.notes),
        )
        point.check_size()
        if found.sparse and (method._needs_dense or config[given] == 0):
            _check_dense(
                f"algo={settings.algo.name}" if method._needs_dense else "The optimum at lambda=0",
                found,
                settings,
            )
        self._check_loss(point, loss, penalty, unpenalised=config[given] == 0)
        return point

    def geometry_of(self, run: Point) -> Point:
        point = self._geometry(run.settings, self._described(run.settings, False), run.command)
        return replace(point, launcher=run.launcher)

    def _geometry(self, settings: Settings, found: Description, command: str) -> Point:
        """Named by what P depends on, so that it is computed once for a matrix."""
        source, config = settings.source(), settings.as_config()
        data = {key: value for key, value in settings.data.node.items() if key not in source.target_keys}
        seed = settings.seed if found.random else None
        identity = _portable(
            {"data": data, "seed": seed, "sdp": config["sdp"]} | _intercept(settings), found, source
        )
        title = _data_title(settings, found) + (f" seed={seed}" if found.random else "")
        return Point(
            "geometry",
            settings,
            identity,
            found.n,
            found.d,
            title,
            self._code(_coded(source)),
            command,
            [],
            list(found.notes),
        )

    def _described(self, settings: Settings, labels: bool) -> Description:
        key = repr((settings.data.node, id(settings.data.instance), labels, settings.limits.entries))
        if key not in self.descriptions:
            self.descriptions[key] = settings.source().describe(labels, settings.limits.entries)
        return self.descriptions[key]

    def sized(self, settings: Settings, labels: bool) -> tuple[Settings, Description]:
        """With n and d filled in. A Dataset's keys are its own, and stay as they are."""
        if settings.ratio is not None:
            n = (
                settings.data.node["n"]
                or self._described(replace(settings, data=settings.data.with_keys(d=1)), labels).n
            )
            if (d := round(settings.ratio * n)) < 1:
                raise UserError(f"data.ratio={settings.ratio:g} leaves no column at n = {n}.")
            settings = replace(settings, data=settings.data.with_keys(d=d))
        found = self._described(settings, labels)
        if not isinstance(settings.source(), Drawn):
            settings = replace(settings, data=settings.data.with_keys(n=found.n, d=found.d))
        return settings, found

    def _code(self, *parts: Any) -> str:
        key = repr([(id(type(part)), getattr(part, "_revision", 1)) for part in parts])
        if key not in self.codes:
            self.codes[key] = code_fingerprint(*parts)
        return self.codes[key]

    def _check_loss(self, point: Point, loss: Loss, penalty: Penalty, unpenalised: bool) -> None:
        settings = point.settings
        may_lack_minimiser = unpenalised and not loss.quadratic
        key = point.problem_key if may_lack_minimiser else point.key("loss.", "data.name", "data.content")
        if key in self.checked or (type(loss).__module__.startswith("mpexp.") and not may_lack_minimiser):
            return
        self.checked.add(key)
        P, y = settings.source().load(settings.seed, loss.needs_labels, settings.limits.entries)
        check_loss(loss, y)
        if may_lack_minimiser:
            Problem(matrix_of(P, settings.limits.entries), y, 0.0, loss, penalty, settings.intercept)


def _check_dense(who: str, found: Description, settings: Settings) -> None:
    if (size := found.n * found.d) > settings.limits.entries:
        raise Unsupported(
            f"{who} needs a factorisation of P, which is dense. Its {size:,} entries are above the limit. "
            f"If you mean it, add limits.entries={size} to the command."
        )


def _intercept(settings: Settings) -> Config:
    return {"intercept": True} if settings.intercept else {}


def _advice(settings: Settings, found: Description, loss: Loss) -> Iterator[str]:
    if found.has_two_labels and loss.quadratic:
        yield "The target has two values, and is fitted by least squares. To classify, add loss=logistic."
    if found.is_off_centre and not settings.intercept:
        yield (
            "The target is far from centred, and no constant is fitted. "
            "See intercept=true and data.standardize=true."
        )
    if (
        found.sparse
        and found.n * found.d > settings.limits.entries
        and settings.detail.bounds in ("spectral", "sdp")
    ):
        yield (
            f"bounds={settings.detail.bounds} needs a dense factorisation past limits.entries, "
            "so bounds=basic is used."
        )
    elif (
        settings.detail.bounds in ("spectral", "sdp")
        and min(found.n, found.d) ** 2 * max(found.n, found.d) > SLOW_TO_FACTORISE
    ):
        yield "Factorising P for the bounds will take a while, once for each matrix. bounds=basic skips it."


def _coded(source: Source) -> object:
    """The object whose code makes the data."""
    return source.dataset if isinstance(source, Drawn) else source


def _portable(identity: Config, found: Description, source: Source) -> Config:
    """A file counts by its name and content, so that an experiment can be moved. 1 and 1.0 are one value."""
    flat: Config = {}
    unsaid = {"standardize": False} if isinstance(source, Drawn) else UNSAID
    for key, value in flatten(identity).items():
        name = key.rpartition(".")[2]
        if key.startswith("data.") and name in unsaid and value == unsaid[name]:
            continue
        if key.startswith("data.") and name in ("path", "target_path") and not isinstance(source, Drawn):
            value = Path(value).name
        if name == "_target_" and value.startswith("mpexp."):  # its module may move between releases
            if not key.startswith("algo."):
                continue
            value = value.rpartition(".")[2] if key == "algo._target_" else value
        is_whole = isinstance(value, float) and value.is_integer() and value < 1e15
        flat[key] = int(value) if is_whole else value
    return dict(sorted((flat | {"data.content": found.content}).items()))


def _data_title(settings: Settings, found: Description) -> str:
    path = settings.data.node.get("path")
    return f"{Path(str(path)).stem if path else settings.data.name} {found.n}x{found.d}"
