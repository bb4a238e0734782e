"""One point of a sweep: its settings, and the name of the file that it gives."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from mpexp.config.catalog import Config
from mpexp.config.settings import Detail, Settings
from mpexp.experiment.fingerprint import digest
from mpexp.inputs import checks


@dataclass(frozen=True)
class Point:
    kind: str  # run, or geometry
    settings: Settings
    identity: Config  # the settings that determine the result, flat
    n: int
    d: int
    title: str
    code: str
    command: str  # which repeats it
    changed: list[str]
    notes: list[str]
    launcher: tuple[str, ...] = ()
    stored_as: str | None = None  # the name of a file that has this hash already

    @cached_property
    def hash(self) -> str:
        """What the point is. The rest of its name is for people, and may differ between equal points."""
        return digest(self.identity)

    @property
    def name(self) -> str:
        readable = re.sub(r"[^A-Za-z0-9.+-]+", "_", self.title)[:100].strip("._-")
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
        return self.key("data.", "seed", "loss.")

    @property
    def problem_key(self) -> str:
        return self.key("data.", "seed", "loss.", "penalty.", "lambda", "intercept")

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
