"""Implement `mpexp run` and `mpexp geometry`, which compute one point or a sweep."""

import shlex
import sys
from argparse import Namespace

from mpexp._internal.screen import Screen
from mpexp.analysis.bound_messages import conjecture_messages
from mpexp.analysis.loading import read_records
from mpexp.analysis.run_keys import only_runs
from mpexp.analysis.run_warnings import distance_notes, run_warnings
from mpexp.cli.summaries import geometry_summary, run_summary
from mpexp.config.composer import ConfigComposer
from mpexp.config.grid import expand_grid
from mpexp.runner.plan import plan_sweep
from mpexp.runner.sweep import SweepResult, run_sweep


def main(args: Namespace) -> int:
    """Run `mpexp run` or `mpexp geometry`, and return its exit status."""
    screen = Screen()
    composer = ConfigComposer(args.config_dir, args.words, screen.notify, args.config_name)
    if args.info:
        composer.show_info(args.info, args.words)
        return 0
    if args.cfg:
        return _show_config(args.cfg, composer, args.words)
    points = plan_sweep(args.command, composer, args.words, args.multirun)
    for note in dict.fromkeys(note for point in points for note in point.notes):
        print(note, flush=True)
    result = run_sweep(points, composer, screen)
    lost = {point.path for point, outcome in result.failures if outcome.discarded or not outcome.stored}
    stored = [point.path for point in result.points if point.path not in lost and point.path.exists()]
    if len(points) > 1:
        outs = list(dict.fromkeys(str(point.settings.out) for point in points))
        print(f"{result}, in {', '.join(outs)}.\nNext: {shlex.join(['mpexp', 'aggregate', outs[0]])}")
    elif stored and (not result.failures or result.failures[0][0].kind == args.command):
        print((run_summary if args.command == "run" else geometry_summary)(stored[0]))
        if result.skipped:
            print("It was already stored, so it was skipped.")
    if args.command == "run":
        runs = only_runs(read_records(stored, lambda _: None))  # fail_fast may have left a damaged file
        for line in *conjecture_messages(runs if len(points) == 1 else []), *distance_notes(runs):
            print(line)
        sys.stdout.flush()
        for caution in run_warnings(runs):
            screen.notify(f"warning: {caution}")
    return report_failures(result)


def report_failures(result: SweepResult) -> int:
    """Print the runs that diverged or failed. Return 1 if any failed, or if fail_fast left some out."""
    for line in result.divergences():
        print(line)
    sys.stdout.flush()
    for line in result.errors():
        print(f"error: {line}", file=sys.stderr)
    return int(bool(result.errors() or (result.failures and result.points[0].settings.fail_fast)))


def _show_config(which: str, composer: ConfigComposer, words: list[str]) -> int:
    """Print the config of the first point, with its defaults filled in."""
    from omegaconf import OmegaConf

    found = expand_grid(composer, words, multirun=True)
    shown = {} if which == "hydra" else found[0].settings.as_config()
    if which != "job":
        shown["hydra"] = OmegaConf.to_container(
            composer.compose_with_hydra(found[0].launcher or composer.hydra_words).hydra
        )
    if len(found) > 1:
        print(f"# the first of {len(found)} points")
    print(OmegaConf.to_yaml(shown), end="")
    return 0
