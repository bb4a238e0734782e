"""Define one point of a sweep: its settings, and the name of the file that stores its result."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mpexp._internal import checks
from mpexp._internal.fingerprint import json_digest
from mpexp.config.catalog import Config
from mpexp.config.settings import RecordingOptions, Settings
from mpexp.store.fingerprints import PartFingerprint

LONGEST_NAME = 100  # letters before the hash


@dataclass(frozen=True)
class CodeFingerprints:
    """Identifies the code that computes a point."""

    revisions: str  # of mpexp's own code
    stamps: dict[str, PartFingerprint]  # of the user's parts and files, by config group
    measures: dict[str, str] = field(default_factory=dict)  # of the user's measures

    @property
    def digest(self) -> str:
        """One hash of the revisions and of the user's parts."""
        loaded = [stamp.loaded for stamp in self.stamps.values() if stamp.loaded]
        return json_digest([self.revisions, loaded]) if loaded else self.revisions


class ExistingFiles(NamedTuple):
    """What is already stored for a point that has to run again."""

    written: frozenset[str] = frozenset()  # their times, by which a newer file is noticed
    is_complete: bool = False  # whether the one under the point's name holds a complete run
    has_same_numbers: bool = False  # whether the point would give that one's numbers again
    outdated: tuple[Path, ...] = ()  # other files with the point's settings, made by other code
    former: tuple[Path, ...] = ()  # files that may be the same run, under an earlier release's name


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """One run, or one matrix's constants, that a sweep asks for."""

    kind: str  # run, or geometry
    settings: Settings
    identity: Config  # the settings that determine the result, flat
    hidden: list[str]  # those of them that come from inside an instance
    n: int
    d: int
    title: str
    code: CodeFingerprints
    command: str  # which repeats it
    changed: list[str]
    notes: list[str]
    launcher: tuple[str, ...] = ()
    stored_as: str | None = None  # the name of a file that has this hash already
    earlier: ExistingFiles = ExistingFiles()  # noqa: RUF009

    @cached_property
    def hash(self) -> str:
        """The hash of the settings that determine its result. The rest of its name is only for people."""
        return json_digest(self.identity)

    @property
    def spare_name(self) -> str:
        """The name for a run that ended early, and so must not replace a complete one."""
        return f"{self.name.rpartition('-')[0][:LONGEST_NAME]}_{self.code.digest[:6]}-{self.hash}"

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
    def location(self) -> tuple[Path, str]:
        """The folder and hash, which together identify the point."""
        return self.folder, self.hash

    def settings_key(self, *prefixes: str) -> str:
        """Return a text that is equal for points which agree on the settings with these prefixes."""
        return repr([item for item in self.identity.items() if item[0].startswith(prefixes)])

    @property
    def data_key(self) -> str:
        return self.settings_key("data.", "loss.", "seed" if self.settings.data_seed is None else "data.seed")

    @property
    def problem_key(self) -> str:
        return self.data_key + self.settings_key("penalty.", "lambda", "intercept")

    @property
    def needs_sdp(self) -> bool:
        return self.settings.detail.bounds == "sdp" and self.n * self.d <= self.settings.limits.entries

    def with_detail(self, detail: RecordingOptions) -> "SweepPoint":
        """Return the same point, storing this detail as well as its own."""
        point = replace(self, settings=replace(self.settings, detail=self.settings.detail | detail))
        point.check_size()
        return point

    @property
    def step_limit(self) -> int:
        """The most steps of the run: `iters`, or under `max_passes` alone as many as the limits allow."""
        settings, limits = self.settings, self.settings.limits
        if settings.iters is not None:
            return settings.iters
        rows = limits.iterates // self.d - 1 if settings.detail.iterates else limits.steps
        return min(limits.steps, max(rows, 1) * settings.detail.every)

    def check_size(self) -> None:
        """Raise an error if the run would have too many steps, or store too many iterates."""
        settings, limits = self.settings, self.settings.limits
        if self.kind == "run":
            checks.within_limit("The number of steps", self.step_limit, "steps", limits.steps)
        if self.kind == "run" and settings.detail.iterates:
            entries = (self.step_limit // settings.detail.every + 1) * self.d
            checks.within_limit(
                "The size of the recorded iterates, rows × d,", entries, "iterates", limits.iterates
            )
