"""Blocks of steps → rows of a run's file: thinned, and written a row group at a time."""

import numpy as np

from mpexp.algorithms.trace import Block
from mpexp.problem.arrays import Floats, Mask
from mpexp.store.runs import EPSILONS, Iterate, Rows, RunFile, first_under, joined

GROUP_ROWS, GROUP_BLOCKS, GROUP_ENTRIES = 1 << 17, 1 << 14, 1 << 21


def _sparse(alpha: Floats) -> Iterate:
    support = np.flatnonzero(alpha != 0)
    return support, alpha[support]


class Recorder:
    def __init__(self, file: RunFile, start: Floats, every: int, iterates: bool) -> None:
        self.file, self.every = file, every
        self.alpha = start.copy() if iterates else None
        self.parts: list[Rows] = []
        self.iterates: list[Iterate] = []
        self.rows = self.entries = 0
        self.ahead: Floats = EPSILONS  # the accuracies not reached yet

    def add(self, block: Block) -> None:
        size = block.gap.size
        seconds = np.full(size, np.nan)
        seconds[-1] = block.seconds
        self.latest = Rows(
            np.arange(block.first, block.first + size), block.objective, block.gap, block.nnz, seconds
        )
        if block.first == 0:
            self.ahead = EPSILONS * block.gap[0]
        kept = self.latest.take(self._keep(self.latest)) if self.every > 1 else self.latest
        if kept.gap.size:
            # Before the new rows, never after: the run's last row must wait for its α.
            if self.rows >= GROUP_ROWS or len(self.parts) >= GROUP_BLOCKS or self.entries >= GROUP_ENTRIES:
                self._flush()
            self.parts.append(kept)
            self.rows += kept.gap.size
        if self.alpha is not None:
            done = 0
            for steps in (kept.iteration - block.first + 1).tolist():
                block.moves.apply(self.alpha, done, done := steps)
                self.iterates.append(_sparse(self.alpha))
                self.entries += self.iterates[-1][0].size
            block.moves.apply(self.alpha, done, size)

    def _keep(self, rows: Rows) -> Mask:
        keep: Mask = rows.iteration % self.every == 0
        firsts = first_under(rows.gap, self.ahead)
        keep[firsts], self.ahead = True, self.ahead[len(firsts) :]
        return keep

    def _flush(self) -> None:
        self.file.write(joined(self.parts), self.iterates)
        self.parts, self.iterates, self.rows, self.entries = [], [], 0, 0

    def finish(self, alpha: Floats) -> None:
        missing = self.parts[-1].iteration[-1] != self.latest.iteration[-1]
        if missing:
            self.parts.append(self.latest.take([-1]))
        if missing or self.alpha is None:
            self.iterates.append(_sparse(alpha))
        self._flush()
