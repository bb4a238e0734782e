"""Write the summary that is printed after a single run, or after the constants of a single matrix."""

from math import inf
from pathlib import Path

from mpexp._internal.screen import format_columns, format_duration
from mpexp.store.decoding import read_geometry, read_run
from mpexp.store.records import StoredRun

KINDS = {
    "proven": "proven",
    "expectation": "proven in expectation only",
    "estimate": "an estimate",
    "conjecture": "a conjecture",
}


STOPS: dict[str | None, str] = {
    "method": " (the method stopped by itself)",
    "max_passes": " (max_passes was reached)",
}


def run_summary(path: Path) -> str:
    run = read_run(path)
    settings, last = run.settings, run.last
    ratio = "" if run.lambda_ratio is None else f" ({run.lambda_ratio:.3g}·λ_max)"
    terms = f"{settings['loss.name']} loss, {settings['penalty.name']}"
    if run.has_lambda:
        terms += f" penalty, λ = {run.lam:.6g}{ratio}"
    options = [f"{key[5:]}={settings.get(key)}" for key in run.changed]
    relative = f" ({run.relative_gap:.3g} of the first)" if run.first_gap else ""
    status = STOPS.get(run.stopped_by, "") if run.status == "complete" else f" ({run.status})"
    rows = [
        (
            "problem",
            f"{settings.get('data.path') or run.data} {run.n}×{run.d}, {terms}",
        ),
        ("method", " ".join([run.algo, *options])),
        *([("solver", run.solver)] if run.solver else []),
        ("budget" if run.unit else "steps", f"{run.steps:,} {run.unit or ''}".strip() + status),
        ("objective", f"{last.objective:.14g}"),
        ("optimum", f"{run.optimum:.14g}, {_describe_certificate(run)}"),
        *([("intercept", f"{run.intercept:.10g} at the optimum")] if settings.get("intercept") else []),
        ("gap", f"{last.gap:.3e}{relative}"),
        ("support", f"{last.nnz} non-zeros; the optimum has {run.optimum_nnz}"),
        *((name, f"{measured.last:.6g}") for name, measured in run.measures.items() if name != "passes"),
        *([("passes", f"{run.total_passes:.6g}")] if run.logs_passes or "max_passes" in settings else []),
        ("guarantee", _describe_guarantee(run)),
        ("time", format_duration(last.seconds)),
        ("file", str(path)),
    ]
    return format_columns(rows)


def _describe_certificate(run: StoredRun) -> str:
    if run.undershoot:
        return f"WRONG: the run went {run.undershoot:.1e} below it"
    if run.is_estimate:
        return "an ESTIMATE, " + (
            f"perhaps to {run.optimum_error:.1e}" if run.optimum_error < inf else "whose error is unknown"
        )
    return f"certified to {run.duality_gap:.1e}" if run.duality_gap < inf else "NOT certified"


def _describe_guarantee(run: StoredRun) -> str:
    if not (bound := run.bounds.get("guarantee")):
        return "not asked for" if run.bounds_asked == "none" else "none known"
    rate = "" if bound.rate is None else f", a factor of {_format_rate(1 - bound.rate)} a step"
    return f"{'E ' * bound.expectation}δ_k ≤ {bound.formula}{rate}; {KINDS[bound.kind]}"


def _format_rate(share: float) -> str:
    return f"1 − {share:.3e}" if 0 < share < 1e-3 else f"{1 - share:.6f}"


def geometry_summary(path: Path) -> str:
    stored = read_geometry(path)
    g = stored.row

    def row(name: str, status: str, rate: str = "") -> tuple[str, ...]:
        return name, "" if g[name] is None else f"{g[name]:.10g}", status, rate

    def greedy(share: float) -> str:
        return f"gs, rmp, ultimate: {_format_rate(share)}"

    def gradient(mu2: str, L2: str) -> str:
        return f"pg: {_format_rate(1 - (1 - g[mu2] / g[L2]) ** 2)}"

    likely = "estimate (Gaussian entries, probability 0.95)"
    rows = [
        ("constant", "value", "status", "factor a step that it implies"),
        row("rank", "computed"),
        row("L1", "computed"),
        row("L2", "computed"),
        row("mu2", "computed", gradient("mu2", "L2")),
        row("mu1_lower", f"proven ({g['mu1_lower_by']})", greedy(g["mu1_lower"] / g["L1"])),
        row("mu1_exact", "too large to compute")
        if g["mu1_exact"] is None
        else row("mu1_exact", "exact", greedy(g["mu1_exact"] / g["L1"])),
        row(
            "mu1_upper",
            f"proven ({g['mu1_upper_by']})",
            f"no guarantee beats {_format_rate(g['mu1_upper'] / g['L1'])}",
        ),
        row("L2_mp_estimate", "estimate (Marchenko-Pastur)"),
        row("mu2_mp_estimate", "estimate (Marchenko-Pastur)", gradient("mu2_mp_estimate", "L2_mp_estimate")),
        row(
            "mu1_over_L1_limit_estimate",
            "estimate (the paper's limit)",
            greedy(g["mu1_over_L1_limit_estimate"]),
        ),
        row("L1_high_probability_estimate", likely),
        row(
            "mu1_high_probability_estimate",
            likely,
            greedy(g["mu1_high_probability_estimate"] / g["L1_high_probability_estimate"]),
        ),
    ]
    for name, method in ("gd", "gradient descent"), ("nesterov", "Nesterov"), ("polyak", "Polyak"):
        value = g[f"{name}_factor_estimate"]
        rate = f"{method}: {value:.3f}" if value < 1 else "none: d is too near n"
        rows.append(row(f"{name}_factor_estimate", "estimate (d ≪ n or d ≫ n)", rate))
    lines = [
        f"{stored.settings.get('data.path') or stored.data} {g['n']}×{g['d']}",
        format_columns(rows),
        g["note"],
        f"file  {path}",
    ]
    return "\n".join(line for line in lines if line)
