"""Compute a point and store it. Points that follow one another share their data, constants and optimum."""

import platform
import sys
from dataclasses import asdict
from datetime import UTC, datetime
from time import monotonic
from typing import NamedTuple

import numpy as np

from mpexp.algorithms.start import starting_point
from mpexp.algorithms.trace import Schedule, StepFailure, Trace
from mpexp.data.table import fingerprint
from mpexp.errors import describe
from mpexp.experiment.assessment import assess
from mpexp.experiment.point import Parts, Point, parts, sdp_of
from mpexp.experiment.recorder import GROUP_ENTRIES, Recorder
from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem, lambda_max
from mpexp.store.geometry import write_geometry
from mpexp.store.parquet import Metadata
from mpexp.store.runs import writing_run
from mpexp.streams import stream
from mpexp.theory.geometry import measure
from mpexp.theory.optimum import optimum
from mpexp.workers import Send

LIBRARIES = ("mpexp", "numpy", "scipy", "numba", "pyarrow", "hydra", "cvxpy", "sklearn")
CLOCK_GROWTH = 0.25  # about ten readings a decade of steps


class Outcome(NamedTuple):
    path: str
    failure: str | None
    stored: bool = False  # a run that fails at a step still has its trace so far


class Partway(NamedTuple):
    path: str
    share: float


class Runner:
    def __init__(self) -> None:
        self.data_key = self.problem_key = ""

    def __call__(self, point: Point, send: Send) -> None:
        try:
            built = parts(point.config)
            self._load(point, built)
            failure = self._geometry(point) if point.kind == "geometry" else self._run(point, built, send)
        except Exception as error:  # one point's failure must not end the others
            send(Outcome(str(point.path), describe(error)))
        else:
            send(Outcome(str(point.path), failure, stored=True))

    def _load(self, point: Point, built: Parts) -> None:
        config = point.config
        if point.data_key != self.data_key:
            labels = built.loss.needs_labels and point.kind == "run"
            P, y = built.source.load(config["seed"], labels, config["limits"]["entries"])
            self.matrix, self.y, self.data_key = Matrix(P), y, point.data_key
            self.data_fingerprint = fingerprint(P, y) if point.kind == "run" else fingerprint(P)
        if point.kind == "run" and point.problem_key != self.problem_key:
            largest = lambda_max(self.matrix, self.y, built.loss, built.penalty)
            lam = config["lambda_ratio"] * largest if config["lambda"] is None else config["lambda"]
            problem = Problem(self.matrix, self.y, lam, built.loss, built.penalty)
            self.best, self.problem, self.lambda_max = optimum(problem), problem, largest
            self.problem_key = point.problem_key

    def _metadata(self, point: Point) -> Metadata:
        loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in LIBRARIES}
        return {
            "kind": point.kind,
            "id": point.name,
            "status": "complete",
            "config": point.config,
            "settings": point.settings,
            "changed": point.changed,
            "notes": point.notes,
            "command": point.command,
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "fingerprints": {"data": self.data_fingerprint, "code": point.code},
            "versions": {"python": platform.python_version()} | {name: v for name, v in loaded.items() if v},
        }

    def _geometry(self, point: Point) -> str | None:
        row = asdict(measure(self.matrix, sdp_of(point.config)))
        first = {key: row.pop(key) for key in list(row) if not key.endswith("_estimate")}
        write_geometry(point.path, first | row, self._metadata(point))
        return None

    def _run(self, point: Point, built: Parts, send: Send) -> str | None:
        config, problem, best = point.config, self.problem, self.best
        start = starting_point(
            config["init"], problem.d, problem.H.nonnegative, stream(config["seed"], "start")
        )
        trace, metadata, failure = Trace(problem, start, best.reference), self._metadata(point), None
        schedule = Schedule(config["iters"], config["tol"], CLOCK_GROWTH, config["record"]["every"])
        if config["record"]["iterates"]:  # a block's iterates are held at once
            schedule.longest = schedule.align * max(GROUP_ENTRIES // problem.d, 1)
        cache_bytes = config["limits"]["gram_megabytes"] << 20
        with writing_run(point.path, metadata) as file:
            recorder, reported = Recorder(file, start, **config["record"]), monotonic()
            try:
                for block in trace.blocks(
                    built.method, stream(config["seed"], "method"), schedule, cache_bytes
                ):
                    recorder.add(block)
                    if block.first == 0:
                        first_gap = float(block.gap[0])
                    if block.first <= (settled := trace.meter.settled) <= trace.steps:
                        since = settled, float(block.gap[settled - block.first])
                    if monotonic() - reported > 0.2:
                        reported = monotonic()
                        send(Partway(str(point.path), trace.steps / max(schedule.iters, 1)))
            except StepFailure as error:
                failure = str(error)
                metadata |= {"status": error.status, "failure": {"step": error.step, "message": failure}}
            recorder.finish(trace.alpha)
            metadata |= self._results(config, recorder, first_gap)
            metadata |= assess(point, built.method, trace, best, None if failure else since)
        return failure

    def _results(self, config: Metadata, recorder: Recorder, first_gap: float) -> Metadata:
        problem, best, ratio = self.problem, self.best, config["lambda_ratio"]
        if ratio is None and self.lambda_max > 0:
            ratio = problem.lam / self.lambda_max
        sizes = {"n": problem.n, "d": problem.d}
        return {
            "problem": sizes | {"lambda": problem.lam, "lambda_ratio": ratio, "lambda_max": self.lambda_max},
            "optimum": {
                "value": best.value,
                "duality_gap": best.duality_gap,
                "nnz": int(np.count_nonzero(best.alpha)),
            },
            "first_gap": first_gap,
            "last": {name: column[-1].item() for name, column in recorder.latest._asdict().items()},
        }
