"""A verdict on each of the paper's claims. The rules are stated in docs/figures.md."""

import json
from collections.abc import Callable, Iterator
from math import inf, log, log10
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpexp.study.records import Record, by, runs_of, split
from mpexp.study.scan import sample
from mpexp.study.tables import crossings

Sweeps = dict[str, list[Record]]  # by "figure/sweep"; a sweep that is not wholly stored is absent


class Check(NamedTuple):
    what: str
    passed: bool
    numbers: dict[str, Any]


def _steps(run: Record, decades: int) -> list[float]:
    """k(1), k(0.1), …, with ∞ where it is missing."""
    return [0.0, *run.steps_to_epsilon[:decades]]


def _steps_a_decade(run: Record, decades: int) -> float:
    if (k := _steps(run, decades)[-1]) < inf:
        return k / decades
    return float(run.row["steps"] / max(-log10(max(run.row["relative_gap"], 10.0**-decades)), 1e-9))


def _methods(runs: list[Record]) -> dict[str, Record]:
    return {run.row["algo"]: run for run in runs}


def _whole(run: Record) -> Any:
    return sample(run.path, 10**6)


def bounds_hold(sweeps: Sweeps) -> Iterator[Check]:
    runs = list({run.id: run for group in sweeps.values() for run in runs_of(group)}.values())
    proven, crossed = sum(row["kind"] == "proven" for run in runs for row in run.rates), len(crossings(runs))
    if proven:
        yield Check("all runs", not crossed, {"runs": len(runs), "proven bounds": proven, "crossed": crossed})


def slowest_near_n(sweeps: Sweeps) -> Iterator[Check]:
    for data in "gaussian", "leukemia", "random_features":
        for runs in split(sweeps[f"fig1/{data}"], ("data.d",)):
            cost = {d: _steps_a_decade(run, 10) for d, (run,) in by(runs, "data.d").items()}
            n, slowest = runs[0].row["n"], max(cost, key=cost.__getitem__)
            gain = cost[slowest] / max(cost[min(cost)], cost[max(cost)], 1e-9)
            passed = n / 1.5 <= slowest <= 1.5 * n and gain >= 2
            yield Check(
                f"{runs[0].row['algo']}, {data}",
                passed,
                {"n": n, "slowest d": slowest, "ends faster by": gain},
            )


def _rates(sweeps: Sweeps, algo: str) -> dict[int, Record]:
    runs = by(by(sweeps["fig1/gaussian"], "algo.name")[algo], "data.d")
    return {d: run for d, (run, *_) in runs.items() if run.rates[0]["observed_rate"]}


def marchenko_pastur(sweeps: Sweeps) -> Iterator[Check]:
    ratios = {
        (d < run.row["n"], d): log(run.rates[0]["observed_rate"])
        / (run.bounds["random_matrix"].log_rate or -inf)
        for d, run in _rates(sweeps, "pg").items()
        if not run.row["n"] / 2 < d < 2 * run.row["n"]
    }
    for tall, side in (True, "d ≤ n/2"), (False, "d ≥ 2n"):
        if found := [ratio for (is_tall, _), ratio in ratios.items() if is_tall == tall]:
            low, high = min(found), max(found)
            yield Check(side, 0.5 <= low <= high <= 2, {"least ratio of log rates": low, "largest": high})


def limit_of_gs(sweeps: Sweeps) -> Iterator[Check]:
    runs = _rates(sweeps, "gs")
    for d in sorted(runs)[:1] + sorted(runs)[-1:]:
        ratio = (1 - runs[d].rates[0]["observed_rate"]) * min(runs[d].row["n"], d)
        yield Check(f"d = {d}", 0.5 <= ratio <= 2, {"(1 − rate)·min(n, d)": ratio})


def _parting(a: Record, b: Record, tolerance: float) -> tuple[int | None, float]:
    """The first step at which G differs by more than this share, and the largest share."""
    first, second = _whole(a), _whole(b)
    k, i, j = np.intersect1d(first.iteration, second.iteration, return_indices=True)
    difference = np.abs(first.objective[i] - second.objective[j]) / np.maximum(second.objective[j], 1e-300)
    apart = difference > tolerance
    return int(k[np.argmax(apart)]) if apart.any() else None, float(difference.max())


def same_path(sweeps: Sweeps) -> Iterator[Check]:
    for name in "tall", "tall_random", "wide":
        runs = _methods(sweeps[f"fig3/{name}"])
        step, largest = _parting(runs["rmp"], runs["gs"], 1e-9)
        row = runs["rmp"].row
        numbers = {"part at step": step, "largest relative difference": largest}
        yield Check(f"d = {row['d']}, from {row['init']}", (step is None) == (row["init"] == "zero"), numbers)


def _never_rises(values: list[float]) -> bool:
    return values == sorted(values, reverse=True)


def local_rate(sweeps: Sweeps) -> Iterator[Check]:
    for algo, group in by(sweeps["fig4/gaussian"], "algo.name").items():
        runs = [run for lam, (run, *_) in by(group, "lambda").items() if lam > 0]
        local = [next((row for row in run.rates if row["bound"] == "local"), {}) for run in runs]
        if settled := [row for row in local if row.get("kind") == "proven"]:
            under = sum(row["holds"] for row in settled)
            yield Check(
                f"{algo}, local rate", under == len(settled), {"settled": len(settled), "under it": under}
            )
        steps = [row["start"] if row.get("kind") == "proven" else inf for row in local]
        yield Check(f"{algo}, sooner", _never_rises(steps) and bool(settled), {"settled at": steps})
    sizes = [run.row["optimum_nnz"] for run in runs]
    yield Check("sparser", _never_rises(sizes), {"support": sizes})


def _decades(run: Record) -> list[float]:
    """The steps that each decade took; for the one in which the run ended, so far."""
    k = [steps for steps in _steps(run, 14) if steps < inf]
    return list(np.diff(k if len(k) == 15 else [*k, run.row["steps"]]))


def three_phases(sweeps: Sweeps) -> Iterator[Check]:
    for algo, group in by(sweeps["fig5/gaussian"], "algo.name").items():
        runs = {lam: run for lam, (run, *_) in by(group, "lambda").items()}
        plain = runs.pop(0)
        slowest = max(runs, key=lambda lam: _steps_a_decade(runs[lam], 14))
        yield Check(f"{algo}, slowest inside", min(runs) < slowest < max(runs), {"slowest λ": slowest})

        def follows(run: Record, plain: Record = plain) -> bool:
            return all(
                abs(a - b) <= 0.1 * b + 1 for a, b in zip(_steps(run, 2), _steps(plain, 2), strict=True)
            )

        stalled = [
            run for run in runs.values() if follows(run) and max(_decades(run)) >= 10 * max(_decades(plain))
        ]
        yield Check(f"{algo}, follows then stalls", bool(stalled), {"values of λ": len(stalled)})
        ends = [_decades(run)[-3:] for run in stalled if _steps(run, 14)[-1] < inf]
        linear = sum(max(end) <= 2 * min(end) for end in ends)
        yield Check(f"{algo}, then linear", linear > 0, {"values of λ": int(linear)})


def ultimate_goes_on(sweeps: Sweeps) -> Iterator[Check]:
    runs = _methods(sweeps["fig6/gaussian"])
    ultimate, rmp = runs["ultimate"], runs["rmp"]
    step, _ = _parting(ultimate, rmp, 1e-6)
    yield Check("same start", step is None or step > 5, {"part at step": step})
    for name, run in ("ultimate goes on", ultimate), ("rmp slows", rmp):
        gap = _whole(run).gap
        gap = gap[gap > run.row["rounding_floor"]]
        early, late = log10(gap[0] / gap[gap.size // 2]), log10(gap[gap.size // 2] / gap[-1])
        passed = (late >= early / 2) == (run is ultimate)
        yield Check(name, passed, {"decades in the first half": early, "in the second": late})
    ends = {"ultimate": ultimate.row["relative_gap"], "rmp": rmp.row["relative_gap"]}
    yield Check("ends lower", 100 * ends["ultimate"] <= ends["rmp"], ends)


def sdp_near_spectral(sweeps: Sweeps) -> Iterator[Check]:
    for shape in "tall", "wide":
        for variances, group in by(sweeps[f"fig7/{shape}"], "data.variances").items():
            rows = [record.row for record in group if record.row["d"] > 1]
            place = float(np.median([log(g["mu1_lower"] * g["d"] / g["mu2"]) / log(g["d"]) for g in rows]))
            claimed_close = (shape, variances) != ("tall", "one_large")
            yield Check(
                f"{shape}, {variances}", (place <= 0.5) == claimed_close, {"place from mu2/d to mu2": place}
            )


def lemma(sweeps: Sweeps) -> Iterator[Check]:
    rows = [record.row for record in sweeps["claim10/gaussian"] if record.row["mu1_exact"] is not None]
    if ratios := [g["mu1_exact"] * g["n"] / g["L1"] for g in rows]:
        above = sum(ratio > 1 + 1e-9 for ratio in ratios)
        yield Check(
            "exact mu1", not above, {"matrices": len(rows), "above L1/n": above, "largest ratio": max(ratios)}
        )


CLAIMS: list[tuple[str, Callable[[Sweeps], Iterator[Check]]]] = [
    ("No trace crosses a proven bound.", bounds_hold),
    ("Convergence is slowest near d = n, and improves on both sides.", slowest_near_n),
    ("Away from d = n, gradient descent matches the Marchenko-Pastur rate.", marchenko_pastur),
    ("The rate of gs tends to 1 − 1/min(n, d).", limit_of_gs),
    ("rmp and gs follow the same path from 0, and not from another start.", same_path),
    ("The local rate holds once the support settles; a larger λ settles sooner, and sparser.", local_rate),
    ("An intermediate λ is slowest: it follows λ = 0, stalls, then turns linear.", three_phases),
    ("For d > n, ultimate starts as rmp does, then goes on linearly while rmp slows.", ultimate_goes_on),
    ("The SDP bound stays near mu2/d, except for n ≥ d with one very large variance.", sdp_near_spectral),
    ("mu1 ≤ L1/n when d > n.", lemma),
]


def _said(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_said, value))}]"
    return (
        "never"
        if value is None or value == inf
        else f"{value:.3g}"
        if isinstance(value, float)
        else str(value)
    )


def claims(sweeps: Sweeps) -> pd.DataFrame:
    rows = []
    for number, (statement, rule) in enumerate(CLAIMS, start=1):
        checks, whole = [], True
        try:
            for check in rule(sweeps):
                checks.append(check)  # those before a missing sweep still give their numbers
        except (LookupError, ValueError):  # a sweep is missing, or an override has changed its shape
            whole = False
        passed = sum(bool(check.passed) for check in checks)
        verdict = "holds" if passed == len(checks) else "holds in part" if passed else "does not hold"
        lines = [
            f"{'✓' if ok else '✗'} {what}: "
            + ", ".join(f"{name} {_said(value)}" for name, value in numbers.items())
            for what, ok, numbers in checks
        ]
        exact = json.dumps({check.what: check.numbers for check in checks}, ensure_ascii=False)
        rows.append(
            {
                "claim": number,
                "statement": statement,
                "verdict": verdict if whole and checks else "not checked",
                "passed": passed,
                "checks": len(checks),
                "details": "\n".join(lines),
                "numbers": exact.replace("Infinity", "null"),
            }
        )
    return pd.DataFrame(rows)
