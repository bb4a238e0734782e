"""Run restarts of the search on all cores, smallest problems first. `jobs` does not change the result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from mpexp._internal import workers
from mpexp._internal.screen import Screen
from mpexp.worst_case.cma_search import SearchRestart, search_from_restart
from mpexp.worst_case.space import SearchSpace
from mpexp.worst_case.trial import CLEAR, Trial, TrialRunner, UnsearchableBound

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


class RestartReport(NamedTuple):
    restart: int
    best: Trial | None
    tries: int
    judged: int
    skip_reasons: Counter[str]  # of the user's code
    invalid_reasons: Counter[str]  # why a try was no problem at all


def _run_restart(judge: TrialRunner, task: tuple[int, SearchRestart], send: workers.Send) -> None:
    number, restart = task
    best, judged, excuses, voids = None, 0, Counter[str](), Counter[str]()
    try:
        for done, tried in enumerate(search_from_restart(judge, restart), start=1):
            if tried.skip_reason:
                (excuses if tried.is_problem else voids)[tried.skip_reason] += 1
            else:
                judged += 1
                best = tried if best is None or tried.score > best.score else best
            if done % REPORT_EVERY == 0 or done == restart.tries:
                send(RestartReport(number, best, done, judged, excuses.copy(), voids.copy()))
    except UnsearchableBound as error:
        send(error)


def _split_evenly(total: int, count: int) -> list[int]:
    return [total // count + (i < total % count) for i in range(count)]


@dataclass
class CounterexampleSearch:
    """A search for a problem that breaks a bound. It keeps the best so far, even if it is interrupted."""

    judge: TrialRunner
    spaces: Sequence[SearchSpace]  # the smallest first
    budget: int
    screen: Screen
    restarts: list[SearchRestart] = field(default_factory=list)
    reports: dict[int, RestartReport] = field(default_factory=dict)

    @property
    def tries(self) -> int:
        return sum(report.tries for report in self.reports.values())

    @property
    def judged(self) -> int:
        return sum(report.judged for report in self.reports.values())

    def skip_reasons(self, voids: bool = False) -> Counter[str]:
        """Count why trials were skipped, or with `voids` why they were no valid problem."""
        reports = (self.reports[number] for number in sorted(self.reports))
        return sum(
            (report.invalid_reasons if voids else report.skip_reasons for report in reports), Counter()
        )

    def ranking(self) -> list[tuple[SearchSpace, Trial]]:
        """Return each restart's best trial. Clear counterexamples come first, and of those the smallest."""

        def order(entry: tuple[SearchSpace, Trial]) -> tuple[float, float]:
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
        shares = _split_evenly(exploring, count)
        restarts = [SearchRestart(spaces[i], shares[i], (seed, i)) for i in range(count)]
        with self.screen.progress("Searching", self.budget):
            for first in range(0, count, AT_ONCE):
                self._run_restarts(restarts[first : first + AT_ONCE])
                if any(tried.ratio >= CLEAR for _, tried in self.ranking()):
                    return
            self._polish(polishing)

    def _polish(self, tries: int) -> None:
        seed, best = self.judge.settings.seed, self.ranking()[:POLISHED]
        restarts: list[SearchRestart] = []
        for (space, tried), share in zip(best, _split_evenly(tries, len(best)), strict=True):
            restarts.append(
                SearchRestart(space, share, (seed, len(self.restarts) + len(restarts)), tried.case)
            )
        self._run_restarts(restarts)

    def _run_restarts(self, restarts: list[SearchRestart]) -> None:
        tasks = [[task] for task in enumerate(restarts, start=len(self.restarts)) if task[1].tries]
        self.restarts += restarts
        jobs = self.judge.settings.jobs if workers.can_send_to_worker(self.judge) else 1
        workers.run_in_workers(partial(_run_restart, self.judge), tasks, jobs, self._receive, self._died)

    def _receive(self, message: RestartReport | UnsearchableBound) -> None:
        if isinstance(message, UnsearchableBound):
            raise message
        self.reports[message.restart] = message
        largest = max((report.best.ratio for report in self.reports.values() if report.best), default=0)
        self.screen.update(self.tries, f"gap/bound up to {largest:.4g}")

    def _died(self, task: tuple[int, SearchRestart], cause: str) -> None:
        """Count the remaining trials of a restart whose worker died as skipped."""
        number, restart = task
        last = self.reports.get(number, RestartReport(number, None, 0, 0, Counter(), Counter()))
        lost = Counter({cause: restart.tries - last.tries})
        self.reports[number] = last._replace(tries=restart.tries, skip_reasons=last.skip_reasons + lost)


def with_zero_lambda(spaces: list[SearchSpace]) -> list[SearchSpace]:
    """Add search spaces with λ = 0, which a search over log λ never reaches."""
    found = []
    for i, space in enumerate(spaces):
        found.append(space)
        if space.has_lambda and (i % 3 == 0 or len(spaces) < len(SIZES)):
            found.append(replace(space, is_unpenalised=True))
    return found
