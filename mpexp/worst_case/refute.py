"""Search for a counterexample to a method's bound, simplify it, and store it as an ordinary run."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np

from mpexp._internal import atomic, checks
from mpexp._internal.atomic import check_writable
from mpexp._internal.errors import SolverError, UserError
from mpexp._internal.ownership import free_path
from mpexp._internal.screen import Screen
from mpexp.algorithms.guarantees import has_hook
from mpexp.algorithms.unused_settings import refuse_unused_attributes
from mpexp.analysis.bound_messages import crossed_bound_messages
from mpexp.analysis.loading import read_records
from mpexp.analysis.run_keys import Run, only_runs
from mpexp.analysis.verdicts import bound_verdict
from mpexp.config.composer import ConfigComposer, is_hydra_override
from mpexp.config.grid import Overrides, expand_grid, parse_overrides
from mpexp.config.overrides import REMOVED, Override, single_override
from mpexp.config.settings import Settings
from mpexp.problem.losses.consistency import check_loss
from mpexp.problem.penalties.consistency import check_penalty
from mpexp.problem.penalties.penalty import penalty_kind
from mpexp.runner.plan import plan_sweep
from mpexp.runner.steps.start import open_start_file
from mpexp.runner.sweep import run_sweep
from mpexp.worst_case.refutation import Refutation, refutation_lines, worst_step
from mpexp.worst_case.search import SIZES, CounterexampleSearch, with_zero_lambda
from mpexp.worst_case.shrink import CounterexampleShrinker
from mpexp.worst_case.space import SearchSpace, SmallProblem
from mpexp.worst_case.trial import TrialRunner

TRIES = 8000
USUAL = (single_override("iters", 20), single_override("out", "outputs/refute"))
MOST_ENTRIES = 400  # of P: the optimiser's own work grows with their cube

OverridesByKey = dict[str, Override]


def _is_given(axes: OverridesByKey, key: str) -> bool:
    return key in axes and axes[key].first not in (None, REMOVED)


def _search_settings(composer: ConfigComposer, axes: OverridesByKey) -> Settings:
    for key, axis in axes.items():
        if key == "sweep" or (key.partition(".")[0] == "data" and key not in ("data.n", "data.d")):
            raise UserError(
                f"refute searches over P and y, so it cannot take {key}. Only data.n and data.d apply."
            )
        if axis.count > 1 or (key == "repeats" and axis.first != 1):
            raise UserError(f"refute makes one search, so {key} must have one value.")
    (choice,) = expand_grid(composer, list(axes.values()), multirun=False, under=USUAL)
    if choice.settings.detail.bounds == "none" or not choice.settings.iters:
        raise UserError("With bounds=none or iters=0 there is nothing to refute.")
    return choice.settings


def _check_parts(judge: TrialRunner) -> None:
    judge.method._check_supports(judge.loss, judge.penalty)
    for part in judge.method, judge.penalty:
        refuse_unused_attributes(part)
    if not has_hook(judge.method):
        raise UserError(
            f"algo={judge.settings.algo.name} states no bound. Give it `def bound(self, problem, "
            "start, optimum)`."
        )
    targets = np.random.default_rng(0).standard_normal(20)
    check_loss(judge.loss, np.sign(targets) if judge.loss.needs_labels else targets)


def _fixed_sizes(settings: Settings, axes: OverridesByKey) -> tuple[int | None, int | None]:
    n, d = (settings.data.node[key] if _is_given(axes, f"data.{key}") else None for key in "nd")
    if isinstance(settings.init, np.ndarray):
        d = d or settings.init.size
    elif settings.init not in ("zero", "random"):
        d = d or open_start_file(settings.init).size
    if (n or 1) * (d or 1) > MOST_ENTRIES:
        raise UserError(f"refute searches small problems, with at most {MOST_ENTRIES} entries in P.")
    return n, d


def _search_spaces(
    judge: TrialRunner, axes: OverridesByKey, n: int | None, d: int | None
) -> list[SearchSpace]:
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
    usual = SearchSpace(
        n=1,
        d=1,
        has_labels=judge.loss.needs_labels,
        has_lambda=settings.lam is None and not _is_given(axes, "lambda_ratio"),
        has_start=not _is_given(axes, "init"),
        is_nonnegative=penalty_kind(judge.penalty) == "nonnegative",
    )
    return with_zero_lambda([replace(usual, n=rows, d=columns) for rows, columns in dict.fromkeys(sizes)])


def _save_by_content(folder: Path, ending: str, save: Callable[[BytesIO], None]) -> str:
    """Save a file under a name made from its content, and return its path."""
    save(buffer := BytesIO())
    content = buffer.getvalue()
    wanted = folder / f"worst_{hashlib.sha256(content).hexdigest()[:8]}{ending}"
    path = free_path(wanted, lambda other: other.read_bytes() == content)
    atomic.write_file(path, content)
    return str(path)


def _store_as_run(
    composer: ConfigComposer, words: Overrides, out: Path, case: SmallProblem, screen: Screen
) -> Run:
    folder, start = out / "problems", case.start
    keys = {
        "data": "file",
        "data.path": _save_by_content(folder, ".npz", lambda file: np.savez(file, P=case.P, y=case.y)),
    }
    if start is not None:
        keys["init"] = _save_by_content(folder, ".npy", lambda file: np.save(file, start))
    found = [single_override(key, value) for key, value in keys.items()]
    found += [] if case.lam is None else [single_override("lambda", case.lam)]
    result = run_sweep(plan_sweep("run", composer, [*words, *found], under=USUAL), composer, screen)
    if not result.points[0].path.exists():
        raise SolverError(
            "\n".join(["The worst problem could not be run.", *result.errors(), *result.divergences()])
        )
    (run,) = only_runs(read_records([result.points[0].path], screen.notify))
    return run


def _describe_tries(search: CounterexampleSearch, is_interrupted: bool) -> str:
    text = (
        f"{'Interrupted after ' * is_interrupted}{search.tries:,} tries, "
        f"of {search.judge.settings.iters} steps each."
    )
    if excuses := search.skip_reasons():
        reason, _ = excuses.most_common(1)[0]
        text += f" {excuses.total():,} were skipped, most often because {reason}."
    return text


def refute(
    composer: ConfigComposer, words: Overrides, screen: Screen, against: str = "guarantee"
) -> Refutation:
    """Search for the problem on which a method's gap is largest relative to its bound, and store its run."""
    axes = parse_overrides(composer, words)
    if (tries := axes.pop("tries", single_override("tries", TRIES))).count > 1:
        raise UserError("refute makes one search, so tries must have one value.")
    judge = TrialRunner(settings := _search_settings(composer, axes), against)
    _check_parts(judge)
    check_writable(settings.out / "runs")
    n, d = _fixed_sizes(settings, axes)
    search = CounterexampleSearch(
        judge, _search_spaces(judge, axes, n, d), checks.whole_number("tries", tries.first), screen
    )
    shrinker, is_interrupted = None, False
    try:
        search.run()
        for space, best in search.ranking()[:1]:
            if best.crossing:
                shrinker = CounterexampleShrinker(judge, space, best, n or 1, d or 1)
                shrinker.run()
    except KeyboardInterrupt:
        if not search.ranking():
            raise
        is_interrupted = True
    if not search.ranking():
        reason, _ = (search.skip_reasons() or search.skip_reasons(voids=True)).most_common(1)[0]
        raise UserError(
            f"All {search.tries:,} tries had to be skipped, so nothing is claimed. The usual "
            f"reason was: {reason}"
        )

    case = (shrinker.best if shrinker else search.ranking()[0][1]).case
    kept: list[str | Override] = [word for word in words if is_hydra_override(word)]
    kept += [axis for key, axis in axes.items() if key not in ("data.n", "data.d")]
    run = _store_as_run(composer, kept, settings.out, case, screen)
    if crossed := crossed_bound_messages([run]):
        raise SolverError(f"PROVEN BOUND CROSSED: {crossed[0]}. Please report it, with: {run.command}")
    if against not in run.bounds:
        raise SolverError(
            f"The worst problem's run has no bound. {run.failure or ''} To repeat it: {run.command}"
        )
    refuted: bool | None = bound_verdict(run, against).holds is False
    if not refuted and (run.undershoot or search.skip_reasons().total() > search.judged):
        refuted = None
    ratio, step, gap, bound = worst_step(run, against)
    start = judge.stepper(case, judge.problem(case)).start
    found = Refutation(
        refuted, ratio, step, gap, bound, case.P, case.y, run.lam, start, run.command, [], is_interrupted
    )
    return replace(
        found, _lines=refutation_lines(found, run, against, _describe_tries(search, is_interrupted))
    )
