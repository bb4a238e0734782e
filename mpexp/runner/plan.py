"""Check every point of a sweep before any of it runs, and give each point its name."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mpexp._internal.builtin import is_builtin, revisions_digest
from mpexp._internal.errors import Unsupported, UserError
from mpexp._internal.fingerprint import Fingerprint
from mpexp.algorithms.method import Algorithm
from mpexp.algorithms.solver import Solver
from mpexp.algorithms.unused_settings import refuse_unused_attributes
from mpexp.config.catalog import Config, flatten
from mpexp.config.composer import ConfigComposer
from mpexp.config.grid import GridPoint, Overrides, expand_grid
from mpexp.config.measures import Measure
from mpexp.config.repeat import repeat_command
from mpexp.config.settings import PartConfig, Settings
from mpexp.data.dataset import load_sample
from mpexp.data.sample import DataDescription, array_digest
from mpexp.problem.losses.consistency import check_loss
from mpexp.problem.losses.loss import Loss
from mpexp.problem.measures import NEEDING_TRUTH
from mpexp.problem.penalties.consistency import check_penalty
from mpexp.problem.penalties.penalty import Constraint, Regulariser, penalty_kind
from mpexp.problem.problem import Problem
from mpexp.problem.sparse import as_matrix
from mpexp.runner import advice
from mpexp.runner.point import CodeFingerprints, SweepPoint
from mpexp.runner.reuse.parts import fingerprint_part
from mpexp.runner.run_names import hidden_part_settings, identifying_settings, normalise_number
from mpexp.runner.steps.start import starting_point

T = TypeVar("T")


def plan_sweep(
    kind: str,
    composer: ConfigComposer,
    words: Overrides,
    multirun: bool = True,
    under: Overrides = (),
    used: set[str] | None = None,
) -> list[SweepPoint]:
    """Turn overrides into the checked, named points of a sweep, where `kind` is "run" or "geometry"."""
    planner, points, refusals = Planner(), [], {}
    for choice in expand_grid(composer, words, multirun, under, used):
        command = repeat_command(kind, choice.asked, composer)
        try:
            point = (
                planner.run_point(choice, command)
                if kind == "run"
                else planner.geometry_point(choice.settings, command)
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
    points = _name_by_content_if_needed(points)
    _report_equal_objects(points, composer.tell)
    return unique_points(points)


def _report_equal_objects(points: list[SweepPoint], notify: Callable[[str], None]) -> None:
    """Say so where two objects in a sweep cannot be told apart, and so give one run."""
    first: dict[tuple[Path, str], SweepPoint] = {}
    for point in points:
        twin = first.setdefault(point.location, point)
        for part, other in zip(point.settings.parts, twin.settings.parts, strict=True):
            if part.instance is not other.instance:
                notify(
                    f"Two entries of {part.group} called {part.name} have the same code and values, "
                    "so they run once. If they differ, give the class a field that says how."
                )


def _name_by_content_if_needed(points: list[SweepPoint]) -> list[SweepPoint]:
    """Add a part's fingerprint to a point's name where two different parts have equal settings."""
    contents = defaultdict(set)
    for point in points:
        for group, stamp in point.code.stamps.items():
            contents[point.location, group].add(stamp.content)

    def named(point: SweepPoint) -> SweepPoint:
        more = {
            f"{group}.content": stamp.content
            for group, stamp in point.code.stamps.items()
            if len(contents[point.location, group]) > 1
        }
        return replace(point, identity=dict(sorted((point.identity | more).items()))) if more else point

    return [named(point) for point in points]


def unique_points(points: Iterable[SweepPoint]) -> list[SweepPoint]:
    """Return each point once, with all the detail that any of its copies asks for."""
    found: dict[tuple[Path, str], SweepPoint] = {}
    for point in points:
        first = found.get(point.location)
        found[point.location] = first.with_detail(point.settings.detail) if first else point
    return list(found.values())


class Planner:
    """Turns settings into named points. It caches what it works out, as a sweep repeats most of it."""

    def __init__(self) -> None:
        self._known: dict[str, Any] = {}

    def _cached(self, work: Callable[[], T], *about: object) -> T:
        key = repr(
            [(each.node, id(each.instance)) if isinstance(each, PartConfig) else each for each in about]
        )
        if key not in self._known:
            self._known[key] = work()
        found: T = self._known[key]
        return found

    def run_point(self, choice: GridPoint, command: str) -> SweepPoint:
        loss, penalty = choice.settings.loss.build(Loss), choice.settings.regulariser()
        settings, found = self.with_data_size(choice.settings, loss.needs_labels)
        method = settings.algo.build(Algorithm)
        method._check_supports(loss, penalty)
        self._cached(lambda: refuse_unused_attributes(method), "heeded", settings.algo)
        self._cached(lambda: refuse_unused_attributes(penalty), "heeded", settings.penalty)
        _check_compatible(settings, found, method, penalty)

        given, lam = (
            ("lambda_ratio", settings.lambda_ratio) if settings.lam is None else ("lambda", settings.lam)
        )
        identity = {
            key: value for part in settings.parts for key, value in identifying_settings(part).items()
        }
        identity |= {given: lam, "iters": settings.iters, "tol": settings.tol, "seed": settings.seed}
        if settings.max_passes is not None:
            identity["max_passes"] = settings.max_passes
        identity |= _start_keys(settings, found, penalty) | flatten(settings.row_keys, "data.")
        hidden = hidden_part_settings(*settings.parts)
        parts = {"algo": method, "data": settings.dataset(), "loss": loss, "penalty": penalty}
        changed = [
            key
            for key in choice.changed
            if key.removeprefix("algo.") not in method._unsaid or key in identity
        ]
        variant = [f"{key.removeprefix('algo.')}={identity.get(key)}" for key in changed]
        title = [
            settings.algo.name,
            *variant,
            _data_title(settings, found),
            f"{given}={lam:.3g}",
            f"seed={settings.seed}",
        ]
        point = SweepPoint(
            kind="run",
            settings=settings,
            identity=_complete_identity(identity | hidden, settings, found),
            hidden=sorted(hidden),
            n=found.n,
            d=found.d,
            title=" ".join(title),
            code=self._code(settings, found, parts, settings.detail.measures),
            command=command,
            changed=changed,
            notes=[*found.notes, *advice.run_advice(settings, found, loss)],
        )
        point.check_size()
        self._check_terms(point, loss, penalty)
        return point

    def geometry_point_for_run(self, run: SweepPoint) -> SweepPoint:
        return replace(self.geometry_point(run.settings, run.command), launcher=run.launcher)

    def geometry_point(self, settings: Settings, command: str) -> SweepPoint:
        """Return the point that computes a matrix's constants. It is named by what P depends on alone."""
        settings, found = self.with_data_size(settings, labels=False)
        dataset = settings.dataset()
        seed = settings.data_request(labels=False).seed if found.random else None
        identity = identifying_settings(settings.data.without(*dataset._target_keys)) | {"seed": seed}
        identity |= flatten(settings.as_config()["sdp"], "sdp.")
        if settings.test is not None:
            identity["data.test"] = settings.test
        hidden = hidden_part_settings(settings.data)
        return SweepPoint(
            kind="geometry",
            settings=settings,
            identity=_complete_identity(identity | hidden, settings, found),
            hidden=sorted(hidden),
            n=found.n,
            d=found.d,
            title=_data_title(settings, found) + (f" seed={seed}" if found.random else ""),
            code=self._code(settings, found, {"data": dataset}),
            command=command,
            changed=[],
            notes=[*found.notes, *advice.sdp_advice(settings, found)],
        )

    def _describe_data(self, settings: Settings, labels: bool) -> DataDescription:
        asked = settings.data_request(labels)
        return self._cached(
            lambda: settings.dataset()._describe(asked), "described", settings.data, asked._replace(seed=0)
        )

    def with_data_size(self, settings: Settings, labels: bool) -> tuple[Settings, DataDescription]:
        """Return the settings with n and d filled in, and a description of the data."""
        if settings.ratio is not None:
            narrow = replace(settings, data=settings.data.with_keys(d=1))
            n = settings.data.node["n"] or self._describe_data(narrow, labels).n
            if (d := round(settings.ratio * n)) < 1:
                raise UserError(f"data.ratio={settings.ratio:g} leaves no column at n = {n}.")
            settings = replace(settings, data=settings.data.with_keys(d=d))
        found = self._describe_data(settings, labels)
        if settings.data.cls._is_sized:
            settings = replace(settings, data=settings.data.with_keys(n=found.n, d=found.d))
        return settings, found

    def _code(
        self,
        settings: Settings,
        data: DataDescription,
        parts: dict[str, object],
        measures: Sequence[Measure] = (),
    ) -> CodeFingerprints:
        """Fingerprint these built parts, which are keyed by their config groups, and these measures."""
        stamps = {}
        for group, part in parts.items():
            depends_on = {"algo": settings.detail.bounds, "penalty": data.d}.get(group)
            work = partial(fingerprint_part, part, settings, data)
            if stamp := self._cached(work, "fingerprint", getattr(settings, group), settings.out, depends_on):
                stamps[group] = stamp
        own = [measure for measure in measures if not measure.is_built_in]
        digests = self._cached(lambda: {m.name: Fingerprint(m.function).digest for m in own}, "measures", own)
        return CodeFingerprints(revisions_digest(*parts.values()), stamps, digests)

    def _check_terms(self, point: SweepPoint, loss: Loss, penalty: Regulariser) -> None:
        settings = point.settings
        self._cached(lambda: check_penalty(penalty, point.d), "checked", settings.penalty, point.d)
        may_lack_minimiser = _is_unpenalised(settings, penalty) and not loss.quadratic
        if is_builtin(type(loss)) and not may_lack_minimiser:
            return

        def check() -> None:
            P, y = load_sample(settings.dataset(), settings.data_request(loss.needs_labels)).train
            check_loss(loss, y)
            if may_lack_minimiser:
                Problem(as_matrix(P, settings.limits.entries), y, 0.0, loss, penalty, settings.intercept)

        data = point.problem_key if may_lack_minimiser else point.settings_key("data.name", "data.content")
        self._cached(check, "checked", settings.loss, data)


def _is_unpenalised(settings: Settings, penalty: Regulariser) -> bool:
    return 0 in (settings.lam, settings.lambda_ratio) and not isinstance(penalty, Constraint)


def _check_compatible(
    settings: Settings, found: DataDescription, method: Algorithm, penalty: Regulariser
) -> None:
    if isinstance(method, Solver) and not (isinstance(settings.init, str) and settings.init == "zero"):
        raise Unsupported(
            f"algo={settings.algo.name} is a Solver, which starts from 0: it cannot take `init`."
        )
    if isinstance(method, Solver) and settings.max_passes is not None:
        raise Unsupported(
            f"algo={settings.algo.name} is a Solver, which has no passes. Limit it with iters or timeout."
        )
    for measure in settings.detail.measures:
        if measure.is_built_in and measure.name in NEEDING_TRUTH and not found.has_truth:
            raise UserError(
                f"The measure {measure.name} needs the true coefficients, and those of "
                f"data={settings.data.name} are not known. Use data=gaussian or data=sparse, "
                "or give your data as a dict with the key truth."
            )
    if any(measure.name == "test_error" for measure in settings.detail.measures) and not found.has_test:
        raise UserError("The measure test_error needs held-out rows. Set data.test, as in data.test=100.")
    size = found.n * found.d
    if (
        found.sparse
        and size > settings.limits.entries
        and (method._needs_dense_matrix or _is_unpenalised(settings, penalty))
    ):
        who = f"algo={settings.algo.name}" if method._needs_dense_matrix else "The optimum at lambda=0"
        raise Unsupported(
            f"{who} needs a factorisation of P, which is dense. Its {size:,} entries are above the limit. "
            f"If you mean it, add limits.entries={size} to the command."
        )


def _start_keys(settings: Settings, found: DataDescription, penalty: Regulariser) -> Config:
    name = settings.init if isinstance(settings.init, str) else "array"
    if name in ("zero", "random"):
        return {"init": name}
    start = starting_point(
        settings.init, found.d, penalty_kind(penalty) == "nonnegative", np.random.default_rng(0)
    )
    return {"init": Path(name).name, "init.content": array_digest(start)}


def _complete_identity(identity: Config, settings: Settings, found: DataDescription) -> Config:
    identity = (
        identity | {"data.content": found.content} | ({"intercept": True} if settings.intercept else {})
    )
    return {key: normalise_number(identity[key]) for key in sorted(identity)}


def _data_title(settings: Settings, found: DataDescription) -> str:
    path = settings.data.node.get("path")
    return f"{Path(str(path)).stem if path else settings.data.name} {found.n}x{found.d}"
