"""Print notices, progress bars and aligned text in the terminal."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

QUIET_FOR = 0.4  # seconds; a short run needs no bar, nor the time to import one
LOG_EVERY = 5.0  # seconds, at first, where there is no terminal to redraw


class Screen:
    """Prints notices and a progress bar on standard error."""

    def __init__(self) -> None:
        self.bar: Any = None

    def notify(self, message: str) -> None:
        """Print one message, above the progress bar if there is one."""
        if self.bar:
            self.bar.console.print(message, markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            print(message, file=sys.stderr, flush=True)

    @contextmanager
    def progress(self, what: str, total: int) -> Iterator[None]:
        self.what, self.total, self.began = what, total, monotonic()
        self.doing, self.compiling, self.shown = "", 0.0, self.began
        self.due = self.began + (QUIET_FOR if sys.stderr.isatty() else LOG_EVERY)
        try:
            yield
        finally:
            if self.bar:
                self.bar.stop()
                self.bar = None

    def update(self, done: float, doing: str = "") -> None:
        """Report how much of the work is done, and what is being done now."""
        now = monotonic()
        if self.doing == "compiling":  # it is done once, and says nothing of the time left
            self.compiling += now - self.shown
        self.doing, self.shown = doing, now
        if now < self.due:
            return
        elapsed = now - self.began
        count = f"{int(done)}/{self.total}, " if self.total > 1 else ""
        text = f"{count}{done / self.total:.0%}, {format_duration(elapsed)} so far"
        working = elapsed - self.compiling
        if doing != "compiling" and working > 1 and (done > self.total / 10 or (done >= 1 and working > 30)):
            text += f", about {format_duration(working * (self.total - done) / done)} left"
        if doing:
            text += f" ({doing})"
        if sys.stderr.isatty():
            self._draw(done, text)
            self.due = now + 0.1
        else:
            self.notify(f"{self.what}: {text}")
            self.due = now + min(max(LOG_EVERY, elapsed / 2), 300)

    def _draw(self, done: float, text: str) -> None:
        if not self.bar:
            from rich.console import Console
            from rich.progress import BarColumn, Progress

            # No refreshing thread, as workers are forked from this process.
            parts = self.what, BarColumn(), "{task.description}"
            self.bar = Progress(
                *parts,
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self.task = self.bar.add_task(text, total=self.total)
            self.bar.start()
            self.bar.console.show_cursor(True)  # so that a kill leaves the terminal as it was
        self.bar.update(self.task, completed=done, description=text, refresh=True)


def format_duration(seconds: float) -> str:
    for unit, size in ("h", 3600), ("min", 60), ("s", 1):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{1000 * seconds:.3g} ms"


def format_columns(rows: Sequence[tuple[str, ...]]) -> str:
    """Align rows of text in plain columns, which survive a narrow terminal and a paste."""
    widths = [max(len(row[j]) for row in rows) for j in range(len(rows[0]))]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
