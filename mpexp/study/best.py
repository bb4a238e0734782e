"""For each method and problem, the value of a key that reaches an accuracy at the least median cost."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from mpexp.inputs.errors import UserError
from mpexp.study.grouping import Axis, axis_of, groups, known_key, standing
from mpexp.study.places import LENGTH, Run
from mpexp.study.steps import Goal, over_seeds
from mpexp.study.wording import rounded, short


def best_runs(runs: Sequence[Run], key: str, goal: Goal) -> list[Run]:
    """A method that has only one value of the key, or none, is left as it is."""
    if key in (*LENGTH, "seed", "algo"):
        raise UserError(f"best cannot choose {key}. Name a key that was swept, such as algo.step.")
    axis = axis_of(runs, known_key(runs, key))
    families = defaultdict(list)
    for run in standing(runs):
        families[run.variant.apart_from(axis.keys)].append(run)
    if not any(len(axis.by(family)) > 1 for family in families.values()):
        raise UserError(f"No method here has several values of {key} to choose from.")
    found = []
    for family in families.values():
        found += _tuned(family, axis, goal) if len(axis.by(family)) > 1 else family
    return found


def _tuned(family: list[Run], axis: Axis, goal: Goal) -> list[Run]:
    name = short(axis.key).removeprefix("algo.")
    choices: dict[Run, str | None] = {}
    for group in groups(family, axis):
        by_value = axis.by(group)
        if not by_value:
            continue
        costs = {value: over_seeds(seeds, goal).median for value, seeds in by_value.items()}
        if reached := [value for value, cost in costs.items() if cost < inf]:
            value = min(reached, key=costs.__getitem__)
            choices |= dict.fromkeys(by_value[value], f"{name}={rounded(value)}")
        else:  # none is the best, but the problem still counts as unsolved: the nearest miss stands in
            nearest = min(by_value.values(), key=lambda seeds: max(run.relative_gap for run in seeds))
            choices |= dict.fromkeys(nearest)
    chosen = set(choices.values())
    tuned = f"best {chosen.pop() if len(chosen) == 1 and None not in chosen else name}"
    return [
        replace(
            run,
            problem=replace(run.problem.apart_from(axis.keys), ratio=run.ratio),
            variant=replace(run.variant.apart_from(axis.keys), tuned=tuned, telling=run.variant.telling),
            chosen=choice,
            is_stand_in=choice is None,
        )
        for run, choice in choices.items()
    ]
