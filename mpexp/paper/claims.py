"""Check each of the paper's claims against the stored tables. docs/paper.md states the rules."""

import shlex
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from math import inf, log, log10
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpexp import Study, gauge, load_data, solve
from mpexp.paper.drawings import Sweeps
from mpexp.paper.phases import detect_phases, runs_with_step_counts

FAILURE_PROBABILITY = 0.05  # as docs/theory.md states it for the high-probability estimates


class ClaimCheck(NamedTuple):
    what: str
    passed: bool | None  # None if the numbers leave it open
    numbers: dict[str, Any]


def _method_trace(study: Study, algo: str) -> pd.DataFrame:
    return study.where({"algo": algo}).traces().set_index("iteration")


def check_bounds_hold(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that no trace crosses a proven bound."""
    rates = pd.concat([study.rates for study, _ in sweeps.values() if len(study.rates)]).drop_duplicates(
        ["run_id", "bound"]
    )
    if len(proven := rates[rates["kind"] == "proven"]):
        crossed = int(proven["first_crossing"].notna().sum())
        yield ClaimCheck(
            "all runs",
            not crossed,
            {"runs": rates["run_id"].nunique(), "proven bounds": len(proven), "crossed": crossed},
        )


def _steps_a_decade(run: Any) -> float:
    if run.k[10] < inf:
        return float(run.k[10] / 10)
    return float(run.steps / max(-log10(max(run.relative_gap, 1e-10)), 1e-9))


def check_slowest_near_n(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that convergence is slowest near d = n."""
    for data in "gaussian", "leukemia", "random_features":
        for algo, runs in runs_with_step_counts(sweeps[f"fig1/{data}"].study).groupby("algo"):
            cost = {int(d): _steps_a_decade(run) for d, run in zip(runs["d"], runs.itertuples(), strict=True)}
            n, slowest = int(runs["n"].iloc[0]), max(sorted(cost), key=cost.__getitem__)
            gain = cost[slowest] / max(cost[min(cost)], cost[max(cost)], 1e-9)
            passed = n / 1.5 <= slowest <= 1.5 * n and gain >= 2
            yield ClaimCheck(
                f"{algo}, {data}", passed, {"n": n, "slowest d": slowest, "ends faster by": gain}
            )


def check_marchenko_pastur_rate(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that gradient descent has the Marchenko-Pastur rate."""
    study = sweeps["fig1/gaussian"].study.where({"algo": "pg"})
    rates = study.rates.query("bound == 'random_matrix'").dropna(subset="observed_rate").merge(study.runs)
    ratios = np.log(rates["observed_rate"]) / np.log(rates["rate"])
    for side, away in ("d ≤ n/2", 2 * rates["d"] <= rates["n"]), ("d ≥ 2n", rates["d"] >= 2 * rates["n"]):
        if away.any():
            low, high = ratios[away].min(), ratios[away].max()
            yield ClaimCheck(
                side, 0.5 <= low <= high <= 2, {"least ratio of log rates": low, "largest": high}
            )


def check_limit_of_mu1(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that mu1/L1 tends to 1/min(n, d)."""
    tall = sweeps["claim4/tall"].study.geometry.sort_values("n")
    ratios = (tall["d"] * tall["mu1_exact"] / tall["L1"]).tolist()
    if np.isnan(ratios).any():
        raise LookupError
    yield ClaimCheck(
        "n ≫ d",
        ratios == sorted(ratios) and abs(ratios[-1] - 1) <= 0.1,
        {"n": tall["n"].tolist(), "d·mu1/L1": ratios},
    )
    widest = sweeps["claim4/wide"].study.geometry.sort_values("d").iloc[-1]
    low, high = (widest["n"] * widest[side] / widest["L1"] for side in ("mu1_lower", "mu1_upper"))
    passed = True if 0.9 <= low <= high <= 1.1 else False if low > 1.1 or high < 0.9 else None
    yield ClaimCheck("d ≫ n", passed, {"d": widest["d"], "n·mu1/L1 is within": [low, high]})


def _first_difference(study: Study, first: str, second: str, tolerance: float) -> tuple[int | None, float]:
    """Return the first step where two objectives differ by over `tolerance`, and the largest difference."""
    a, b = (_method_trace(study, algo)["objective"] for algo in (first, second))
    difference = ((a - b).abs() / b.clip(lower=1e-300)).dropna()
    apart = difference.index[difference > tolerance]
    return int(apart[0]) if apart.size else None, float(difference.max())


def check_same_path(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that `rmp` and `gs` share a path from 0, and only from 0."""
    for name in "tall", "tall_random", "wide":
        study = sweeps[f"fig3/{name}"].study
        (step, largest), run = _first_difference(study, "rmp", "gs", 1e-9), study.runs.iloc[0]
        numbers = {"part at step": step, "largest relative difference": largest}
        yield ClaimCheck(
            f"d = {run['d']}, from {run['init']}", (step is None) == (run["init"] == "zero"), numbers
        )


def _never_rises(values: list[float]) -> bool:
    return values == sorted(values, reverse=True)


def check_local_rate(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claims about convergence once the support has settled."""
    study = sweeps["fig4/gaussian"].study
    proven = study.rates.query("bound == 'local' and kind == 'proven'")
    penalised = study.runs[study.runs["lambda"] > 0].merge(proven, how="left").sort_values("lambda")
    for algo, runs in penalised.groupby("algo"):
        if settled := int(runs["holds"].count()):
            under = int(runs["holds"].sum())
            yield ClaimCheck(f"{algo}, local rate", under == settled, {"settled": settled, "under it": under})
        steps = runs["start"].astype(float).fillna(inf).tolist()
        yield ClaimCheck(f"{algo}, sooner", _never_rises(steps) and settled > 0, {"settled at": steps})
    sizes = penalised.drop_duplicates("lambda")["optimum_nnz"].tolist()
    yield ClaimCheck("sparser", _never_rises(sizes), {"support": sizes})


def check_three_phases(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that at a small λ a run follows λ = 0, stalls, and then turns linear."""
    for algo, runs in runs_with_step_counts(sweeps["claim7/gaussian"].study).groupby("algo"):
        (plain,) = runs[runs["lambda"] == 0].to_dict("records")
        found = {
            run["lambda"]: detect_phases(run, plain) for run in runs[runs["lambda"] > 0].to_dict("records")
        }
        stalled = [lam for lam, each in found.items() if each.follows and each.stalls]
        yield ClaimCheck(f"{algo}, follows then stalls", bool(stalled), {"at λ": stalled})
        linear = [lam for lam in stalled if found[lam].linear]
        is_open = not linear and any(found[lam].linear is None for lam in stalled)
        numbers = {"at λ": linear, "from step": [found[lam].stalls_until for lam in linear]}
        yield ClaimCheck(f"{algo}, then linear", None if is_open else bool(linear), numbers)


def check_ultimate_stays_linear(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that `ultimate` stays linear while `rmp` slows down."""
    study = sweeps["fig6/gaussian"].study
    runs: Any = study.runs.set_index("algo")
    step, _ = _first_difference(study, "ultimate", "rmp", 1e-6)
    yield ClaimCheck("same start", step is None or step > 5, {"part at step": step})
    for name, algo in ("ultimate goes on", "ultimate"), ("rmp slows", "rmp"):
        gap = _method_trace(study, algo)["gap"].to_numpy()
        gap = gap[gap > runs["rounding_floor"][algo]]
        early, late = log10(gap[0] / gap[gap.size // 2]), log10(gap[gap.size // 2] / gap[-1])
        yield ClaimCheck(
            name,
            (late >= early / 2) == (algo == "ultimate"),
            {"decades in the first half": early, "in the second": late},
        )
    ends = {algo: runs["relative_gap"][algo] for algo in ("ultimate", "rmp")}
    yield ClaimCheck("ends lower", 100 * ends["ultimate"] <= ends["rmp"], ends)


def _near_spectral(what: str, rows: pd.DataFrame, claimed: bool) -> ClaimCheck:
    place = float(
        np.median(
            [
                log(g["mu1_lower"] * g["d"] / g["mu2"]) / log(g["d"])
                for g in rows.to_dict("records")
                if g["d"] > 1
            ]
        )
    )
    return ClaimCheck(what, (place <= 0.5) == claimed, {"place from mu2/d to mu2": place})


def check_sdp_near_spectral(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that the SDP bound is near mu2/d on Gaussian data."""
    for shape in "tall", "wide":
        for variances, rows in sweeps[f"fig7/{shape}"].study.geometry.groupby("data.variances"):
            yield _near_spectral(f"{shape}, {variances}", rows, (shape, variances) != ("tall", "one_large"))


def check_mu1_below_L1_over_n(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's lemma that mu1 ≤ L1/n when d > n."""
    rows = sweeps["claim10/gaussian"].study.geometry.dropna(subset="mu1_exact")
    if len(ratios := rows["mu1_exact"] * rows["n"] / rows["L1"]):
        above = rows[ratios > 1 + 1e-9]
        sizes = sorted(zip(above["n"] * above["d"], above["n"], above["d"], strict=True))
        numbers = {"matrices": len(rows), "above L1/n": len(above), "largest ratio": ratios.max()}
        yield ClaimCheck(
            "exact mu1", not sizes, numbers | {"smallest above": [f"{n}×{d}" for _, n, d in sizes[:1]]}
        )


def check_sdp_near_spectral_on_features(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's claim that the SDP bound is near mu2/d on random features."""
    for shape in "tall", "wide":
        yield _near_spectral(shape, sweeps[f"fig8/{shape}"].study.geometry, True)


def check_high_probability_bounds(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check that the paper's high-probability bounds fail no more often than stated."""
    rows = pd.concat(
        sweeps[f"fig7/{shape}"].study.where({"data.variances": "equal"}).geometry
        for shape in ("tall", "wide")
    )
    # The table's estimates take σ² from the draw. Here it is known to be 1.
    variance = rows["L2_mp_estimate"] / (1 + np.sqrt(rows["d"] / rows["n"])) ** 2
    L1, mu1 = (rows[f"{name}_high_probability_estimate"] / variance for name in ("L1", "mu1"))
    above = rows["L1"] > L1
    surely, perhaps = (int((above | (rows[side] < mu1)).sum()) for side in ("mu1_upper", "mu1_lower"))
    allowed = FAILURE_PROBABILITY * len(rows)
    numbers = {
        "draws": len(rows),
        "with mu1's bound above 0": int((mu1 > 0).sum()),
        "failures are within": [surely, perhaps],
    }
    yield ClaimCheck(
        "both bounds", True if perhaps <= allowed else False if surely > allowed else None, numbers
    )


def check_inexact_steps(sweeps: Sweeps) -> Iterator[ClaimCheck]:
    """Check the paper's bound for inexact steps of the ultimate method."""
    study, command = sweeps["fig9/inexact"]
    exact = sweeps["fig9/exact"].study.where({"algo": "ultimate"})
    (rho,) = exact.rates.query("bound == 'guarantee'")["rate"].dropna()
    P, y = load_data([word for word in shlex.split(command) if word.startswith(("data", "seed=", "limits."))])
    for run in study.runs.to_dict("records"):
        trace = pd.read_parquet(study.folder / run["file"])
        if len(trace) != run["steps"] + 1 or trace["coef"].isna().any() or run["fitted_intercept"]:
            raise LookupError
        alphas = np.zeros((len(trace), run["d"]))
        for alpha, support, coef in zip(alphas, trace["support"], trace["coef"], strict=True):
            alpha[support] = coef
        errors = [_model_error(P, y, run["lambda"], *pair) for pair in pairwise(alphas)]
        bound = np.array(
            list(accumulate(errors, lambda before, error: rho * before + error, initial=trace["gap"][0]))
        )
        ratio = float((trace["gap"] / bound)[1:].max())
        yield ClaimCheck(
            run["algo.inner"],
            ratio <= 1 + 1e-9,
            {"largest gap over bound": ratio, "largest e_k/δ_0": max(errors) / bound[0]},
        )


def _model_error(P: Any, y: Any, lam: float, alpha: Any, new: Any) -> float:
    """Return how far the ultimate method's model at `new` is above its value at the exact step from α."""
    g, L1 = P.T @ (P @ alpha - y) / y.size, np.max(np.mean(P**2, axis=0))

    def model(nu: Any) -> float:
        return float(g @ (nu - alpha) + L1 / 2 * gauge(P, P @ (nu - alpha)) ** 2 + lam * np.abs(nu).sum())

    return max(model(new) - model(solve(P, y, lam, "ultimate", 1, alpha).coef), 0.0)


CLAIMS: list[tuple[str, Callable[[Sweeps], Iterator[ClaimCheck]]]] = [
    ("No trace crosses a proven bound.", check_bounds_hold),
    ("Convergence is slowest near d = n, and improves on both sides.", check_slowest_near_n),
    ("Away from d = n, gradient descent matches the Marchenko-Pastur rate.", check_marchenko_pastur_rate),
    ("mu1/L1 tends to 1/min(n, d).", check_limit_of_mu1),
    ("From 0, rmp and gs often follow the same path; from another start they do not.", check_same_path),
    (
        "The local rate holds once the support settles; a larger λ settles sooner, and sparser.",
        check_local_rate,
    ),
    ("At a small λ a run follows λ = 0, then stalls, then turns linear.", check_three_phases),
    (
        "For d > n, ultimate starts as rmp does, then goes on linearly while rmp slows.",
        check_ultimate_stays_linear,
    ),
    (
        "The SDP bound stays near mu2/d, except for n ≥ d with one very large variance.",
        check_sdp_near_spectral,
    ),
    ("mu1 ≤ L1/n when d > n.", check_mu1_below_L1_over_n),
    ("The SDP bound stays near mu2/d on random features too.", check_sdp_near_spectral_on_features),
    (
        "The high-probability bounds on L1 and mu1 fail no more often than stated.",
        check_high_probability_bounds,
    ),
    ("Inexact steps obey δ_k ≤ ρ^k δ_0 + Σ ρ^i e_(k−i).", check_inexact_steps),
]
