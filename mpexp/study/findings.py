"""What must be said of some runs, wherever they are shown; and the commands that made them."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from mpexp.store.records import without_numbers
from mpexp.study.grouping import Axis, groups
from mpexp.study.places import Record, Run, Version
from mpexp.study.wording import labels

ESTIMATED = "The optimum is an estimate, with no certificate: so are the gaps."
MOST_COMMANDS = 5  # in one notice
STARTS = Axis("init", ("init.content",))


def some(runs: Sequence[Run]) -> str:
    return f"{len(runs)} runs, such as {runs[0].id}" if len(runs) > 1 else runs[0].id


def cautions(runs: Sequence[Run]) -> Iterator[str]:
    """No trace is read for these."""
    if guessed := [run for run in runs if run.is_estimate]:
        yield (
            f"The optimum is an estimate for {some(guessed)}, and so are its gaps. "
            "If the penalty is a norm, give it a dual_norm for a certificate."
        )
    if lost := [run for run in runs if run.accuracy == inf]:
        yield f"The optimum is not certified for {some(lost)}. No gap there can be trusted."
    if loose := [run for run in runs if run.is_loose and run.duality_gap < inf]:
        worst = max(run.duality_gap / (run.first_gap or abs(run.optimum) or 1.0) for run in loose)
        yield (
            f"The optimum is loosely certified, to as little as {worst:.1e} of the first gap, "
            f"for {some(loose)}. "
            "Gaps below its certified accuracy cannot be trusted, and are not drawn."
        )
    if cut := [run for run in runs if run.cut_to_rank]:
        yield (
            "At λ = 0 the certificate is for P cut to its numerical rank: "
            f"{cut[0].cut_to_rank} for {some(cut)}."
        )
    if inexact := [run for run in runs if run.fallback_steps]:
        count = sum(sum(run.fallback_steps.values()) for run in inexact)
        yield f"{count} steps fell back from the exact LP on another solver, in {some(inexact)}."
    if late := [run for run in runs if run.status == "timed out"]:
        yield f"Timed out, with the trace so far kept: {some(late)}."
    for name, codes in measure_versions(runs).items():
        if len(codes) > 1:
            renewals = commands([run for run in runs if name in run.measures])[:MOST_COMMANDS]
            yield (
                f"The measure {name} has several versions here, and is not drawn. To bring it up to date: "
                f"{'; '.join(renewals)}"
            )
    yield from _on_versions(runs)


def measure_versions(runs: Sequence[Run]) -> dict[str, set[str]]:
    found = defaultdict(set)
    for run in runs:
        for name, measured in run.measures.items():
            found[name].add(measured.code)
    return found


def _on_versions(runs: Sequence[Run]) -> Iterator[str]:
    parts: dict[str, dict[Version, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        for version in run.versions_of_parts:
            if not version.is_meant:
                name = run.settings.get(f"{version.part}.path") or run.settings[f"{version.part}.name"]
                parts[f"{version.part}={name}"][version].append(run)
    for part, found in parts.items():
        older = [version for version in found if version.is_older]
        doubtful = older or [version for version in found if version.name not in ("", "current")]
        if not doubtful:
            continue
        lines = [f"{part} has several versions in this folder, which are kept apart."]
        if not older:
            lines[0] += " Which is the current one cannot be told from its files."
        for version in doubtful:
            its = found[version]
            lines += [
                f"  {version.name}: {some(its)}.",
                f"    To bring them up to date: {'; '.join(_renewals(version, its)[:MOST_COMMANDS])}",
                f"    To remove them: {_removal(version, its[0])}",
            ]
        yield "\n".join(lines)


def _removal(version: Version, run: Run) -> str:
    part = f"{version.part}={_quoted(run.settings[f'{version.part}.name'])}"
    content = f"{version.key}={_quoted(version.id)}"
    return shlex.join(["mpexp", "remove", str(run.path.parents[1]), part, content, "--yes"])


def _quoted(text: str) -> str:
    """So that Hydra takes it for text."""
    is_plain = text.isascii() and text.isidentifier()
    return text if is_plain else "'" + text.replace("'", r"\'") + "'"


def _renewals(version: Version, runs: Sequence[Run]) -> list[str]:
    lines = commands(runs)
    if version.part == "data" and "data._target_" in runs[0].settings:
        # An edit that keeps its draws reruns nothing.
        return [f"{line} rerun=true" if line.startswith("mpexp ") else line for line in lines]
    return lines


def on_starts(runs: Sequence[Run]) -> list[str]:
    """For a table or a picture in which each run is measured from its own start."""
    for group in groups(runs, STARTS, methods=True):
        if len({(run.settings["init"], run.settings.get("init.content")) for run in group}) > 1:
            return [
                "The starts differ, and each run is measured from its own. To compare them, "
                "use --relative-to zero."
            ]
    return []


def on_solvers(runs: Sequence[Run]) -> list[str]:
    return sorted({f"{run.algo}: {run.solver}." for run in runs if run.solver})


def on_choices(runs: Sequence[Run]) -> list[str]:
    """What `best` has chosen, where a method's name does not say."""
    chosen = defaultdict(list)
    for run, label in labels(runs).items():
        if run.variant.tuned and not (run.chosen and run.chosen in label):
            chosen[run.algo].append(run.chosen or "none that reached ε")
    return [
        f"Best for {algo}, by problem: {', '.join(dict.fromkeys(values))}." for algo, values in chosen.items()
    ]


def failures(runs: Sequence[Run]) -> Iterator[str]:
    alike = defaultdict(list)
    for run in runs:
        if run.failure and run.status != "timed out":
            alike[without_numbers(run.failure)].append(run)
    for group in alike.values():
        yield f"{some(group)}: {group[0].failure}"


def commands(records: Sequence[Record]) -> list[str]:
    """Their commands, joined into sweeps wherever that gives exactly the same points."""
    lines = list(dict.fromkeys(record.command for record in records))
    sweeps: list[tuple[tuple[str, ...], dict[str, str]]] = []
    for words in (shlex.split(line) for line in lines if line.startswith("mpexp ")):
        program = tuple(word for word in words if "=" not in word)
        sweeps.append((program, dict(word.split("=", 1) for word in words if "=" in word)))
    joined = set()
    for key in dict.fromkeys(key for _, values in sweeps for key in values if key != "measures"):
        alike = defaultdict(list)
        for program, values in sweeps:
            others = tuple(sorted(item for item in values.items() if item[0] != key))
            alike[program, key in values, others].append(values)
        sweeps = []
        for (program, has_key, _), group in alike.items():
            several = {key: ",".join(dict.fromkeys(values[key] for values in group))} if has_key else {}
            sweeps.append((program, group[0] | several))
            if has_key and len(group) > 1:
                joined.add((key, several[key]))
    found = []
    for program, values in sweeps:
        flag = ["-m"] if joined & set(values.items()) else []
        found.append(shlex.join([*program, *flag, *(f"{key}={value}" for key, value in values.items())]))
    return found + [line for line in lines if not line.startswith("mpexp ")]
