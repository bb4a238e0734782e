"""A stored run of a user's part is reused only if its first steps come out the same again."""

from dataclasses import replace

import numpy as np

from mpexp.engine.timeout import watched
from mpexp.engine.trace import Schedule
from mpexp.exact.optimum import optimum
from mpexp.experiment.bench import Bench, trace_of
from mpexp.experiment.point import Point
from mpexp.experiment.recorder import measured
from mpexp.experiment.resume import Found
from mpexp.inputs.arrays import Floats
from mpexp.problem.problem import Problem
from mpexp.store.records import StoredRun
from mpexp.store.runs import groups_of
from mpexp.system.workers import Send

STEPS = 100  # a hundredth of a usual run
BUDGET = 5  # for a solver, each of whose rows is a whole call
AGREEMENT = 1e-11  # of a column's largest entry: two processors round more alike than this
NOT_REPLAYED = "its first steps no longer come out the same"


class Replayer:
    def __init__(self) -> None:
        self.bench = Bench(optimum)

    def __call__(self, found: Found, send: Send) -> None:
        """Send the file's path, and why it does not stand, if it does not."""
        try:
            reason = self._difference(found)
        except Exception:  # the run itself will say what is wrong
            reason = NOT_REPLAYED
        send((found.point.place, reason))

    def _difference(self, found: Found) -> str | None:
        point, _, stored = found
        assert stored
        if self.bench.data(point).fingerprint != stored.data_fingerprint:
            return "its data has changed"
        if not isinstance(stored, StoredRun):
            return None
        if point.needs_sdp:
            problem, _ = self.bench.problem(point)
        else:  # as the stored run had it: code that names mu1 has `bounds` in its fingerprint
            bounds = point.settings.detail.bounds if stored.format == 1 else stored.bounds_asked
            problem = self.bench.posed(point).problem.for_bounds(bounds in ("spectral", "sdp"))
        if stored.format == 1 and problem.spectral and stored.rank not in (None, problem.matrix.rank):
            return "its data has changed"
        return None if self._replays(point, problem, stored) else NOT_REPLAYED

    def _replays(self, point: Point, problem: Problem, stored: StoredRun) -> bool:
        rows = next(groups_of(stored.path))
        early = np.count_nonzero(rows.iteration <= (BUDGET if stored.unit else STEPS))
        rows = rows.take(slice(max(int(early), 2)))
        measures = [measure for measure in point.settings.detail.measures if not measure.is_built_in]
        best = self.bench.posed(point).best if measures else None
        schedule = Schedule(int(rows.iteration[-1]), timeout=point.settings.timeout)
        trace = trace_of(point, problem, replace(schedule, longest=1) if measures else schedule, best)
        objective: dict[int, float] = {}
        values: list[list[float]] = []
        for block in watched(trace):
            objective |= zip(block.iteration.tolist(), block.objective.tolist(), strict=True)
            if best and block.iteration[-1] in rows.iteration:
                values.append([measured(each, problem, block.alpha, best, 0) for each in measures])
        pairs = [(np.array([objective[k] for k in rows.iteration.tolist()]), rows.objective)]
        pairs += [(np.array(values)[:, j], rows.more[each.name]) for j, each in enumerate(measures)]
        return all(_agree(now, then) for now, then in pairs)


def _agree(now: Floats, then: Floats) -> bool:
    size = np.abs(then[np.isfinite(then)]).max(initial=0)
    return bool(np.allclose(now, then, rtol=0, atol=AGREEMENT * size))
