"""Write warnings about runs, such as divergence or a loose optimum, for tables and figures."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from mpexp.analysis.grouping import SweepAxis, group_records
from mpexp.analysis.labels import method_labels
from mpexp.analysis.run_keys import PartVersion, Record, Run
from mpexp.store.records import failure_category

ESTIMATED = (
    "The optimum is an estimate, since its accuracy could not be proven. So the gaps are estimates too."
)
MOST_COMMANDS = 5  # in one notice
STARTS = SweepAxis("init", ("init.content",))


def name_runs(runs: Sequence[Run]) -> str:
    """Name a run, or give a count and one example."""
    return f"{len(runs)} runs, such as {runs[0].id}" if len(runs) > 1 else runs[0].id


def run_warnings(runs: Sequence[Run]) -> Iterator[str]:
    """Yield warnings about these runs, such as a loose optimum or outdated code. No trace is read."""
    if wrong := [run for run in runs if run.undershoot]:
        yield f"{undershoot_notes(wrong)[0]} This is so for {name_runs(wrong)}."
    if guessed := [run for run in runs if run.is_estimate]:
        yield (
            f"The optimum is an estimate for {name_runs(guessed)}, and so are its gaps. "
            "If the penalty is a norm, give it a dual_norm for a certificate."
        )
    if lost := [run for run in runs if run.optimum_error == inf]:
        yield f"The optimum is not certified for {name_runs(lost)}. No gap there can be trusted."
    if loose := [
        run for run in runs if run.has_loose_optimum and max(run.duality_gap, run.optimum_error) < inf
    ]:
        worst = max(run.duality_gap / (run.first_gap or abs(run.optimum) or 1.0) for run in loose)
        yield (
            f"The optimum is loosely certified: its error may be as large as {worst:.1e} of the "
            f"first gap, for {name_runs(loose)}. Smaller gaps cannot be trusted, and are not "
            "drawn."
        )
    if cut := [run for run in runs if run.cut_to_rank]:
        yield (
            "At λ = 0 the certificate is for P cut to its numerical rank: "
            f"{cut[0].cut_to_rank} for {name_runs(cut)}."
        )
    if inexact := [run for run in runs if run.fallback_steps]:
        count = sum(sum(run.fallback_steps.values()) for run in inexact)
        yield f"{count} steps fell back from the exact LP on another solver, in {name_runs(inexact)}."
    if late := [run for run in runs if run.status == "timed out"]:
        yield f"Timed out, with the trace so far kept: {name_runs(late)}."
    for name, codes in measure_versions(runs).items():
        if len(codes) > 1:
            renewals = repeat_commands([run for run in runs if name in run.measures])[:MOST_COMMANDS]
            yield (
                f"The measure {name} has several versions here, and is not drawn. To bring it up to date: "
                f"{'; '.join(renewals)}"
            )
    yield from _version_warnings(runs)


def measure_versions(runs: Sequence[Run]) -> dict[str, set[str]]:
    """Return, for each measure, the versions of its code that these runs used."""
    found = defaultdict(set)
    for run in runs:
        for name, measured in run.measures.items():
            found[name].add(measured.code)
    return found


def _version_warnings(runs: Sequence[Run]) -> Iterator[str]:
    parts: dict[str, dict[PartVersion, list[Run]]] = defaultdict(lambda: defaultdict(list))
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
            lines[0] += " Your files do not show which of them is the current one."
        for version in doubtful:
            its = found[version]
            lines += [
                f"  {version.name}: {name_runs(its)}.",
                f"    To bring them up to date: {'; '.join(_rerun_commands(version, its)[:MOST_COMMANDS])}",
                f"    To remove them: {_remove_command(version, its[0])}",
            ]
        yield "\n".join(lines)


def _remove_command(version: PartVersion, run: Run) -> str:
    part = f"{version.part}={_quoted(run.settings[f'{version.part}.name'])}"
    content = f"{version.key}={_quoted(version.id)}"
    return shlex.join(["mpexp", "remove", str(run.path.parents[1]), part, content, "--yes"])


def _quoted(text: str) -> str:
    """Quote a value if Hydra would not otherwise take it for text."""
    is_plain = text.isascii() and text.isidentifier()
    return text if is_plain else "'" + text.replace("'", r"\'") + "'"


def _rerun_commands(version: PartVersion, runs: Sequence[Run]) -> list[str]:
    lines = repeat_commands(runs)
    if version.part == "data" and "data._target_" in runs[0].settings:
        # An edit that keeps its draws reruns nothing.
        return [f"{line} rerun=true" if line.startswith("mpexp ") else line for line in lines]
    return lines


def start_notes(runs: Sequence[Run]) -> list[str]:
    """Return a note if runs that are compared began at different points."""
    for group in group_records(runs, STARTS, methods=True):
        if len({(run.settings["init"], run.settings.get("init.content")) for run in group}) > 1:
            return [
                "The starts differ, and each run is measured from its own. To compare them, "
                "use --relative-to zero."
            ]
    return []


def solver_notes(runs: Sequence[Run]) -> list[str]:
    """Return a note with the version and algorithm of each outside solver."""
    return sorted({f"{run.algo}: {run.solver}." for run in runs if run.solver})


def cost_notes(runs: Sequence[Run], cost: str, relative_to: str = "start") -> list[str]:
    """Return the notes that belong with a comparison of these runs by this cost."""
    notes = numpy_notes(runs) if cost == "seconds" else []
    return notes + (
        start_notes(runs)
        if relative_to == "start"
        else ["Gaps are divided by the gap at α = 0, and not by that at each run's start."]
    )


def undershoot_notes(runs: Sequence[Run]) -> list[str]:
    """Return a note if some run went below the optimum of one of these runs' problems."""
    depth = max((run.undershoot for run in runs), default=0.0)
    said = (
        f"A run went below the optimum by {depth:.2g}, so the optimum is wrong. No run on "
        "that problem counts as converged."
    )
    return [said] if depth else []


def distance_notes(runs: Sequence[Run]) -> list[str]:
    """Return notes on what the measure `distance` is measured to, where the optimum may not be unique."""
    least_norm = "the solution of least norm once P's columns are scaled to length 1"
    targets = (
        "the one that the solver found"
        if run.lam or not run.has_lambda or run.settings["penalty.name"] == "nonnegative"
        else least_norm
        for run in runs
        if "distance" in run.measures and run.has_tied_optimum
    )
    return [
        f"The optimum may not be unique. distance is measured to {target}; recovery_error is to the truth."
        for target in dict.fromkeys(targets)
    ]


def optimum_notes(runs: Sequence[Run]) -> list[str]:
    """Return the notes on doubtful optima that go under every table and figure of these runs."""
    return undershoot_notes(runs) + [ESTIMATED] * any(run.is_estimate for run in runs)


def numpy_notes(runs: Sequence[Run]) -> list[str]:
    """Return a note if the seconds of NumPy code would stand beside those of compiled code."""
    plain = sorted({run.algo for run in runs if run.compiled is False})
    has_compiled = any(run.compiled is not False for run in runs)
    return [f"In NumPy, beside compiled code: {', '.join(plain)}."] if plain and has_compiled else []


def unit_notes(runs: Sequence[Run]) -> list[str]:
    """Return a note on each solver's unit of work, for a picture in which no legend names it."""
    return [f"{run.algo}'s k counts {run.unit}, not steps." for run in runs if run.unit]


def tuning_notes(runs: Sequence[Run]) -> list[str]:
    """Return notes that say which values `best` chose, where a method's label does not."""
    chosen = defaultdict(list)
    for run, label in method_labels(runs).items():
        if run.variant.tuned and not (run.chosen and run.chosen in label):
            chosen[run.algo].append(run.chosen or "none that reached ε")
    return [
        f"Best for {algo}, by problem: {', '.join(dict.fromkeys(values))}." for algo, values in chosen.items()
    ]


def failure_messages(runs: Sequence[Run]) -> Iterator[str]:
    """Yield one message for each kind of failure among these runs."""
    alike = defaultdict(list)
    for run in runs:
        if run.failure and run.status != "timed out":
            alike[failure_category(run.failure)].append(run)
    for group in alike.values():
        yield f"{name_runs(group)}: {group[0].failure}"


def repeat_commands(records: Sequence[Record]) -> list[str]:
    """Return commands that repeat these records, joined into sweeps where that adds no point."""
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
