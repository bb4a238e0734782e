"""Simplify a counterexample until it can be checked by hand, by cutting its size, steps and digits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp.worst_case.cma_search import SearchRestart, search_from_restart
from mpexp.worst_case.space import SearchSpace, SmallProblem
from mpexp.worst_case.trial import CLEAR, Trial, TrialRunner

CLIMB = 300  # tries, to win back a crossing that a cut has lost
ROUNDINGS = 150  # of the whole problem, at each number of digits
MOST_DIGITS = 6


def _round_to_digits(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") + 0.0 for value in values.ravel()]).reshape(values.shape)


def _case_to_vector(case: SmallProblem) -> Floats:
    start = np.zeros(0) if case.start is None else case.start
    return np.concatenate([case.P.ravel(), case.y, start, [] if case.lam is None else [case.lam]])


def _case_from_vector(case: SmallProblem, numbers: Floats) -> SmallProblem:
    n, d = case.P.shape
    P, y, rest = np.split(numbers, [n * d, n * d + n])
    lam = None if case.lam is None else abs(float(rest[-1]))
    return SmallProblem(P.reshape(n, d), y, lam, None if case.start is None else rest[:d])


def _digit_cost(value: float) -> int:
    """Score how hard a number is to write: 0 is the simplest, then 1, then 2 and 0.3, then 2.5 and 0.03."""
    text = np.format_float_positional(abs(value), trim="-")
    return {"0": 0, "1": 1}.get(text, 1 + len(text.removeprefix("0.").replace(".", "")))


def _complexity(tried: Trial) -> tuple[int, bool, int, int]:
    return (
        tried.case.P.size,
        tried.margin < CLEAR,
        tried.crossing or 0,
        sum(map(_digit_cost, _case_to_vector(tried.case))),
    )


@dataclass
class CounterexampleShrinker:
    """Simplifies the counterexample `best`, keeping it clearly above the bound."""

    judge: TrialRunner
    space: SearchSpace
    best: Trial
    least_n: int
    least_d: int

    def __post_init__(self) -> None:
        self.enough = min(CLEAR, (1 + self.best.ratio) / 2)
        self.rng = np.random.default_rng(self.judge.settings.seed)

    def run(self) -> None:
        while self._accept_first_simpler(self._smaller_problems()):
            pass
        self._accept_first_simpler(self._earlier_crossings())
        self._accept_first_simpler(map(self.judge, self._all_rounded()))
        while self._accept_first_simpler(map(self.judge, self._one_rounded())):
            pass

    def _accept_first_simpler(self, tries: Iterable[Trial]) -> bool:
        """Accept the first trial that is simpler and still breaks the bound. Tell whether any was."""
        for tried in tries:
            if tried.ratio >= self.enough and _complexity(tried) < _complexity(self.best):
                self.best = tried
                return True
        return False

    def _search_near(self, judge: TrialRunner, case: SmallProblem) -> Trial:
        """Search near a problem for one that is well past the bound, so that there is room to round it."""
        n, d = case.P.shape
        seed = (int(self.rng.integers(2**32)),)
        best = judge(case)
        for tried in search_from_restart(
            judge, SearchRestart(replace(self.space, n=n, d=d), CLIMB, seed, case)
        ):
            if best.ratio > 2:
                break
            best = max(best, tried, key=lambda each: each.score)
        return self.judge(best.case)

    def _smaller_problems(self) -> Iterator[Trial]:
        P, y, lam, start = self.best.case
        n, d = P.shape
        rows = [
            SmallProblem(np.delete(P, i, 0), np.delete(y, i), lam, start)
            for i in range(n if n > self.least_n else 0)
        ]
        columns = [
            SmallProblem(np.delete(P, j, 1), y, lam, None if start is None else np.delete(start, j))
            for j in range(d if d > self.least_d else 0)
        ]
        for cuts in filter(None, (columns, rows)):
            nearest = max(map(self.judge, cuts), key=lambda tried: tried.score)
            yield self._search_near(self.judge, nearest.case)

    def _earlier_crossings(self) -> Iterator[Trial]:
        for step in islice(range(1, (self.best.crossing or 0) + 1), 4):
            yield self._search_near(self.judge.with_iters(step), self.best.case)

    def _all_rounded(self) -> Iterator[SmallProblem]:
        """Yield the problem rounded to few digits, at random scales that leave the LASSO as it is."""
        case = self.best.case
        for digits in range(1, MOST_DIGITS + 1):
            for turn in range(ROUNDINGS if digits <= 2 else 1):
                scaled = self._rescaled(case) if turn else case
                yield _case_from_vector(case, _round_to_digits(_case_to_vector(scaled), digits))

    def _rescaled(self, case: SmallProblem) -> SmallProblem:
        P, y, lam, start = case
        across, up = self.rng.uniform(1, 9, 2) / [np.abs(P).max(), np.abs(y).max() or 1.0]
        if not self.judge.loss.quadratic:
            up = 1.0
        return SmallProblem(
            across * P, up * y, lam and across * up * lam, None if start is None else up / across * start
        )

    def _one_rounded(self) -> Iterator[SmallProblem]:
        case, numbers = self.best.case, _case_to_vector(self.best.case)
        for i, value in enumerate(numbers):
            shorter = (float(f"{value:.{digits}g}") for digits in (1, 2, 3))
            for simpler in dict.fromkeys([0.0, np.sign(value), float(round(value)), *shorter]):
                if _digit_cost(simpler) < _digit_cost(value):
                    yield _case_from_vector(case, np.where(np.arange(numbers.size) == i, simpler, numbers))
