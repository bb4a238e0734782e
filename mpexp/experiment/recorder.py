"""Blocks of steps → rows of a run's file: thinned, and written a row group at a time."""

import numpy as np

from mpexp.engine.trace import Block
from mpexp.inputs.arrays import Floats
from mpexp.store.runs import EPSILONS, Iterate, Rows, RunFile, first_under, joined

GROUP_ROWS, GROUP_BLOCKS, GROUP_ENTRIES = 1 << 17, 1 << 14, 1 << 21


def _sparse(alpha: Floats) -> Iterate:
    support = np.flatnonzero(alpha != 0)
    return support, alpha[support]


class Recorder:
    def __init__(self, file: RunFile, start: Floats, every: int, iterates: bool) -> None:
        self.file, self.every, self.keeps_iterates = file, every, iterates
        self.alpha, self.steps = start.copy(), 0  # as of the last block
        self.parts: list[Rows] = []
        self.iterates: list[Iterate] = []
        self.rows = self.entries = 0
        self.reached: list[int] = []  # the first step under each ε
        self.since: tuple[int, float] | None = None  # the last step that changed the support, and its gap

    def add(self, block: Block) -> None:
        first, size = int(block.iteration[0]), block.gap.size
        seconds = np.full(size, np.nan)
        seconds[-1] = block.seconds
        self.latest = kept = Rows(block.iteration, block.objective, block.gap, block.nnz, seconds)
        self.steps, self.counts = int(block.iteration[-1]), block.counts
        if first == 0:
            self.first_gap = float(block.gap[0])
        if first <= block.settled <= self.steps:
            self.since = block.settled, float(block.gap[block.settled - first])
        firsts = first_under(block.gap, EPSILONS[len(self.reached) :] * self.first_gap)
        self.reached += block.iteration[firsts].tolist()
        if self.every > 1:
            keep = block.iteration % self.every == 0
            keep[firsts] = True
            kept = kept.take(keep)
        if kept.gap.size:
            # Before the new rows, never after: the run's last row must wait for its α.
            if self.rows >= GROUP_ROWS or len(self.parts) >= GROUP_BLOCKS or self.entries >= GROUP_ENTRIES:
                self._flush()
            self.parts.append(kept)
            self.rows += kept.gap.size
        if self.keeps_iterates:
            done = 0
            for steps in (kept.iteration - first + 1).tolist():
                block.moves.apply(self.alpha, done, steps)
                self.iterates.append(_sparse(self.alpha))
                self.entries += self.iterates[-1][0].size
                done = steps
        self.alpha[:] = block.alpha

    def _flush(self) -> None:
        self.file.write(joined(self.parts), self.iterates)
        self.parts, self.iterates, self.rows, self.entries = [], [], 0, 0

    def finish(self) -> None:
        missing = self.parts[-1].iteration[-1] != self.latest.iteration[-1]
        if missing:
            self.parts.append(self.latest.take([-1]))
        if missing or not self.keeps_iterates:
            self.iterates.append(_sparse(self.alpha))
        self._flush()
