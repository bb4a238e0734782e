"""Choose, for each method and problem, the value of a key that reaches an accuracy at the least cost."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from mpexp._internal.errors import UserError
from mpexp.analysis.cost import AccuracyGoal, cost_over_seeds
from mpexp.analysis.grouping import SweepAxis, group_records, longest_runs, stored_key, sweep_axis
from mpexp.analysis.labels import format_setting, short_key
from mpexp.analysis.run_keys import LENGTH, Run


def best_runs(runs: Sequence[Run], key: str, goal: AccuracyGoal) -> list[Run]:
    """Keep only the runs with the best value of a key. A method with one value, or none, is left as it is."""
    if key in (*LENGTH, "seed", "algo"):
        raise UserError(f"best cannot choose {key}. Name a key that was swept, such as algo.step.")
    axis = sweep_axis(runs, stored_key(runs, key))
    families = defaultdict(list)
    for run in longest_runs(runs):
        families[run.variant.without(axis.keys)].append(run)
    if not any(len(axis.split(family)) > 1 for family in families.values()):
        raise UserError(f"No method here has several values of {key} to choose from.")
    found = []
    for family in families.values():
        found += _best_of_method(family, axis, goal) if len(axis.split(family)) > 1 else family
    return found


def _best_of_method(family: list[Run], axis: SweepAxis, goal: AccuracyGoal) -> list[Run]:
    name = short_key(axis.key).removeprefix("algo.")
    choices: dict[Run, str | None] = {}
    for group in group_records(family, axis):
        by_value = axis.split(group)
        if not by_value:
            continue
        costs = {value: cost_over_seeds(seeds, goal).median for value, seeds in by_value.items()}
        if reached := [value for value, cost in costs.items() if cost < inf]:
            value = min(reached, key=costs.__getitem__)
            choices |= dict.fromkeys(by_value[value], f"{name}={format_setting(value)}")
        else:  # none is the best, but the problem still counts as unsolved: the nearest miss stands in
            nearest = min(by_value.values(), key=lambda seeds: max(run.relative_gap for run in seeds))
            choices |= dict.fromkeys(nearest)
    chosen = set(choices.values())
    tuned = f"best {chosen.pop() if len(chosen) == 1 and None not in chosen else name}"
    return [
        replace(
            run,
            problem=replace(run.problem.without(axis.keys), ratio=run.ratio),
            variant=replace(
                run.variant.without(axis.keys),
                tuned=tuned,
                distinguishing_keys=run.variant.distinguishing_keys,
            ),
            chosen=choice,
            is_placeholder=choice is None,
        )
        for run, choice in choices.items()
    ]
