"""What is said of the bounds: a proven one that was crossed, and the fate of each conjecture."""

import ast
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from mpexp.study.places import Run
from mpexp.study.verdicts import verdict
from mpexp.study.wording import labels

# The keys of a run's command that say what is conjectured, and not on which problem it was tried.
ABOUT_THE_CLAIM = ("algo", "loss", "penalty", "intercept", "bounds")


def crossings(runs: Sequence[Run]) -> list[str]:
    found = []
    for run in runs:
        for name, bound in run.bounds.items():
            if bound.kind in ("proven", "expectation") and (said := verdict(run, name)).holds is False:
                if not bound.expectation:
                    found.append(
                        f"{run.id} crosses the proven bound δ_k ≤ {bound.formula} at step "
                        f"{said.first_crossing}"
                    )
                elif run is run.peers[0]:
                    found.append(
                        f"The mean over {said.seeds} seeds of {run.id} refutes the proven bound E δ_k ≤ "
                        f"{bound.formula}"
                    )
    return found


def conjectures(runs: Sequence[Run]) -> Iterator[str]:
    """And the bounds that are proven in expectation, whose test rests on the seeds."""
    stated = [
        run
        for run in runs
        if "guarantee" in run.bounds and run.bounds["guarantee"].kind in ("conjecture", "expectation")
    ]
    methods = defaultdict(list)
    for run, label in labels(stated).items():
        methods[label, run.bounds["guarantee"].expectation].append(run)
    for (label, in_expectation), group in methods.items():
        yield from _in_expectation(label, group) if in_expectation else [_on_each_run(label, group)]


def _on_each_run(label: str, runs: list[Run]) -> str:
    checked = [run for run in runs if verdict(run).holds is not None]
    if not checked:
        return f"The conjecture of {label} was checked at no step of its {len(runs)} runs."
    failed = {run: k for run in checked if (k := verdict(run).first_crossing) is not None}
    text = f"The conjecture of {label} held on {len(checked) - len(failed)} of {len(checked)} runs"
    remarks = ""
    if len(checked) < len(runs):
        remarks += f" On {len(runs) - len(checked)} more, no step could be checked."
    if any(run.every > 1 for run in checked):
        remarks += " Only the recorded steps were checked."
    if not failed:
        return (
            f"{text}, which is no proof.{remarks} To search for a counterexample: {_refute_command(checked)}"
        )
    run = min(failed, key=lambda run: (run.n * run.d, failed[run]))
    return (
        f"{text}.{remarks} The smallest counterexample is {run.n}×{run.d}, where δ_k ≤ "
        f"{run.bounds['guarantee'].formula} fails at step {failed[run]}. To repeat it: {run.command}"
    )


def _in_expectation(label: str, runs: list[Run]) -> Iterator[str]:
    firsts = {run.peers[0]: verdict(run) for run in runs}
    tested = {run: said for run, said in firsts.items() if said.holds is not None}
    is_proven = runs[0].bounds["guarantee"].kind == "expectation"
    what = f"The {'bound' if is_proven else 'conjecture'} in expectation of {label}"
    if not tested:
        if not is_proven:
            yield f"{what} was not tested: that needs several seeds, as from 'seed=range(50)' data.seed=0."
        return
    seeds = sorted({said.seeds or 0 for said in tested.values()})
    counts = str(seeds[0]) if len(seeds) == 1 else f"{seeds[0]} to {seeds[-1]}"
    refuted = [run for run, said in tested.items() if not said.holds]
    text = f"{what} stood on {len(tested) - len(refuted)} of {len(tested)} problems, over {counts} seeds each"
    if not refuted:
        yield f"{text}." if is_proven else f"{text}, which is no proof."
        return
    run = min(refuted, key=lambda run: run.n * run.d)
    yield (
        f"{text}. E δ_k ≤ {run.bounds['guarantee'].formula} is refuted on a {run.n}×{run.d} problem, "
        "most clearly at "
        f"step {tested[run].first_crossing}. A true bound is refuted so at most once in 1,000 times."
    )


def _refute_command(runs: list[Run]) -> str:
    """A conjecture that was tried at λ = 0 alone is searched there."""
    command = runs[0].command
    is_unpenalised = all(run.lam == 0 and "penalty._target_" not in run.settings for run in runs)
    if not command.startswith("mpexp "):
        return _refute_call(command, is_unpenalised)
    words = [
        word
        for word in shlex.split(command)[2:]
        if "=" not in word or word.lstrip("+").partition("=")[0].partition(".")[0] in ABOUT_THE_CLAIM
    ]
    return shlex.join(["mpexp", "refute", *words, *["lambda=0"] * is_unpenalised])


def _refute_call(call: str, is_unpenalised: bool) -> str:
    settings = next((node for node in _nodes(call) if isinstance(node, ast.Dict)), None)
    if settings is None:  # the first releases stored no valid Python
        return "mpexp.refute({'algo': ...})"
    entries = [
        f"{key.value!r}: {ast.unparse(value)}"
        for key, value in zip(settings.keys, settings.values, strict=True)
        if isinstance(key, ast.Constant) and str(key.value).partition(".")[0] in ABOUT_THE_CLAIM
    ]
    entries += ["'lambda': 0"] * is_unpenalised
    return f"mpexp.refute({{{', '.join(entries)}}})"


def _nodes(call: str) -> Iterator[ast.AST]:
    with suppress(SyntaxError):
        yield from ast.walk(ast.parse(call))
