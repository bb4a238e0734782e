"""Write the messages that say whether proven bounds and conjectures held on some runs."""

import ast
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from mpexp.analysis.labels import method_labels
from mpexp.analysis.run_keys import Run
from mpexp.analysis.run_warnings import undershoot_notes
from mpexp.analysis.trace_checks import summarise_trace
from mpexp.analysis.verdicts import bound_verdict

# The keys of a run's command that say what is conjectured, and not on which problem it was tried.
ABOUT_THE_CLAIM = ("algo", "loss", "penalty", "intercept", "bounds")


def crossed_bound_messages(runs: Sequence[Run]) -> list[str]:
    """Return a message for each proven bound that these runs cross."""
    found = []
    for run in runs:
        for name, bound in run.bounds.items():
            if bound.kind in ("proven", "expectation") and (said := bound_verdict(run, name)).holds is False:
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


def conjecture_messages(runs: Sequence[Run]) -> Iterator[str]:
    """Yield a verdict on each conjecture, and on each bound in expectation, that these runs state."""
    stated = [
        run
        for run in runs
        if "guarantee" in run.bounds and run.bounds["guarantee"].kind in ("conjecture", "expectation")
    ]
    methods = defaultdict(list)
    for run, label in method_labels(stated).items():
        methods[label, run.bounds["guarantee"].expectation].append(run)
    for (label, in_expectation), group in methods.items():
        yield from (
            _expectation_message(label, group) if in_expectation else [_conjecture_message(label, group)]
        )


def _conjecture_message(label: str, runs: list[Run]) -> str:
    checked = [run for run in runs if bound_verdict(run).holds is not None]
    if not checked:
        said = f"The conjecture of {label} could not be checked at any step of its {len(runs)} runs."
        return " ".join([said, *undershoot_notes(runs)])
    failed = {run: k for run in checked if (k := bound_verdict(run).first_crossing) is not None}
    text = f"The conjecture of {label} held on {len(checked) - len(failed)} of {len(checked)} runs"
    remarks = ""
    if len(checked) < len(runs):
        remarks += f" On {len(runs) - len(checked)} more, no step could be checked."
    if any(run.every > 1 for run in checked):
        remarks += " Only the recorded steps were checked."
    remarks += "".join(f" {note}" for note in undershoot_notes(runs))
    steps = sum(summarise_trace(run).checks["guarantee"].steps for run in checked)
    tested = f"In all, {steps:,} steps were tested."
    if not failed:
        command = _refute_command(checked)
        return f"{text}, which is no proof. {tested}{remarks} To search for a counterexample: {command}"
    run = min(failed, key=lambda run: (run.n * run.d, failed[run]))
    return (
        f"{text}.{remarks} The smallest counterexample is {run.n}×{run.d}, where δ_k ≤ "
        f"{run.bounds['guarantee'].formula} fails at step {failed[run]}. {tested} "
        f"{mu2_note(run)}To repeat it: {run.command}"
    )


def mu2_note(run: Run) -> str:
    """Return a sentence on the meaning of mu2, if a run's method uses it on a P with dependent columns."""
    method = run.stamps.get("algo")
    if not (method and method.uses_mu2 and (run.rank or min(run.n, run.d)) < run.d):
        return ""
    return (
        "This P has dependent columns, and problem.mu2 is the least eigenvalue of PᵀP/n that is not zero. "
        "So here it is positive, although the loss is not strongly convex. "
    )


def _expectation_message(label: str, runs: list[Run]) -> Iterator[str]:
    firsts = {run.peers[0]: bound_verdict(run) for run in runs}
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
    text = (
        f"{what} was not refuted on {len(tested) - len(refuted)} of {len(tested)} problems, "
        f"over {counts} seeds each"
    )
    if not refuted:
        yield f"{text}." if is_proven else f"{text}, which is no proof."
        return
    run = min(refuted, key=lambda run: run.n * run.d)
    yield (
        f"{text}. E δ_k ≤ {run.bounds['guarantee'].formula} is refuted on a {run.n}×{run.d} "
        f"problem, most clearly at step {tested[run].first_crossing}. The chance that this "
        "test rejects a true bound is at most 1 in 1,000."
    )


def _refute_command(runs: list[Run]) -> str:
    """Return the command that searches for a counterexample to these runs' conjecture."""
    command = runs[0].command
    is_unpenalised = all(
        run.lam == 0 and run.has_lambda and "penalty._target_" not in run.settings for run in runs
    )
    if not command.startswith("mpexp "):
        return _refute_call(command, is_unpenalised)
    words = [
        word
        for word in shlex.split(command)[2:]
        if "=" not in word or word.lstrip("+").partition("=")[0].partition(".")[0] in ABOUT_THE_CLAIM
    ]
    return shlex.join(["mpexp", "refute", *words, *["lambda=0"] * is_unpenalised])


def _refute_call(call: str, is_unpenalised: bool) -> str:
    settings = next((node for node in _syntax_nodes(call) if isinstance(node, ast.Dict)), None)
    if settings is None:  # the first releases stored no valid Python
        return "mpexp.refute({'algo': ...})"
    entries = [
        f"{key.value!r}: {ast.unparse(value)}"
        for key, value in zip(settings.keys, settings.values, strict=True)
        if isinstance(key, ast.Constant) and str(key.value).partition(".")[0] in ABOUT_THE_CLAIM
    ]
    entries += ["'lambda': 0"] * is_unpenalised
    return f"mpexp.refute({{{', '.join(entries)}}})"


def _syntax_nodes(call: str) -> Iterator[ast.AST]:
    with suppress(SyntaxError):
        yield from ast.walk(ast.parse(call))
