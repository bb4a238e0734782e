"""Prove a bound for each of a method's first steps, compare it with the method's claim, and store it."""

import json
import shlex
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from mpexp._internal import checks, workers
from mpexp._internal.atomic import check_writable
from mpexp._internal.errors import UserError
from mpexp._internal.screen import Screen
from mpexp.algorithms.method import Algorithm, Method
from mpexp.algorithms.unused_settings import refuse_unused_attributes
from mpexp.analysis.labels import format_setting
from mpexp.config.composer import ConfigComposer
from mpexp.config.grid import Overrides, expand_grid, parse_overrides
from mpexp.config.overrides import single_override
from mpexp.config.settings import Settings
from mpexp.proofs.check_certificate import MOST_STEPS
from mpexp.proofs.claim import claimed_constants, example_problems
from mpexp.proofs.proof import Proof, judge, statement
from mpexp.proofs.recording import check_recording, convex_weights, exact_calls, exact_point, record
from mpexp.proofs.sdp import StepBound, bound_step

USUAL = (single_override("iters", 10), single_override("out", "outputs/prove"))
KEYS = ("algo", "iters", "lambda", "condition", "out", "jobs")
OTHER_FORM = "The method's bound is not of this form, as it depends on more than L2·‖α_0 − α*‖²."


def _read_settings(composer: ConfigComposer, words: Overrides) -> tuple[Settings, float | None]:
    """Return the settings of a proof, and its condition number."""
    axes = parse_overrides(composer, words)
    for key, axis in axes.items():
        if key.partition(".")[0] not in KEYS:
            raise UserError(
                f"A proof covers all data, so it cannot take {key}. Its keys are {', '.join(KEYS)}."
            )
        if axis.count > 1:
            raise UserError(f"prove makes one proof, so {key} must have one value.")
    condition = axes.pop("condition", single_override("condition", None)).first
    (choice,) = expand_grid(composer, list(axes.values()), multirun=False, under=USUAL)
    settings = choice.settings
    if settings.lam:
        raise UserError("A proof covers every λ at once. Leave lambda out, or give lambda=0 for no penalty.")
    if not 1 <= (settings.iters or 0) <= MOST_STEPS:
        raise UserError(f"A proof covers from 1 to {MOST_STEPS} steps, as its cost grows like iters⁶.")
    return settings, None if condition is None else checks.between("condition", condition, 1, 1e12)


def _send_bound(certificate: dict[str, Any], entry: dict[str, Any], send: workers.Send) -> None:
    if "weights" in entry and entry["weights"] is None:  # H(α_k) can then be infinite
        send(StepBound(entry, inf, inf))
    else:
        send(bound_step(certificate, entry))


def _bound_steps(certificate: dict[str, Any], jobs: int | None, screen: Screen) -> list[StepBound]:
    """Bound every step, on all cores. The last ones take longest, so they start first."""
    entries = certificate["steps"]
    found: dict[int, StepBound] = {}

    def receive(bound: StepBound) -> None:
        found[bound.entry["k"]] = bound
        screen.update(len(found))

    with screen.progress("Steps proved", len(entries)):
        workers.run_in_workers(
            partial(_send_bound, certificate),
            [[entry] for entry in reversed(entries)],
            jobs,
            receive,
            died=lambda entry, _: receive(StepBound(entry)),
            tick=lambda: screen.update(len(found)),
        )
    return [found[k] for k in sorted(found)]


def _store(out: Path, certificate: dict[str, Any], proof: Proof) -> tuple[Path, Path]:
    """Write the certificate and the picture, and return their paths."""
    from mpexp.figures.output_folder import OutputFolder
    from mpexp.figures.worst_case import worst_case_files

    files = OutputFolder(out)
    path = files.write(out / "certificate.json", json.dumps(certificate, indent=1).encode())
    title = certificate["method"] + ", λ = 0" * (not certificate["penalty"])
    title += f", condition={certificate['condition']}" if certificate["condition"] else ""
    pictures = worst_case_files(title, proof.steps, proof.upper, proof.claim)
    written = {kind: files.write(out / f"worst_case.{kind}", content) for kind, content in pictures.items()}
    return path, written["png"]


def prove(composer: ConfigComposer, words: Overrides, screen: Screen) -> Proof:
    """Prove the worst case of the method that these settings name."""
    settings, condition = _read_settings(composer, words)
    method, has_penalty = settings.algo.build(Algorithm), settings.lam is None
    if not isinstance(method, Method):
        raise UserError(f"algo={settings.algo.name} is a solver, whose steps cannot be seen or proved.")
    refuse_unused_attributes(method)
    check_writable(settings.out)
    calls, iterates, reads_mu2 = record(method, settings.iters or 0, has_penalty, condition)
    examples, steps = example_problems(has_penalty, condition, reads_mu2), np.arange(1, len(iterates) + 1)
    for problem, _ in examples:
        check_recording(method, calls, iterates, problem)
    claim = claimed_constants(method, examples, steps)
    entries = [
        {"k": k, "tau": None}
        | ({"weights": convex_weights(x, calls)} if has_penalty else {"coefficients": exact_point(x, calls)})
        for k, x in enumerate(iterates, 1)
    ]
    node = settings.algo.node.items()
    keys = [f"{key}={format_setting(value)}" for key, value in node if key not in ("name", "_target_")]
    certificate: dict[str, Any] = {
        "format": 1,
        "method": settings.algo.name + (f" ({', '.join(keys)})" if keys else ""),
        "penalty": has_penalty,
        "condition": condition and str(Fraction(str(condition))),
        "reads_mu2": reads_mu2,  # then another mu2 would give other calls
        "calls": exact_calls(calls),
        "steps": entries,
    }
    certificate["steps"], *limits = zip(*_bound_steps(certificate, settings.jobs, screen), strict=True)
    upper, lower = np.array(limits)
    constants = np.full(steps.size, np.nan) if claim is None else claim
    verdict, sentence = judge(upper, lower, constants)
    proof = Proof(steps, upper, lower, constants, verdict, Path())
    path, picture = _store(settings.out, certificate, proof)
    lines = [
        f"The method: {certificate['method']}.",
        *statement(certificate, dict(enumerate(upper.tolist(), 1)), claim),
    ]
    if any(entry.get("weights", {}) is None for entry in entries):
        lines.append(
            "Under a penalty, an iterate has a bound only if it is a result of problem.prox, or a mean of "
            "such results. For a method that is meant for smooth problems, give lambda=0."
        )
    lines += [OTHER_FORM if claim is None else sentence, f"The picture: {picture}"]
    if np.isfinite(upper).any():
        lines.append(f"To check the proof again: {shlex.join(['mpexp', 'prove', '--check', str(path)])}")
    return replace(proof, certificate=path, _lines=lines)
