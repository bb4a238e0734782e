"""Turn blocks of steps into the rows of a run's file: thin them, add the measures, and write them."""

from collections.abc import Callable, Iterator

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp.config.settings import RecordingOptions
from mpexp.problem.measures import BUILT_IN
from mpexp.runner.measures import MeasureEvaluator
from mpexp.runner.steps.meter import objective_and_gap
from mpexp.runner.steps.rounding import step_rounding_error
from mpexp.runner.steps.stepper import StepBlock, StepFailure, Stepper
from mpexp.store.runs import (
    EPSILONS,
    TAKEN_NAMES,
    TOTAL_PASSES,
    Iterate,
    TraceRows,
    TraceWriter,
    concatenate_rows,
    first_indices_below,
)

# A row group ends at so many rows, blocks, or entries of iterates.
GROUP_ROWS, GROUP_BLOCKS, GROUP_ENTRIES = 1 << 17, 1 << 14, 1 << 21
RESERVED = {*TAKEN_NAMES, *BUILT_IN, TOTAL_PASSES, "lambda", "max_passes", "stopped_by", "below_optimum"}

Columns = dict[str, Callable[[Indices], Floats]]  # each is a function of the steps alone


def _sparse_iterate(alpha: Floats) -> Iterate:
    support = np.flatnonzero(alpha != 0)
    return support, alpha[support]


class TraceRecorder:
    """Receives a run's blocks of steps, and writes the rows that are kept to its file."""

    def __init__(
        self, file: TraceWriter, stepper: Stepper, detail: RecordingOptions, columns: Columns
    ) -> None:
        problem, best, start = stepper.problem, stepper.best, stepper.start
        assert best
        self.measures = MeasureEvaluator(detail.measures, problem, best, stepper.seed)
        self.lowest_objective = np.inf
        self.logged: dict[str, float] = {}  # the last value of each key that the method has logged
        self.total_passes: float | None = None
        self.file, self.problem, self.best, self.detail, self.columns = file, problem, best, detail, columns
        # As of the last block:
        self.alpha, self.steps = start.copy(), 0
        self.counts: dict[str, int] = {}
        self.first_gap = np.nan
        self.zero_gap = (
            objective_and_gap(problem, problem._project_start(0 * start), best)[1] if start.any() else np.nan
        )
        self.reached: list[int] = []  # the first step under each ε
        self.reached_from_zero: list[int] = []
        self.since: tuple[int, float] | None = None  # the last step that changed the support, and its gap
        self.sizes = np.abs(best.coef)
        self.eta: list[float] = []  # as `Floor` takes it
        self._latest: list[TraceRows] = []  # the last step's row, unless it was kept
        # What waits to be written:
        self.parts: list[TraceRows] = []
        self.iterates: list[Iterate] = []
        self.rows = self.entries = 0

    def _alphas(self, block: StepBlock, places: Indices) -> Iterator[Floats]:
        """Yield α at these rising rows of a block. Each is valid until the next is asked for."""
        alpha, done = self.alpha.copy(), 0
        for steps in (places + 1).tolist():
            block.moves.apply(alpha, done, steps)
            done = steps
            yield alpha

    def add(self, block: StepBlock) -> None:
        """Record a block of steps. If a measure fails, the rows before that step are kept."""
        if block.iteration[0] == 0:
            self.first_gap = float(block.gap[0])
            self.zero_gap = self.zero_gap if self.alpha.any() else self.first_gap
        try:
            self._add(block)
        except StepFailure as failure:
            if good := int(np.searchsorted(block.iteration, failure.step)):
                (alpha,) = self._alphas(block, np.array([good - 1]))
                head = {
                    name: getattr(block, name)[:good] for name in ("iteration", "objective", "gap", "nnz")
                }
                self._add(block._replace(**head, alpha=alpha))
            raise

    def _add(self, block: StepBlock) -> None:
        k, gap = block.iteration, block.gap
        firsts = first_indices_below(gap, EPSILONS[len(self.reached) :] * self.first_gap)
        keep = k % self.detail.every == 0
        keep[firsts] = True
        firsts_from_zero = first_indices_below(gap, EPSILONS[len(self.reached_from_zero) :] * self.zero_gap)
        more = self._logged_columns(block)
        if TOTAL_PASSES in more:  # the cost of these steps cannot be worked out later
            keep[firsts_from_zero] = True
        places = np.flatnonzero(keep)
        seconds = np.full(k.size, np.nan)
        seconds[-1] = block.seconds
        rows = TraceRows(k, block.objective, gap, block.nnz, seconds, more)
        if places.size:
            kept = rows if places.size == k.size else rows.take(places)
            self._keep(self._with_columns(kept, self._alphas(block, places)))
        if self.detail.iterates:
            self.iterates += map(_sparse_iterate, self._alphas(block, places))
            self.entries += sum(
                support.size for support, _ in self.iterates[len(self.iterates) - places.size :]
            )
        self._latest = [] if keep[-1] else [rows.take([-1])]
        self.reached += k[firsts].tolist()
        self.reached_from_zero += k[firsts_from_zero].tolist()
        self.logged |= block.logged
        self.total_passes = block.total_passes
        if k[0] <= block.settled <= k[-1]:
            self.since = block.settled, float(gap[block.settled - k[0]])
        self._follow_rounding(block)
        self.lowest_objective = min(self.lowest_objective, float(block.objective.min()))
        self.steps, self.counts = int(k[-1]), block.counts
        self.alpha[:] = block.alpha

    def _logged_columns(self, block: StepBlock) -> dict[str, Floats]:
        """Return the logged values of a block, which has one row if it has any."""
        measures = {measure.name for measure in self.detail.measures} | self.columns.keys()
        for key in block.logged.keys() - self.logged.keys():
            if (
                key in measures
                or (key in RESERVED and key != "passes")
                or (key == "passes" and TOTAL_PASSES in measures)
            ):
                cause = f"the method logs {key}, but another column has that name. Rename the key"
                raise StepFailure("failed", int(block.iteration[0]), cause)
        values = dict.fromkeys(self.logged, np.nan) | block.logged
        if "passes" in values:
            values[TOTAL_PASSES] = block.total_passes or 0.0
        return {key: np.array([value]) for key, value in values.items()}

    def _follow_rounding(self, block: StepBlock) -> None:
        """Note the rounding error of the steps 0, 1, 2, 4, 8, … that fall in this block."""
        while (mark := (1 << len(self.eta)) // 2) <= block.iteration[-1]:
            (alpha,) = self._alphas(block, np.searchsorted(block.iteration, [mark]))
            self.sizes = np.maximum(self.sizes, np.abs(alpha))
            self.eta.append(step_rounding_error(self.problem, self.sizes))

    def _with_columns(self, rows: TraceRows, alphas: Iterator[Floats]) -> TraceRows:
        more = {name: column(rows.iteration) for name, column in self.columns.items()}
        return rows._replace(more=rows.more | more | self.measures.columns(rows.iteration, alphas))

    def _keep(self, rows: TraceRows) -> None:
        # Before the new rows, never after: the run's last row must wait for its α.
        if self.rows >= GROUP_ROWS or len(self.parts) >= GROUP_BLOCKS or self.entries >= GROUP_ENTRIES:
            self._flush()
        self.parts.append(rows)
        self.rows += rows.gap.size

    def _flush(self) -> None:
        self.file.write(concatenate_rows(self.parts), self.iterates)
        self.parts, self.iterates, self.rows, self.entries = [], [], 0, 0

    def finish(self) -> tuple[TraceRows, StepFailure | None]:
        """Write what is left. Give the last row, and the failure of a measure there."""
        failure = None
        for row in self._latest:
            try:
                self.parts.append(self._with_columns(row, iter([self.alpha])))
            except StepFailure as error:
                failure = error
                self.parts.append(
                    row._replace(more=dict.fromkeys(self.parts[-1].more, np.full(1, np.nan)) | row.more)
                )
        for key in self.logged:  # it gets its column even if it was logged at no step that is kept
            self.parts[-1].more.setdefault(key, np.full(self.parts[-1].gap.size, np.nan))
        if self._latest or not self.detail.iterates:
            self.iterates.append(_sparse_iterate(self.alpha))
        last = self.parts[-1].take([-1])
        self._flush()
        return last, failure
