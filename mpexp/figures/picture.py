"""A folder's pictures: drawn on all cores when they are out of date, and removed when their runs are gone."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import matplotlib

from mpexp.figures.outputs import Outputs
from mpexp.figures.page import Page, house_style
from mpexp.inputs.errors import UserError, describe
from mpexp.study.places import Record, runs_of
from mpexp.study.wording import labels
from mpexp.system import atomic, workers
from mpexp.system.libraries import PACKAGE
from mpexp.system.screen import Screen

ENDINGS = ("png", "pdf", "csv")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _drawing_code() -> str:
    paths = (
        path for room in ("figures", "study", "paper") for path in sorted((PACKAGE / room).rglob("*.py"))
    )
    return _digest(b"".join(path.read_bytes() for path in paths)) + matplotlib.__version__


@dataclass
class Picture:
    name: str
    title: str
    caption: str
    draw: Callable[[], Page]
    records: Sequence[Record]
    details: str = ""  # whatever else decides how it looks
    is_alone: bool = False  # whether the folder's other runs have no bearing on its labels and colours

    @property
    def stamp(self) -> str:
        facts: list[object] = [self.details, _drawing_code()]
        facts += [(record.id, record.written, record.path.stat().st_mtime_ns) for record in self.records]
        if not self.is_alone:
            runs = runs_of(self.records)
            facts += [list(labels(runs).values()), [run.methods for run in runs[:1]]]
        return _digest(ascii(facts).encode())


class Gallery:
    """One command's pictures in a folder. Each is listed with its stamp and its files' digests."""

    def __init__(self, outputs: Outputs, command: str) -> None:
        self.outputs, self.figures, self.hidden = (
            outputs,
            outputs.folder / "figures",
            outputs.folder / ".drawn",
        )
        self.list = self.hidden / f"{command}.json"
        self.listed: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            self.listed = dict(json.loads(self.list.read_bytes()))

    def wanted(self, name: str) -> list[Path]:
        return [self.figures / f"{name}.{ending}" for ending in ENDINGS]

    def svg_path(self, name: str) -> Path:
        return self.hidden / f"{name}.svg"

    def _digests(self, name: str) -> list[str]:
        paths = [*map(self.outputs.place, self.wanted(name)), self.svg_path(name)]
        return [_digest(path.read_bytes()) if path.is_file() else "" for path in paths]

    def has(self, picture: Picture) -> bool:
        return self.listed.get(picture.name) == [picture.stamp, *self._digests(picture.name)]

    def draw(self, pictures: Sequence[Picture], jobs: int | None, screen: Screen) -> None:
        due = [picture for picture in pictures if not self.has(picture)]
        due.sort(key=lambda picture: -len(picture.records))
        atomic.check_writable(self.figures)
        outcomes: list[str] = []

        def receive(outcome: str) -> None:
            outcomes.append(outcome)
            screen.show(len(outcomes))

        def died(picture: Picture, cause: str) -> None:
            receive(f"Cannot draw {picture.name}: {cause}.")

        with screen.progress("Drawing", len(due)):
            workers.share_out(partial(_save, self), [[picture] for picture in due], jobs, receive, died)
        if any(outcomes):
            raise UserError("\n".join(filter(None, outcomes)))
        self.listed |= {picture.name: [picture.stamp, *self._digests(picture.name)] for picture in due}
        self._write()
        for folder in self.figures, self.hidden, self.outputs.folder, self.outputs.folder / "tables":
            atomic.discard_abandoned(folder)

    def keep_only(self, pictures: Sequence[Picture], others: Sequence[str] = ()) -> None:
        """Remove the rest of those listed, and of these `others`. An edited file is the user's."""
        for name in {*self.listed, *others} - {picture.name for picture in pictures}:
            self.listed.pop(name, None)
            if Path(name).name == name:
                self.svg_path(name).unlink(missing_ok=True)
                for path in self.wanted(name):
                    self.outputs.remove(path)
        self._write()

    def _write(self) -> None:
        with atomic.replacing(self.list) as file:
            file.write(json.dumps(self.listed).encode())


def _save(gallery: Gallery, picture: Picture, send: workers.Send) -> None:
    try:
        with house_style():
            page = picture.draw()
            for path in gallery.wanted(picture.name):
                gallery.outputs.write(path, page.rendered(path.suffix[1:]))
            with atomic.replacing(gallery.svg_path(picture.name)) as file:
                file.write(page.inline_svg(picture.name).encode(errors="backslashreplace"))
    except Exception as error:
        send(f"Cannot draw {picture.name}: {describe(error)}")
    else:
        send("")
