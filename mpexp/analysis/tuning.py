"""Choose, for each method and problem, the values of some keys that reach an accuracy at the least cost."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

from mpexp._internal.errors import UserError
from mpexp.analysis.cost import AccuracyGoal, cost_over_seeds
from mpexp.analysis.grouping import SweepAxis, group_records, longest_runs, stored_key, sweep_axis
from mpexp.analysis.labels import format_setting, short_key
from mpexp.analysis.run_keys import LENGTH, Run


def best_runs(runs: Sequence[Run], keys: Sequence[str], goal: AccuracyGoal) -> list[Run]:
    """Keep only the runs with the best combination of these keys, for each method that has several."""
    for key in set(keys) & {*LENGTH, "seed", "algo"}:
        raise UserError(f"best cannot choose {key}. Name a key that was swept, such as algo.step.")
    axes = [sweep_axis(runs, stored_key(runs, key)) for key in keys]
    families = defaultdict(list)
    for run in longest_runs(runs):
        families[run.variant.without([key for axis in axes for key in axis.keys])].append(run)
    for key, axis in zip(keys, axes, strict=True):
        if not any(len(axis.split(family)) > 1 for family in families.values()):
            raise UserError(f"No method here has several values of {key} to choose from.")
    found = []
    for family in families.values():
        swept = [axis for axis in axes if len(axis.split(family)) > 1]
        found += _best_of_method(family, swept, goal) if swept else family
    return found


def _best_of_method(family: list[Run], axes: list[SweepAxis], goal: AccuracyGoal) -> list[Run]:
    names = [short_key(axis.key).removeprefix("algo.") for axis in axes]
    choices: dict[Run, str | None] = {}
    for group in group_records(family, *axes):
        by_values = _split_by_values(group, axes)
        costs = {values: cost_over_seeds(seeds, goal).median for values, seeds in by_values.items()}
        if reached := [values for values, cost in costs.items() if cost < inf]:
            values = min(reached, key=costs.__getitem__)
            choice = ", ".join(
                f"{name}={format_setting(value)}" for name, value in zip(names, values, strict=True)
            )
            choices |= dict.fromkeys(by_values[values], choice)
        elif (
            by_values
        ):  # none is the best, but the problem still counts as unsolved, so the nearest miss stays
            choices |= dict.fromkeys(
                min(by_values.values(), key=lambda seeds: max(run.relative_gap for run in seeds))
            )
    chosen, free = set(choices.values()), [key for axis in axes for key in axis.keys]
    tuned = f"best {chosen.pop() if len(chosen) == 1 and None not in chosen else ', '.join(names)}"
    return [
        replace(
            run,
            problem=replace(run.problem.without(free), ratio=run.ratio),
            variant=replace(
                run.variant.without(free), tuned=tuned, distinguishing_keys=run.variant.distinguishing_keys
            ),
            chosen=choice,
            is_placeholder=choice is None,
        )
        for run, choice in choices.items()
    ]


def _split_by_values(runs: list[Run], axes: list[SweepAxis]) -> dict[tuple[Any, ...], list[Run]]:
    """Group runs by their values on all these axes, in sorted order."""
    groups: dict[tuple[Any, ...], list[Run]] = {(): runs}
    for axis in axes:
        groups = {
            (*values, value): part
            for values, group in groups.items()
            for value, part in axis.split(group).items()
        }
    return groups
