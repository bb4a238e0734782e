"""Make a counterexample fit to check by hand: fewer rows and columns, an earlier step, and fewer digits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from mpexp.inputs.arrays import Floats
from mpexp.search.climb import Restart, climb
from mpexp.search.judge import CLEAR, Judge, Try
from mpexp.search.space import Case, Space

CLIMB = 300  # tries, to win back a crossing that a cut has lost
ROUNDINGS = 150  # of the whole problem, at each number of digits
MOST_DIGITS = 6


def _rounded(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") + 0.0 for value in values.ravel()]).reshape(values.shape)


def _numbers(case: Case) -> Floats:
    start = np.zeros(0) if case.start is None else case.start
    return np.concatenate([case.P.ravel(), case.y, start, [] if case.lam is None else [case.lam]])


def _with_numbers(case: Case, numbers: Floats) -> Case:
    n, d = case.P.shape
    P, y, rest = np.split(numbers, [n * d, n * d + n])
    lam = None if case.lam is None else abs(float(rest[-1]))
    return Case(P.reshape(n, d), y, lam, None if case.start is None else rest[:d])


def _ink(value: float) -> int:
    """0 is the simplest, then 1, then 2 and 0.3, then 2.5 and 0.03."""
    text = np.format_float_positional(abs(value), trim="-")
    return {"0": 0, "1": 1}.get(text, 1 + len(text.removeprefix("0.").replace(".", "")))


def _effort(tried: Try) -> tuple[int, bool, int, int]:
    return tried.case.P.size, tried.margin < CLEAR, tried.crossing or 0, sum(map(_ink, _numbers(tried.case)))


@dataclass
class Shrinker:
    """`best` crosses clearly throughout, or else by half as much as it did at first."""

    judge: Judge
    space: Space
    best: Try
    least_n: int
    least_d: int

    def __post_init__(self) -> None:
        self.enough = min(CLEAR, (1 + self.best.ratio) / 2)
        self.rng = np.random.default_rng(self.judge.settings.seed)

    def run(self) -> None:
        while self._take(self._smaller()):
            pass
        self._take(self._earlier())
        self._take(map(self.judge, self._all_rounded()))
        while self._take(map(self.judge, self._one_rounded())):
            pass

    def _take(self, tries: Iterable[Try]) -> bool:
        """The first that still crosses, and is simpler."""
        for tried in tries:
            if tried.ratio >= self.enough and _effort(tried) < _effort(self.best):
                self.best = tried
                return True
        return False

    def _climbed(self, judge: Judge, case: Case) -> Try:
        """Well past a crossing if it can, so that there is room to round."""
        n, d = case.P.shape
        seed = (int(self.rng.integers(2**32)),)
        best = judge(case)
        for tried in climb(judge, Restart(replace(self.space, n=n, d=d), CLIMB, seed, case)):
            if best.ratio > 2:
                break
            best = max(best, tried, key=lambda each: each.score)
        return self.judge(best.case)

    def _smaller(self) -> Iterator[Try]:
        P, y, lam, start = self.best.case
        n, d = P.shape
        rows = [
            Case(np.delete(P, i, 0), np.delete(y, i), lam, start) for i in range(n if n > self.least_n else 0)
        ]
        columns = [
            Case(np.delete(P, j, 1), y, lam, None if start is None else np.delete(start, j))
            for j in range(d if d > self.least_d else 0)
        ]
        for cuts in filter(None, (columns, rows)):
            nearest = max(map(self.judge, cuts), key=lambda tried: tried.score)
            yield self._climbed(self.judge, nearest.case)

    def _earlier(self) -> Iterator[Try]:
        for step in islice(range(1, (self.best.crossing or 0) + 1), 4):
            yield self._climbed(self.judge.until(step), self.best.case)

    def _all_rounded(self) -> Iterator[Case]:
        """At random scales of P and y, which leave the LASSO as it is but for its digits."""
        case = self.best.case
        for digits in range(1, MOST_DIGITS + 1):
            for turn in range(ROUNDINGS if digits <= 2 else 1):
                scaled = self._rescaled(case) if turn else case
                yield _with_numbers(case, _rounded(_numbers(scaled), digits))

    def _rescaled(self, case: Case) -> Case:
        P, y, lam, start = case
        across, up = self.rng.uniform(1, 9, 2) / [np.abs(P).max(), np.abs(y).max() or 1.0]
        if not self.judge.loss.quadratic:
            up = 1.0
        return Case(
            across * P, up * y, lam and across * up * lam, None if start is None else up / across * start
        )

    def _one_rounded(self) -> Iterator[Case]:
        case, numbers = self.best.case, _numbers(self.best.case)
        for i, value in enumerate(numbers):
            shorter = (float(f"{value:.{digits}g}") for digits in (1, 2, 3))
            for simpler in dict.fromkeys([0.0, np.sign(value), float(round(value)), *shorter]):
                if _ink(simpler) < _ink(value):
                    yield _with_numbers(case, np.where(np.arange(numbers.size) == i, simpler, numbers))
