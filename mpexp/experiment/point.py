"""One point of a sweep: its settings, and the name of the file that it gives."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mpexp.config.catalog import Config
from mpexp.config.settings import Detail, Settings
from mpexp.experiment.fingerprint import digest
from mpexp.inputs import checks
from mpexp.store.stamp import Stamp

LONGEST_NAME = 100  # letters before the hash


@dataclass(frozen=True)
class Code:
    """What a point is computed by."""

    text: str
    revisions: str
    stamps: dict[str, Stamp]
    measures: dict[str, str] = field(default_factory=dict)  # the fingerprints of the user's own


class Earlier(NamedTuple):
    """The files that a point has already, when it runs again."""

    written: frozenset[str] = frozenset()  # their times, by which a job knows that they are not its own work
    is_complete: bool = False  # whether the one under the point's name holds a complete run
    stands: bool = False  # whether that one's numbers are still those that the point gives
    superseded: tuple[Path, ...] = ()  # others, of other code


@dataclass(frozen=True, kw_only=True)
class Point:
    kind: str  # run, or geometry
    settings: Settings
    identity: Config  # the settings that determine the result, flat
    hidden: list[str]  # those of them that come from inside an instance
    n: int
    d: int
    title: str
    code: Code
    command: str  # which repeats it
    changed: list[str]
    notes: list[str]
    launcher: tuple[str, ...] = ()
    stored_as: str | None = None  # the name of a file that has this hash already
    earlier: Earlier = Earlier()  # noqa: RUF009

    @cached_property
    def hash(self) -> str:
        """What the point is. The rest of its name is for people, and may differ between equal points."""
        return digest(self.identity)

    @property
    def first_hash(self) -> str:
        """What format 1 called it, which knew no hidden settings."""
        known = {key: value for key, value in self.identity.items() if key not in self.hidden}
        return digest(known)

    @property
    def spare_name(self) -> str:
        """For a run that must not replace the complete one that has the point's name."""
        version = digest([self.code.revisions, [stamp.loaded for stamp in self.code.stamps.values()]])
        return f"{self.name.rpartition('-')[0][:LONGEST_NAME]}_{version[:6]}-{self.hash}"

    @property
    def name(self) -> str:
        readable = re.sub(r"[^A-Za-z0-9.+-]+", "_", self.title)[:LONGEST_NAME].strip("._-")
        return self.stored_as or f"{readable}-{self.hash}"

    @cached_property
    def folder(self) -> Path:
        return self.settings.out / ("runs" if self.kind == "run" else "geometry")

    @cached_property
    def path(self) -> Path:
        return self.folder / f"{self.name}.parquet"

    @property
    def place(self) -> tuple[Path, str]:
        return self.folder, self.hash

    def key(self, *prefixes: str) -> str:
        """Equal for points that agree on the settings which begin so."""
        return repr([item for item in self.identity.items() if item[0].startswith(prefixes)])

    @property
    def data_key(self) -> str:
        return self.key("data.", "loss.", "seed" if self.settings.data_seed is None else "data.seed")

    @property
    def problem_key(self) -> str:
        return self.data_key + self.key("penalty.", "lambda", "intercept")

    @property
    def needs_sdp(self) -> bool:
        return self.settings.detail.bounds == "sdp" and self.n * self.d <= self.settings.limits.entries

    def keeping(self, detail: Detail) -> "Point":
        """The same point, with this detail as well as its own."""
        point = replace(self, settings=replace(self.settings, detail=self.settings.detail | detail))
        point.check_size()
        return point

    def check_size(self) -> None:
        settings, limits = self.settings, self.settings.limits
        if self.kind == "run":
            checks.within_limit("The number of steps", settings.iters, "steps", limits.steps)
        if self.kind == "run" and settings.detail.iterates:
            entries = (settings.iters // settings.detail.every + 1) * self.d
            checks.within_limit(
                "The size of the recorded iterates, rows × d,", entries, "iterates", limits.iterates
            )
