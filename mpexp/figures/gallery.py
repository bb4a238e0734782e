"""Draw an output folder's pictures when they are out of date, and remove those no longer needed."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import matplotlib

from mpexp._internal import atomic, workers
from mpexp._internal.errors import UserError, error_message
from mpexp._internal.libraries import PACKAGE
from mpexp._internal.screen import Screen
from mpexp.analysis.labels import method_labels
from mpexp.analysis.run_keys import Record, only_runs
from mpexp.figures.output_folder import OutputFolder
from mpexp.figures.page import Page, mpexp_style

ENDINGS = ("png", "pdf", "csv")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _drawing_code_digest() -> str:
    paths = (
        path for room in ("figures", "analysis", "paper") for path in sorted((PACKAGE / room).rglob("*.py"))
    )
    return _digest(b"".join(path.read_bytes() for path in paths)) + matplotlib.__version__


@dataclass
class Picture:
    """A picture of the report, with the function that draws it."""

    name: str
    title: str
    caption: str
    draw: Callable[[], Page]
    records: Sequence[Record]
    details: str = ""  # whatever else decides how it looks
    is_alone: bool = False  # whether the folder's other runs have no bearing on its labels and colours

    @property
    def fingerprint(self) -> str:
        """A hash of everything that decides how the picture looks."""
        facts: list[object] = [self.details, _drawing_code_digest()]
        facts += [(record.id, record.written, record.path.stat().st_mtime_ns) for record in self.records]
        if not self.is_alone:
            runs = only_runs(self.records)
            facts += [list(method_labels(runs).values()), [run.methods for run in runs[:1]]]
        return _digest(ascii(facts).encode())


class Gallery:
    """The pictures that one command keeps in an output folder, each listed with its fingerprint."""

    def __init__(self, outputs: OutputFolder, command: str) -> None:
        self.outputs, self.figures, self.hidden = (
            outputs,
            outputs.folder / "figures",
            outputs.folder / ".drawn",
        )
        self.list = self.hidden / f"{command}.json"
        self.listed: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            self.listed = dict(json.loads(self.list.read_bytes()))

    def file_paths(self, name: str) -> list[Path]:
        return [self.figures / f"{name}.{ending}" for ending in ENDINGS]

    def svg_path(self, name: str) -> Path:
        return self.hidden / f"{name}.svg"

    def _digests(self, name: str) -> list[str]:
        paths = [*map(self.outputs.path_for, self.file_paths(name)), self.svg_path(name)]
        return [_digest(path.read_bytes()) if path.is_file() else "" for path in paths]

    def is_up_to_date(self, picture: Picture) -> bool:
        return self.listed.get(picture.name) == [picture.fingerprint, *self._digests(picture.name)]

    def draw(self, pictures: Sequence[Picture], jobs: int | None, screen: Screen) -> None:
        due = [picture for picture in pictures if not self.is_up_to_date(picture)]
        due.sort(key=lambda picture: -len(picture.records))
        atomic.check_writable(self.figures)
        outcomes: list[str] = []

        def receive(outcome: str) -> None:
            outcomes.append(outcome)
            screen.update(len(outcomes))

        def died(picture: Picture, cause: str) -> None:
            receive(f"Cannot draw {picture.name}: {cause}.")

        with screen.progress("Drawing", len(due)):
            workers.run_in_workers(
                partial(_draw_and_save, self), [[picture] for picture in due], jobs, receive, died
            )
        if any(outcomes):
            raise UserError("\n".join(filter(None, outcomes)))
        self.listed |= {picture.name: [picture.fingerprint, *self._digests(picture.name)] for picture in due}
        self._write()
        for folder in self.figures, self.hidden, self.outputs.folder, self.outputs.folder / "tables":
            atomic.remove_abandoned_temporary_files(folder)

    def keep_only(self, pictures: Sequence[Picture], others: Sequence[str] = ()) -> None:
        """Remove every listed picture but these, and the `others`. A file that the user has edited stays."""
        for name in {*self.listed, *others} - {picture.name for picture in pictures}:
            self.listed.pop(name, None)
            if Path(name).name == name:
                self.svg_path(name).unlink(missing_ok=True)
                for path in self.file_paths(name):
                    self.outputs.remove(path)
        self._write()

    def _write(self) -> None:
        atomic.write_file(self.list, json.dumps(self.listed).encode())


def _draw_and_save(gallery: Gallery, picture: Picture, send: workers.Send) -> None:
    try:
        with mpexp_style():
            page = picture.draw()
            for path in gallery.file_paths(picture.name):
                gallery.outputs.write(path, page._render(path.suffix[1:]))
            atomic.write_file(
                gallery.svg_path(picture.name),
                page._inline_svg(picture.name).encode(errors="backslashreplace"),
            )
    except Exception as error:
        send(f"Cannot draw {picture.name}: {error_message(error)}")
    else:
        send("")
