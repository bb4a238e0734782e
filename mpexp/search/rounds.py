"""Restarts on all cores, from the smallest sizes up. The result does not depend on which worker had which."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from mpexp.search.climb import Restart, climb
from mpexp.search.judge import CLEAR, Judge, Refused, Try
from mpexp.search.space import Space
from mpexp.system import workers
from mpexp.system.screen import Screen

SIZES = (
    (1, 1),
    (1, 2),
    (2, 1),
    (2, 2),
    (2, 3),
    (3, 2),
    (3, 3),
    (3, 4),
    (4, 3),
    (4, 4),
    (4, 6),
    (6, 4),
    (6, 6),
)
AT_ONCE = 4  # restarts in a round. After one with a clear crossing, no larger size is tried
LONGEST_RESTART = 500  # tries: a larger budget buys more restarts
POLISHED = 4  # of the best restarts go on, with half of all the tries
REPORT_EVERY = 50  # tries


class Report(NamedTuple):
    restart: int
    best: Try | None
    tries: int
    judged: int
    excuses: Counter[str]  # of the user's code
    voids: Counter[str]  # why a try was no problem at all


def _work(judge: Judge, task: tuple[int, Restart], send: workers.Send) -> None:
    number, restart = task
    best, judged, excuses, voids = None, 0, Counter[str](), Counter[str]()
    try:
        for done, tried in enumerate(climb(judge, restart), start=1):
            if tried.excuse:
                (excuses if tried.is_problem else voids)[tried.excuse] += 1
            else:
                judged += 1
                best = tried if best is None or tried.score > best.score else best
            if done % REPORT_EVERY == 0 or done == restart.tries:
                send(Report(number, best, done, judged, excuses.copy(), voids.copy()))
    except Refused as error:
        send(error)


def _shares(total: int, count: int) -> list[int]:
    return [total // count + (i < total % count) for i in range(count)]


@dataclass
class Search:
    """It holds the best so far, also if it is interrupted."""

    judge: Judge
    spaces: Sequence[Space]  # the smallest first
    budget: int
    screen: Screen
    restarts: list[Restart] = field(default_factory=list)
    reports: dict[int, Report] = field(default_factory=dict)

    @property
    def tries(self) -> int:
        return sum(report.tries for report in self.reports.values())

    @property
    def judged(self) -> int:
        return sum(report.judged for report in self.reports.values())

    def excuses(self, voids: bool = False) -> Counter[str]:
        reports = (self.reports[number] for number in sorted(self.reports))
        return sum((report.voids if voids else report.excuses for report in reports), Counter())

    def ranking(self) -> list[tuple[Space, Try]]:
        """Each restart's best. Clear crossings come first, and of those the smallest."""

        def order(entry: tuple[Space, Try]) -> tuple[float, float]:
            space, tried = entry
            return space.n * space.d if tried.ratio >= CLEAR else float("inf"), -tried.score

        found = [
            (self.restarts[number].space, report.best) for number, report in sorted(self.reports.items())
        ]
        return sorted(((space, best) for space, best in found if best), key=order)

    def run(self) -> None:
        seed, polishing = self.judge.settings.seed, self.budget // 2
        exploring = self.budget - polishing
        count = max(len(self.spaces), AT_ONCE, exploring // LONGEST_RESTART)
        spaces = [self.spaces[i * len(self.spaces) // count] for i in range(count)]
        shares = _shares(exploring, count)
        restarts = [Restart(spaces[i], shares[i], (seed, i)) for i in range(count)]
        with self.screen.progress("Searching", self.budget):
            for first in range(0, count, AT_ONCE):
                self._round(restarts[first : first + AT_ONCE])
                if any(tried.ratio >= CLEAR for _, tried in self.ranking()):
                    return
            self._polish(polishing)

    def _polish(self, tries: int) -> None:
        seed, best = self.judge.settings.seed, self.ranking()[:POLISHED]
        restarts: list[Restart] = []
        for (space, tried), share in zip(best, _shares(tries, len(best)), strict=True):
            restarts.append(Restart(space, share, (seed, len(self.restarts) + len(restarts)), tried.case))
        self._round(restarts)

    def _round(self, restarts: list[Restart]) -> None:
        tasks = [[task] for task in enumerate(restarts, start=len(self.restarts)) if task[1].tries]
        self.restarts += restarts
        jobs = self.judge.settings.jobs if workers.can_take(self.judge) else 1
        workers.share_out(partial(_work, self.judge), tasks, jobs, self._receive, self._died)

    def _receive(self, message: Report | Refused) -> None:
        if isinstance(message, Refused):
            raise message
        self.reports[message.restart] = message
        largest = max((report.best.ratio for report in self.reports.values() if report.best), default=0)
        self.screen.show(self.tries, f"gap/bound up to {largest:.4g}")

    def _died(self, task: tuple[int, Restart], cause: str) -> None:
        """The rest of its tries are passed over."""
        number, restart = task
        last = self.reports.get(number, Report(number, None, 0, 0, Counter(), Counter()))
        lost = Counter({cause: restart.tries - last.tries})
        self.reports[number] = last._replace(tries=restart.tries, excuses=last.excuses + lost)


def with_zero_lambda(spaces: list[Space]) -> list[Space]:
    """log λ never reaches λ = 0, where many bounds take another form. So it gets some sizes of its own."""
    found = []
    for i, space in enumerate(spaces):
        found.append(space)
        if space.has_lambda and (i % 3 == 0 or len(spaces) < len(SIZES)):
            found.append(replace(space, is_unpenalised=True))
    return found
