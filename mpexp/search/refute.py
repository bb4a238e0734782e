"""From the user's settings to a finding: search, shrink, and store the worst problem as an ordinary run."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np

from mpexp.config.composer import Composer, is_hydra_word
from mpexp.config.grid import Words, axes_of, choices
from mpexp.config.overrides import REMOVED, Axis, single
from mpexp.config.settings import Settings
from mpexp.engine.guarantees import states_a_bound
from mpexp.engine.start import saved_start
from mpexp.engine.unheeded import refuse_unheeded
from mpexp.experiment.plan import plan
from mpexp.experiment.sweep import execute
from mpexp.inputs import checks
from mpexp.inputs.errors import SolverError, UserError
from mpexp.problem.losses.consistency import check_loss
from mpexp.problem.penalties.consistency import check_penalty
from mpexp.problem.penalties.penalty import kind_of
from mpexp.search.finding import Finding, lines_of, worst_step
from mpexp.search.judge import Judge
from mpexp.search.rounds import SIZES, Search, with_zero_lambda
from mpexp.search.shrink import Shrinker
from mpexp.search.space import Case, Space
from mpexp.study.conjectures import crossings
from mpexp.study.places import Run, runs_of
from mpexp.study.records import read_records
from mpexp.study.verdicts import verdict
from mpexp.system.atomic import check_writable, replacing
from mpexp.system.ownership import free_path
from mpexp.system.screen import Screen

TRIES = 8000
USUAL = (single("iters", 20), single("out", "outputs/refute"))
MOST_ENTRIES = 400  # of P: the optimiser's own work grows with their cube

Axes = dict[str, Axis]


def _given(axes: Axes, key: str) -> bool:
    return key in axes and axes[key].first not in (None, REMOVED)


def _settings(composer: Composer, axes: Axes) -> Settings:
    for key, axis in axes.items():
        if key == "sweep" or (key.partition(".")[0] == "data" and key not in ("data.n", "data.d")):
            raise UserError(
                f"refute searches over P and y, so it cannot take {key}. Only data.n and data.d apply."
            )
        if axis.count > 1 or (key == "repeats" and axis.first != 1):
            raise UserError(f"refute makes one search, so {key} must have one value.")
    (choice,) = choices(composer, list(axes.values()), multirun=False, under=USUAL)
    if choice.settings.detail.bounds == "none" or not choice.settings.iters:
        raise UserError("With bounds=none or iters=0 there is nothing to refute.")
    return choice.settings


def _check_parts(judge: Judge) -> None:
    judge.method._check(judge.loss, judge.penalty)
    for part in judge.method, judge.penalty:
        refuse_unheeded(part)
    if not states_a_bound(judge.method):
        raise UserError(
            f"algo={judge.settings.algo.name} states no bound. Give it `def bound(self, problem, "
            "start, optimum)`."
        )
    targets = np.random.default_rng(0).standard_normal(20)
    check_loss(judge.loss, np.sign(targets) if judge.loss.needs_labels else targets)


def _fixed_sizes(settings: Settings, axes: Axes) -> tuple[int | None, int | None]:
    n, d = (settings.data.node[key] if _given(axes, f"data.{key}") else None for key in "nd")
    if isinstance(settings.init, np.ndarray):
        d = d or settings.init.size
    elif settings.init not in ("zero", "random"):
        d = d or saved_start(settings.init).size
    if (n or 1) * (d or 1) > MOST_ENTRIES:
        raise UserError(f"refute searches small problems, with at most {MOST_ENTRIES} entries in P.")
    return n, d


def _spaces(judge: Judge, axes: Axes, n: int | None, d: int | None) -> list[Space]:
    settings = judge.settings
    least_n = 2 if settings.intercept or judge.loss.needs_labels else 1
    widths, errors = set(), []
    for width in [d] if d else range(6, 0, -1):  # a user's penalty may need some, as groups do
        try:
            check_penalty(judge.penalty, width)
            widths.add(width)
        except UserError as error:
            errors.append(f"At d = {width}: {error}")
    if not widths:
        raise UserError(f"{errors[0]} If it needs a larger size, give data.d.")
    sizes = [
        (n or max(rows, least_n), min(widths, key=lambda width: abs(width - columns)))
        for rows, columns in SIZES
    ]
    usual = Space(
        n=1,
        d=1,
        has_labels=judge.loss.needs_labels,
        has_lambda=settings.lam is None and not _given(axes, "lambda_ratio"),
        has_start=not _given(axes, "init"),
        is_nonnegative=kind_of(judge.penalty) == "nonnegative",
    )
    return with_zero_lambda([replace(usual, n=rows, d=columns) for rows, columns in dict.fromkeys(sizes)])


def _saved(folder: Path, ending: str, save: Callable[[BytesIO], None]) -> str:
    """Under a name that its content gives it."""
    save(buffer := BytesIO())
    content = buffer.getvalue()
    wanted = folder / f"worst_{hashlib.sha256(content).hexdigest()[:8]}{ending}"
    path = free_path(wanted, lambda other: other.read_bytes() == content)
    with replacing(path) as file:
        file.write(content)
    return str(path)


def _stored_run(composer: Composer, words: Words, out: Path, case: Case, screen: Screen) -> Run:
    folder, start = out / "problems", case.start
    keys = {
        "data": "file",
        "data.path": _saved(folder, ".npz", lambda file: np.savez(file, P=case.P, y=case.y)),
    }
    if start is not None:
        keys["init"] = _saved(folder, ".npy", lambda file: np.save(file, start))
    found = [single(key, value) for key, value in keys.items()]
    found += [] if case.lam is None else [single("lambda", case.lam)]
    result = execute(plan("run", composer, [*words, *found], under=USUAL), composer, screen)
    if not result.points[0].path.exists():
        raise SolverError("\n".join(["The worst problem could not be run.", *result.errors()]))
    (run,) = runs_of(read_records([result.points[0].path], screen.tell))
    return run


def _tally(search: Search, is_interrupted: bool) -> str:
    text = (
        f"{'Interrupted after ' * is_interrupted}{search.tries:,} tries, "
        f"of {search.judge.settings.iters} steps each."
    )
    if excuses := search.excuses():
        reason, _ = excuses.most_common(1)[0]
        text += f" {excuses.total():,} were passed over, most often since {reason}."
    return text


def refute(composer: Composer, words: Words, screen: Screen, against: str = "guarantee") -> Finding:
    axes = axes_of(composer, words)
    if (tries := axes.pop("tries", single("tries", TRIES))).count > 1:
        raise UserError("refute makes one search, so tries must have one value.")
    judge = Judge(settings := _settings(composer, axes), against)
    _check_parts(judge)
    check_writable(settings.out / "runs")
    n, d = _fixed_sizes(settings, axes)
    search = Search(judge, _spaces(judge, axes, n, d), checks.whole("tries", tries.first), screen)
    shrinker, is_interrupted = None, False
    try:
        search.run()
        for space, best in search.ranking()[:1]:
            if best.crossing:
                shrinker = Shrinker(judge, space, best, n or 1, d or 1)
                shrinker.run()
    except KeyboardInterrupt:
        if not search.ranking():
            raise
        is_interrupted = True
    if not search.ranking():
        reason, _ = (search.excuses() or search.excuses(voids=True)).most_common(1)[0]
        raise UserError(f"All {search.tries:,} tries were passed over, so nothing is claimed: {reason}")

    case = (shrinker.best if shrinker else search.ranking()[0][1]).case
    kept: list[str | Axis] = [word for word in words if is_hydra_word(word)]
    kept += [axis for key, axis in axes.items() if key not in ("data.n", "data.d")]
    run = _stored_run(composer, kept, settings.out, case, screen)
    if crossed := crossings([run]):
        raise SolverError(f"PROVEN BOUND CROSSED: {crossed[0]}. Please report it, with: {run.command}")
    if against not in run.bounds:
        raise SolverError(
            f"The worst problem's run has no bound. {run.failure or ''} To repeat it: {run.command}"
        )
    refuted: bool | None = verdict(run, against).holds is False
    if not refuted and search.excuses().total() > search.judged:
        refuted = None
    ratio, step, gap, bound = worst_step(run, against)
    start = judge.start(case, judge.problem(case))
    found = Finding(
        refuted, ratio, step, gap, bound, case.P, case.y, run.lam, start, run.command, [], is_interrupted
    )
    return replace(found, _lines=lines_of(found, run, against, _tally(search, is_interrupted)))
