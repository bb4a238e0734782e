"""A picture that is yet to be drawn, and the drawing of many on all cores."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import matplotlib.style

from mpexp import workers
from mpexp.errors import UserError, describe
from mpexp.figures.plot import Plot
from mpexp.figures.style import RC


@dataclass
class Picture:
    name: str
    title: str
    caption: str
    draw: Callable[[], Plot]


def _save(folder: Path, pictures: list[Picture], i: int, send: workers.Send) -> None:
    try:
        with matplotlib.style.context(["default", RC]):  # whatever the user's matplotlibrc says
            pictures[i].draw().save(folder / pictures[i].name)
    except Exception as error:
        send(f"Cannot draw {pictures[i].name}: {describe(error)}")
    else:
        send("")


def draw_all(
    pictures: list[Picture], folder: Path, jobs: int | None, progress: Callable[[float], None]
) -> None:
    outcomes: list[str] = []

    def receive(outcome: str) -> None:
        outcomes.append(outcome)
        progress(len(outcomes))

    def died(i: int, cause: str) -> None:
        receive(f"Cannot draw {pictures[i].name}: {cause}.")

    workers.share_out(
        partial(_save, folder, pictures), [[i] for i in range(len(pictures))], jobs, receive, died
    )
    if any(outcomes):
        raise UserError("\n".join(filter(None, outcomes)))
