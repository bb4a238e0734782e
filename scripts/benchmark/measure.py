"""Timing, and a row of the results."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter

# A child starts with its parent's peak memory, so a small process stands between us and the command.
MIDDLEMAN = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - began, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


@dataclass
class Row:
    what: str
    measured: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = f"≥ {self.at_least:g}", "met" if self.ratio >= self.at_least else "MISSED"
        elif self.at_most is not None:
            target, verdict = f"≤ {self.at_most:.3g}", "met" if self.ratio <= self.at_most else "MISSED"
        return f"| {self.what} | {self.measured} | {self.ratio:.3g} | {target} | {verdict} |"


def fastest(*calls: Callable[[], object], rounds: int = 5, warm: bool = True) -> list[float]:
    """Each call's least time. They take turns, so that a busy moment hits all alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds + warm):
        for call, seen in zip(calls, times, strict=True):
            began = perf_counter()
            call()
            seen.append(perf_counter() - began)
    return [min(seen[warm:]) for seen in times]


def python(*arguments: str, folder: str) -> tuple[float, float]:
    """Seconds, and the peak megabytes of its largest process."""
    command = [sys.executable, "-c", MIDDLEMAN, sys.executable, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"python {' '.join(arguments)} failed:\n{result.stderr}")
    seconds, megabytes = map(float, result.stdout.split())
    return seconds, megabytes


def mpexp(line: str, folder: str) -> tuple[float, float]:
    return python("-m", "mpexp", *line.split(), folder=folder)


def growth(what: str, small: tuple[float, float], large: tuple[float, float]) -> Iterator[Row]:
    yield Row(f"Time, {what}", f"{large[0]:.3g} s, {small[0]:.3g} s", large[0] / small[0], at_most=10)
    yield Row(f"Memory, {what}", f"{large[1]:.0f} MB, {small[1]:.0f} MB", large[1] / small[1], at_most=10)
