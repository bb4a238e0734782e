"""What must be said of some runs, wherever they are shown; and the commands that made them."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from mpexp.store.records import Stored, StoredRun
from mpexp.study.keys import OLDER, labels
from mpexp.study.scan import rates


def _some(runs: Sequence[StoredRun]) -> str:
    return f"{len(runs)} runs, such as {runs[0].id}" if len(runs) > 1 else runs[0].id


def cautions(runs: Sequence[StoredRun]) -> Iterator[str]:
    """No trace is read for these."""
    if lost := [run for run in runs if run.duality_gap == inf]:
        yield f"The optimum is not certified for {_some(lost)}. No gap there can be trusted."
    if loose := [run for run in runs if run.is_loose and run.duality_gap < inf]:
        worst = max(run.duality_gap / (run.first_gap or abs(run.optimum) or 1.0) for run in loose)
        yield (
            f"The optimum is loosely certified, to as little as {worst:.1e} of the first gap, "
            f"for {_some(loose)}. "
            "Gaps below its certified accuracy cannot be trusted, and are not drawn."
        )
    if cut := [run for run in runs if run.cut_to_rank]:
        yield (
            "At λ = 0 the certificate is for P cut to its numerical rank: "
            f"{cut[0].cut_to_rank} for {_some(cut)}."
        )
    if inexact := [run for run in runs if run.fallback_steps]:
        count = sum(sum(run.fallback_steps.values()) for run in inexact)
        yield f"{count} steps fell back from the exact LP on another solver, in {_some(inexact)}."
    if late := [run for run in runs if run.status == "timed out"]:
        yield f"Timed out, with the trace so far kept: {_some(late)}."
    if older := [run for run in runs if OLDER in run.settings]:
        yield (
            f"Made by older code, and labelled so: {_some(older)}. To bring them up to date: "
            f"{'; '.join(commands(older))}"
        )


def failures(runs: Sequence[StoredRun]) -> Iterator[str]:
    alike = defaultdict(list)
    for run in runs:
        if run.failure and run.status != "timed out":
            alike[run.failure].append(run)
    for failure, group in alike.items():
        yield f"{_some(group)}: {failure}"


def crossings(runs: Sequence[StoredRun]) -> list[str]:
    return [
        f"{run.id} crosses the proven bound δ_k ≤ {bound.formula} at step {step}"
        for run in runs
        for name, bound in run.bounds.items()
        if bound.kind == "proven" and (step := rates(run).checks[name].first_crossing) is not None
    ]


def conjectures(runs: Sequence[StoredRun]) -> Iterator[str]:
    stated = [
        run for run in runs if "guarantee" in run.bounds and run.bounds["guarantee"].kind == "conjecture"
    ]
    methods = defaultdict(list)
    for run, label in labels(stated).items():
        if run.duality_gap < inf:
            methods[label].append(run)
    for label, group in methods.items():
        failed = {run: k for run in group if (k := rates(run).checks["guarantee"].first_crossing) is not None}
        text = f"The conjecture of {label} held on {len(group) - len(failed)} of {len(group)} runs"
        thinned = " Only the recorded steps were checked." if any(run.every > 1 for run in group) else ""
        if not failed:
            yield f"{text}, which is no proof.{thinned}"
            continue
        run = min(failed, key=lambda run: (run.n * run.d, failed[run]))
        yield (
            f"{text}.{thinned} The smallest counterexample is {run.n}×{run.d}, where δ_k ≤ "
            f"{run.bounds['guarantee'].formula} fails at step {failed[run]}. To repeat it: {run.command}"
        )


def commands(records: Sequence[Stored]) -> list[str]:
    """Their commands, joined into sweeps wherever that gives exactly the same points."""
    sweeps: list[tuple[tuple[str, ...], dict[str, str]]] = []
    for command in dict.fromkeys(record.command for record in records):
        words = shlex.split(command)
        keyed = [word.partition("=") for word in words if "=" in word]
        sweeps.append(
            (tuple(word for word in words if "=" not in word), {key: value for key, _, value in keyed})
        )
    joined = set()
    for key in dict.fromkeys(key for _, values in sweeps for key in values):
        alike = defaultdict(list)
        for program, values in sweeps:
            alike[
                program, key in values, tuple(sorted(item for item in values.items() if item[0] != key))
            ].append(values)
        sweeps = []
        for (program, has_key, _), group in alike.items():
            several = {key: ",".join(dict.fromkeys(values[key] for values in group))} if has_key else {}
            sweeps.append((program, group[0] | several))
            if has_key and len(group) > 1:
                joined.add((key, several[key]))
    lines = []
    for program, values in sweeps:
        flag = ["-m"] if program[0] == "mpexp" and joined & set(values.items()) else []
        lines.append(shlex.join([*program, *flag, *(f"{key}={value}" for key, value in values.items())]))
    return lines
