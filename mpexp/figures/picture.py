"""A folder's pictures: drawn on all cores when they are out of date, and removed when their runs are gone."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import matplotlib

from mpexp.figures.page import Page, house_style
from mpexp.inputs.errors import UserError, describe
from mpexp.store.records import Stored
from mpexp.study.keys import labels
from mpexp.study.records import runs_of
from mpexp.system import atomic, workers
from mpexp.system.screen import Screen

ENDINGS = ("png", "pdf", "csv")
# Drawn before a list was kept.
UNLISTED = re.compile(
    r"(convergence|bounds|gap_vs_(seconds|nnz)|geometry|(epsilon|rates|geometry)_vs_(n|d|lambda|lambda_ratio)|phase_(d_n|[dn]_lambda(_ratio)?))(_[23])?"
)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _drawing_code() -> str:
    paths = (
        path
        for part in ("figures", "study", "paper")
        for path in sorted((Path(__file__).parents[1] / part).glob("*.py"))
    )
    return _digest(b"".join(path.read_bytes() for path in paths)) + matplotlib.__version__


@dataclass
class Picture:
    name: str
    title: str
    caption: str
    draw: Callable[[], Page]
    records: Sequence[Stored]
    details: str = ""  # whatever else decides how it looks

    @property
    def stamp(self) -> str:
        files = [(r.id, r.written, r.path.stat().st_mtime_ns, r.methods) for r in self.records]
        return _digest(
            ascii(
                (files, list(labels(runs_of(self.records)).values()), self.details, _drawing_code())
            ).encode()
        )


class Gallery:
    """One command's pictures in a folder. Each is listed with its stamp and its files' digests."""

    def __init__(self, folder: Path, command: str) -> None:
        self.figures, self.hidden, self.command = folder / "figures", folder / ".drawn", command
        self.listed: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            self.listed = dict(json.loads((self.hidden / f"{command}.json").read_bytes()))

    def files(self, name: str) -> list[Path]:
        return [*(self.figures / f"{name}.{ending}" for ending in ENDINGS), self.hidden / f"{name}.svg"]

    def _digests(self, name: str) -> list[str]:
        return [_digest(path.read_bytes()) if path.is_file() else "" for path in self.files(name)]

    def has(self, picture: Picture) -> bool:
        return self.listed.get(picture.name) == [picture.stamp, *self._digests(picture.name)]

    def svg(self, picture: Picture) -> str:
        return self.files(picture.name)[-1].read_text(encoding="utf-8")

    def draw(self, pictures: Sequence[Picture], jobs: int | None, screen: Screen) -> None:
        due = sorted(
            (picture for picture in pictures if not self.has(picture)),
            key=lambda picture: -len(picture.records),
        )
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
        for folder in self.figures, self.hidden, self.figures.parent, self.figures.parent / "tables":
            atomic.discard_abandoned(folder)

    def keep_only(self, pictures: Sequence[Picture]) -> None:
        """A file that has been edited or replaced since it was drawn is the user's."""
        wanted = {picture.name for picture in pictures}
        for name in [name for name in self.listed if name not in wanted and Path(name).name == name]:
            for path, now, then in zip(
                self.files(name), self._digests(name), self.listed.pop(name)[1:], strict=False
            ):
                if now == then:
                    path.unlink(missing_ok=True)
        self._write()

    def adopt_unlisted(self) -> None:
        """The first release kept no list. Its pictures are those that its report shows."""
        if not self.listed and (page := self.figures.parent / "index.html").is_file():
            for name in re.findall(
                r'<img src="figures/(\w+)\.png"', page.read_text(encoding="utf-8", errors="replace")
            ):
                times = [path.stat().st_mtime for path in self.files(name)[:-1] if path.is_file()]
                if UNLISTED.fullmatch(name) and max(times, default=0) <= page.stat().st_mtime + 2:
                    self.listed[name] = ["", *self._digests(name)]

    def _write(self) -> None:
        with atomic.replacing(self.hidden / f"{self.command}.json") as file:
            file.write(json.dumps(self.listed).encode())


def _save(gallery: Gallery, picture: Picture, send: workers.Send) -> None:
    png, pdf, _, svg = gallery.files(picture.name)
    try:
        with house_style():
            (page := picture.draw()).save(png, pdf)
            with atomic.replacing(svg) as file:
                file.write(page.inline_svg(picture.name).encode(errors="backslashreplace"))
    except Exception as error:
        send(f"Cannot draw {picture.name}: {describe(error)}")
    else:
        send("")
