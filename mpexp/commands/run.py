"""`mpexp run` and `mpexp geometry`."""

import shlex
import sys

from mpexp.base.screen import Screen
from mpexp.commands.summaries import geometry_summary, run_summary
from mpexp.config.composer import Composer
from mpexp.config.grid import is_hydra_word, settings
from mpexp.experiment.plan import normalise, plan
from mpexp.experiment.point import Point
from mpexp.experiment.runner import Outcome
from mpexp.experiment.sweep import Launch, Result, execute, run_here


def run(kind: str, words: list[str], multirun: bool, config_dir: str | None) -> int:
    composer, screen = Composer(config_dir), Screen()
    points = plan(kind, composer, words, multirun, screen.tell)
    launch = choose_launch(composer, words)
    for note in dict.fromkeys(note for point in points for note in point.notes):
        print(note, flush=True)
    result = execute(points, screen, launch)
    if len(points) > 1:
        outs = list(dict.fromkeys(str(point.out) for point in points))
        print(f"{tally(result)}, in {', '.join(outs)}.\nNext: {shlex.join(['mpexp', 'aggregate', outs[0]])}")
    elif all(outcome.stored for _, outcome in result.failures):
        print((run_summary if kind == "run" else geometry_summary)(points[0].path))
        if result.skipped:
            print("It was already stored, so it was skipped.")
    return report_failures(result.failures)


def choose_launch(composer: Composer, words: list[str]) -> Launch:
    # A user's own sweep file may name a launcher, too.
    own_sweep = [
        word for word in words if composer.config_dir and word.startswith("sweep=") and "," not in word
    ]
    if not (relevant := [*own_sweep, *filter(is_hydra_word, words)]):
        return run_here
    from mpexp.experiment.launcher import launcher_for

    return launcher_for(composer, relevant)


def tally(result: Result) -> str:
    failed = f", {len(result.failures)} failed" * bool(result.failures)
    return f"{result.computed} computed, {result.skipped} skipped as already stored{failed}"


def report_failures(failures: list[tuple[Point, Outcome]]) -> int:
    sys.stdout.flush()
    for point, outcome in failures:
        print(f"error: {point.title}: {outcome.failure}\n  to repeat it: {point.command}", file=sys.stderr)
    return int(bool(failures))


def show_config(which: str, words: list[str], config_dir: str | None) -> int:
    """The config of the first point, with its defaults filled in."""
    from omegaconf import OmegaConf

    composer = Composer(config_dir)
    found = settings(composer, words, multirun=True)
    normalise(found[0].config)
    shown = {} if which == "hydra" else found[0].config
    if which != "job":
        shown["hydra"] = OmegaConf.to_container(composer.whole(list(filter(is_hydra_word, words))).hydra)
    print(f"# the first of {len(found)} points\n" * (len(found) > 1) + OmegaConf.to_yaml(shown), end="")
    return 0
