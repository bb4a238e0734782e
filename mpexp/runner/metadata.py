"""Build the metadata that is stored with a run. docs/formats.md lists its keys."""

import platform
import sys
from dataclasses import asdict
from datetime import UTC, datetime
from math import isfinite

import numpy as np

from mpexp.algorithms.method import Method, compiled_form
from mpexp.algorithms.solver import Solver
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.penalties.penalty import ConstraintIndicator
from mpexp.problem.problem import Problem
from mpexp.runner.point import SweepPoint
from mpexp.runner.problem_cache import ProblemWithOptimum
from mpexp.runner.recorder import TraceRecorder
from mpexp.runner.steps.rounding import final_rounding_floor, rounding_floor
from mpexp.runner.steps.stepper import StepFailure, Stepper
from mpexp.store.decoding import FLOOR_RULE
from mpexp.store.parquet import Metadata
from mpexp.store.runs import NUMBERS, TraceRows
from mpexp.theory.bound import Bound

LIBRARIES = ("mpexp", "numpy", "scipy", "numba", "pyarrow", "hydra", "cvxpy", "sklearn")


def _finite_or_none(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None


def point_metadata(point: SweepPoint, data_fingerprint: str) -> Metadata:
    """Return a point's settings, fingerprints and library versions. Call it once all are loaded."""
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in LIBRARIES}
    return {
        "kind": point.kind,
        "id": point.name,
        "status": "complete",
        "config": point.settings.as_config(),
        "settings": point.identity,
        "hidden": point.hidden,
        "changed": point.changed,
        "notes": point.notes,
        "command": point.command,
        "written": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "fingerprints": {
            "data": data_fingerprint,
            "code": point.code.digest,
            "revisions": point.code.revisions,
        },
        "parts": {group: asdict(stamp) for group, stamp in point.code.stamps.items()},
        "versions": {"python": platform.python_version()} | {name: v for name, v in loaded.items() if v},
    }


def _may_have_other_optima(problem: Problem, best: Optimum) -> bool:
    """Tell whether the optimum may not be unique. Under ℓ1, some column must be free to enter."""
    if not problem.is_separable:
        return (problem.matrix.rank if problem.spectral else problem.n) < problem.d
    if problem.H.ridge or problem.H.is_zero:
        return not problem.H.ridge and (best.rank or problem.n) < problem.d
    slopes = best.slope if problem.H.nonnegative else np.abs(best.slope)
    return bool(((slopes >= problem.H.weight) & (best.coef == 0)).any())


def problem_metadata(point: SweepPoint, posed: ProblemWithOptimum, problem: Problem, mu1_by: str) -> Metadata:
    best, ratio = posed.find_optimum(), point.settings.lambda_ratio
    if ratio is None and posed.lambda_max > 0:
        ratio = problem.lam / posed.lambda_max
    constants: Metadata = {"L1": problem.L1}
    if problem.spectral:
        constants |= {"rank": problem.matrix.rank, "L2": problem.L2, "mu2": problem.mu2}
        constants |= {"mu1_lower": problem.mu1, "mu1_lower_by": mu1_by}
    return {
        "problem": {
            "n": problem.n,
            "d": problem.d,
            "lambda": problem.lam,
            "lambda_ratio": ratio,
            "has_lambda": not isinstance(problem.term, ConstraintIndicator),
            "lambda_max": _finite_or_none(posed.lambda_max),
        },
        "optimum": {
            "value": best.value,
            "duality_gap": best.duality_gap,
            "estimated_error": best.estimated_error,
            "nnz": int(np.count_nonzero(best.coef)),
            "rank": best.rank,
            "is_tied": _may_have_other_optima(problem, best),
            "intercept": best.intercept,
        },
        "constants": constants,
    }


def trace_metadata(trace: Stepper, recorder: TraceRecorder, last: TraceRows) -> Metadata:
    method, problem = trace.algorithm, trace.problem
    return {
        "intercept": problem.intercept_at(recorder.alpha),
        "first_gap": recorder.first_gap,
        "lowest_objective": recorder.lowest_objective,
        "zero_gap": _finite_or_none(recorder.zero_gap),
        "last": {name: last.columns[name].item() for name in NUMBERS},
        "reached": recorder.reached,
        "reached_from_zero": recorder.reached_from_zero,
        "support_settled": None if recorder.since is None else recorder.since[0],
        "unit": method._unit(problem) if isinstance(method, Solver) else None,
        "solver": method._description(problem) if isinstance(method, Solver) else None,
        "compiled": bool(compiled_form(method, problem)) if isinstance(method, Method) else None,
        "fallback_steps": recorder.counts,
        "total_passes": recorder.total_passes,
        "stopped_by": trace.stopped_by,
    }


def bounds_metadata(bounds: list[Bound], recorder: TraceRecorder) -> Metadata:
    problem, best, named = recorder.problem, recorder.best, {bound.name: bound for bound in bounds}
    floor = rounding_floor(problem, best, recorder.eta)
    sizes = np.maximum(recorder.sizes, np.abs(recorder.alpha))
    return {
        **{
            name: named[name].numbers() if name in named else None
            for name in ("guarantee", "local", "random_matrix")
        },
        "floor": {"optimum": floor.optimum, "eta": floor.eta},
        "rounding_floor": final_rounding_floor(problem, best, sizes, recorder.steps, named.get("guarantee")),
        "floor_rule": FLOOR_RULE,
    }


def failure_metadata(failure: StepFailure, tabulated: Bound | None) -> Metadata:
    about: Metadata = {"step": failure.step, "message": str(failure), "gap": _finite_or_none(failure.gap)}
    if tabulated and failure.status == "diverged":
        about["bound"] = _finite_or_none(float(tabulated.at(np.array([failure.step]), np.nan)[0]))
    return {"status": failure.status, "failure": about}
