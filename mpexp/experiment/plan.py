"""Check the whole grid before any of it runs, and name each point."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mpexp.config.catalog import Config, flatten
from mpexp.config.composer import Composer
from mpexp.config.grid import Choice, Words, choices
from mpexp.config.repeat import repeating
from mpexp.config.settings import Part, Settings
from mpexp.data.dataset import load
from mpexp.data.sample import Description, fingerprint
from mpexp.engine.method import Algorithm
from mpexp.engine.solver import Solver
from mpexp.engine.start import starting_point
from mpexp.engine.unheeded import refuse_unheeded
from mpexp.experiment import advice, stamps
from mpexp.experiment.fingerprint import code_fingerprint, revisions_fingerprint
from mpexp.experiment.identity import hidden_keys_of, keys_of, plain_number
from mpexp.experiment.loaded import Loaded
from mpexp.experiment.point import Code, Point
from mpexp.inputs.errors import Unsupported, UserError
from mpexp.inputs.pinned import is_pinned
from mpexp.problem.losses.consistency import check_loss
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.consistency import check_penalty
from mpexp.problem.penalties.penalty import Constraint, Regulariser, kind_of
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import matrix_of
from mpexp.store.stamp import Stamp

T = TypeVar("T")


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
        command = repeating(kind, choice.asked, composer)
        try:
            point = (
                planner.run(choice, command) if kind == "run" else planner.geometry(choice.settings, command)
            )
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
    return distinct(_told_apart(points))


def _told_apart(points: list[Point]) -> list[Point]:
    """Parts with equal settings may still differ. Each is then named by its content too."""
    contents = defaultdict(set)
    for point in points:
        for group, stamp in point.code.stamps.items():
            contents[point.place, group].add(stamp.content)

    def named(point: Point) -> Point:
        more = {
            f"{group}.content": stamp.content
            for group, stamp in point.code.stamps.items()
            if len(contents[point.place, group]) > 1
        }
        return replace(point, identity=dict(sorted((point.identity | more).items()))) if more else point

    return [named(point) for point in points]


def distinct(points: Iterable[Point]) -> list[Point]:
    """Each once, with all the detail that any of its copies wants."""
    found: dict[tuple[Path, str], Point] = {}
    for point in points:
        first = found.get(point.place)
        found[point.place] = first.keeping(point.settings.detail) if first else point
    return list(found.values())


class Planner:
    """Settings → points. It remembers what it has worked out, as a sweep repeats most of it."""

    def __init__(self) -> None:
        self._known: dict[str, Any] = {}

    def _once(self, work: Callable[[], T], *about: object) -> T:
        key = repr([(each.node, id(each.instance)) if isinstance(each, Part) else each for each in about])
        if key not in self._known:
            self._known[key] = work()
        found: T = self._known[key]
        return found

    def run(self, choice: Choice, command: str) -> Point:
        loss, penalty = choice.settings.loss.build(Loss), choice.settings.regulariser()
        settings, found = self.sized(choice.settings, loss.needs_labels)
        method = settings.algo.build(Algorithm)
        method._check(loss, penalty)
        self._once(lambda: refuse_unheeded(method), "heeded", settings.algo)
        self._once(lambda: refuse_unheeded(penalty), "heeded", settings.penalty)
        _check_fit(settings, found, method, penalty)

        given, lam = (
            ("lambda_ratio", settings.lambda_ratio) if settings.lam is None else ("lambda", settings.lam)
        )
        identity = {key: value for part in settings.parts for key, value in keys_of(part).items()}
        identity |= {given: lam, "iters": settings.iters, "tol": settings.tol, "seed": settings.seed}
        identity |= _start_keys(settings, found, penalty) | flatten(settings.row_keys, "data.")
        hidden = hidden_keys_of(*settings.parts)
        variant = [f"{key.removeprefix('algo.')}={identity.get(key)}" for key in choice.changed]
        title = [
            settings.algo.name,
            *variant,
            _data_title(settings, found),
            f"{given}={lam:.3g}",
            f"seed={settings.seed}",
        ]
        point = Point(
            kind="run",
            settings=settings,
            identity=_finished(identity | hidden, settings, found),
            hidden=sorted(hidden),
            n=found.n,
            d=found.d,
            title=" ".join(title),
            code=self._code(settings, found, method, loss, penalty),
            command=command,
            changed=choice.changed,
            notes=[*found.notes, *advice.on_a_run(settings, found, loss)],
        )
        point.check_size()
        self._check_terms(point, loss, penalty)
        return point

    def geometry_of(self, run: Point) -> Point:
        return replace(self.geometry(run.settings, run.command), launcher=run.launcher)

    def geometry(self, settings: Settings, command: str) -> Point:
        """Named by what P depends on, so that it is computed once for a matrix."""
        settings, found = self.sized(settings, labels=False)
        dataset = settings.dataset()
        seed = settings.asked(labels=False).seed if found.random else None
        identity = keys_of(settings.data.without(*dataset._target_keys)) | {"seed": seed}
        identity |= flatten(settings.as_config()["sdp"], "sdp.")
        if settings.test is not None:
            identity["data.test"] = settings.test
        hidden = hidden_keys_of(settings.data)
        return Point(
            kind="geometry",
            settings=settings,
            identity=_finished(identity | hidden, settings, found),
            hidden=sorted(hidden),
            n=found.n,
            d=found.d,
            title=_data_title(settings, found) + (f" seed={seed}" if found.random else ""),
            code=Code(
                self._once(lambda: code_fingerprint(dataset), "text", settings.data),
                revisions_fingerprint(dataset),
                self._data_stamp(settings, found),
            ),
            command=command,
            changed=[],
            notes=[*found.notes, *advice.on_the_sdp(settings, found)],
        )

    def _described(self, settings: Settings, labels: bool) -> Description:
        asked = settings.asked(labels)
        return self._once(
            lambda: settings.dataset()._describe(asked), "described", settings.data, asked._replace(seed=0)
        )

    def sized(self, settings: Settings, labels: bool) -> tuple[Settings, Description]:
        """With n and d filled in, where those keys are the data's size."""
        if settings.ratio is not None:
            narrow = replace(settings, data=settings.data.with_keys(d=1))
            n = settings.data.node["n"] or self._described(narrow, labels).n
            if (d := round(settings.ratio * n)) < 1:
                raise UserError(f"data.ratio={settings.ratio:g} leaves no column at n = {n}.")
            settings = replace(settings, data=settings.data.with_keys(d=d))
        found = self._described(settings, labels)
        if settings.data.cls._is_sized:
            settings = replace(settings, data=settings.data.with_keys(n=found.n, d=found.d))
        return settings, found

    def _data_stamp(self, settings: Settings, found: Description) -> dict[str, Stamp]:
        def work() -> Stamp | None:
            return stamps.of_data(settings.dataset(), settings, settings.asked(labels=False), found)

        stamp = self._once(work, "stamp", settings.data, settings.out)
        return {"data": stamp} if stamp else {}

    def _code(
        self, settings: Settings, found: Description, method: Algorithm, loss: Loss, penalty: Regulariser
    ) -> Code:
        out, detail = settings.out, settings.detail
        parts = method, settings.dataset(), loss, penalty
        each = {
            "algo": self._once(
                lambda: stamps.of_method(method, settings), "stamp", settings.algo, out, detail.bounds
            ),
            "loss": self._once(lambda: stamps.of_term(loss, settings, found.d), "stamp", settings.loss, out),
            "penalty": self._once(
                lambda: stamps.of_term(penalty, settings, found.d), "stamp", settings.penalty, out, found.d
            ),
        }
        revisions = revisions_fingerprint(*parts)
        own = [measure for measure in detail.measures if not measure.is_built_in]
        return Code(
            text=self._once(
                lambda: code_fingerprint(*parts), "text", revisions, [id(type(part)) for part in parts]
            ),
            revisions=revisions,
            stamps={group: stamp for group, stamp in each.items() if stamp}
            | self._data_stamp(settings, found),
            measures=self._once(lambda: {m.name: Loaded(m.function).digest for m in own}, "measures", own),
        )

    def _check_terms(self, point: Point, loss: Loss, penalty: Regulariser) -> None:
        settings = point.settings
        self._once(lambda: check_penalty(penalty, point.d), "checked", settings.penalty, point.d)
        may_lack_minimiser = _is_unpenalised(settings, penalty) and not loss.quadratic
        if is_pinned(type(loss)) and not may_lack_minimiser:
            return

        def check() -> None:
            P, y = load(settings.dataset(), settings.asked(loss.needs_labels)).train
            check_loss(loss, y)
            if may_lack_minimiser:
                Problem(matrix_of(P, settings.limits.entries), y, 0.0, loss, penalty, settings.intercept)

        data = point.problem_key if may_lack_minimiser else point.key("data.name", "data.content")
        self._once(check, "checked", settings.loss, data)


def _is_unpenalised(settings: Settings, penalty: Regulariser) -> bool:
    return 0 in (settings.lam, settings.lambda_ratio) and not isinstance(penalty, Constraint)


def _check_fit(settings: Settings, found: Description, method: Algorithm, penalty: Regulariser) -> None:
    if isinstance(method, Solver) and not (isinstance(settings.init, str) and settings.init == "zero"):
        raise Unsupported(
            f"algo={settings.algo.name} is a Solver, which starts from 0: it cannot take `init`."
        )
    if any(measure.name == "test_error" for measure in settings.detail.measures) and not found.has_test:
        raise UserError("The measure test_error needs held-out rows. Set data.test, as in data.test=100.")
    size = found.n * found.d
    if (
        found.sparse
        and size > settings.limits.entries
        and (method._needs_dense or _is_unpenalised(settings, penalty))
    ):
        who = f"algo={settings.algo.name}" if method._needs_dense else "The optimum at lambda=0"
        raise Unsupported(
            f"{who} needs a factorisation of P, which is dense. Its {size:,} entries are above the limit. "
            f"If you mean it, add limits.entries={size} to the command."
        )


def _start_keys(settings: Settings, found: Description, penalty: Regulariser) -> Config:
    name = settings.init if isinstance(settings.init, str) else "array"
    if name in ("zero", "random"):
        return {"init": name}
    start = starting_point(
        settings.init, found.d, kind_of(penalty) == "nonnegative", np.random.default_rng(0)
    )
    return {"init": Path(name).name, "init.content": fingerprint(start)}


def _finished(identity: Config, settings: Settings, found: Description) -> Config:
    identity = (
        identity | {"data.content": found.content} | ({"intercept": True} if settings.intercept else {})
    )
    return {key: plain_number(identity[key]) for key in sorted(identity)}


def _data_title(settings: Settings, found: Description) -> str:
    path = settings.data.node.get("path")
    return f"{Path(str(path)).stem if path else settings.data.name} {found.n}x{found.d}"
