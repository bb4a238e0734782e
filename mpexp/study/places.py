"""A stored record's place in a study: its problem, its variant of a method, and its seed."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from mpexp.store.records import Stored, StoredGeometry, StoredRun

Keys = tuple[tuple[str, Any], ...]  # settings, by the command line's keys, in their order

LENGTH = ("iters", "tol")  # they say where a run ends, and not what it is
UNSAID = {"intercept": False, "data.standardize": False}  # not stored at these values
# What can be asked of a record beside its settings, and the field that holds each.
FIELDS = {
    "status": "status",
    "run_id": "id",
    "bounds": "bounds_asked",
    "timeout": "timeout",
    "record.every": "every",
    "record.iterates": "has_iterates",
    "data.n": "n",
    "data.d": "d",
    "data.ratio": "ratio",
    "lambda": "lam",
    "lambda_ratio": "lambda_ratio",
}


@dataclass(frozen=True)
class Version:
    """One of several contents that a part of one name has in a folder."""

    part: str  # algo, data, loss or penalty
    id: str
    is_older: bool = field(default=False, compare=False)  # known to be so, from the files as they are now
    is_meant: bool = field(default=False, compare=False)  # a sweep asked for it beside the others
    name: str = field(default="", compare=False)  # for people

    @property
    def key(self) -> str:
        return f"{self.part}.content"


def _without(keys: Keys, free: Collection[str]) -> Keys:
    return tuple(item for item in keys if item[0] not in free) if free else keys


@dataclass(frozen=True)
class Problem:
    """The data, the loss, the penalty, λ and the start. A seed makes an instance of it."""

    keys: Keys
    versions: tuple[Version, ...] = ()
    ratio: float | None = field(default=None, compare=False)  # d/n, if a sweep over that gave d

    def keys_along(self, free: Collection[str]) -> Keys:
        """Along n under data.ratio, it is the ratio that stays fixed, and not d."""
        if self.ratio is None or not ("data.n" in free or "data.ratio" in free):
            return self.keys
        return (*_without(self.keys, ["data.d"]), ("data.ratio", self.ratio))

    def apart_from(self, free: Collection[str]) -> "Problem":
        versions = tuple(version for version in self.versions if version.key not in free)
        return Problem(_without(self.keys_along(free), free), versions)


@dataclass(frozen=True)
class Variant:
    """A method, with its keys."""

    keys: Keys = ()
    version: Version | None = None
    tuned: str | None = None  # what `best` has chosen for it
    telling: tuple[str, ...] = field(default=(), compare=False)  # the keys that set it off from namesakes

    def apart_from(self, free: Collection[str]) -> "Variant":
        return Variant(
            _without(self.keys, free), None if "algo.content" in free else self.version, self.tuned
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Record(Stored):
    problem: Problem
    variant: Variant = Variant()
    twins: tuple[Any, ...] = ()  # the paths of its copies

    @property
    def versions_of_parts(self) -> tuple[Version, ...]:
        return (*self.problem.versions, *filter(None, [self.variant.version]))

    @cached_property
    def values(self) -> dict[str, Any]:
        """All that it can be selected by."""
        named = {key: getattr(self, name) for key, name in FIELDS.items() if hasattr(self, name)}
        versions = {version.key: version.id for version in self.versions_of_parts}
        return UNSAID | named | {key: hashable(value) for key, value in self.settings.items()} | versions

    def keys_along(self, free: Collection[str]) -> dict[str, Any]:
        """The settings of its problem and its variant, with their versions."""
        versions = {version.key: version.id for version in self.versions_of_parts}
        return dict((*self.variant.keys, *self.problem.keys_along(free))) | versions


@dataclass(frozen=True, kw_only=True, eq=False)
class Run(Record, StoredRun):
    methods: tuple[str, ...] = ()  # all of the folder's, oldest first
    peers: list["Run"] = field(default_factory=list, repr=False)  # those that differ only in the seed
    found: dict[str, Any] = field(default_factory=dict, repr=False)  # what has been read from its trace
    chosen: str | None = None  # by `best`, as in step=0.5
    is_stand_in: bool = False  # for a method that reached ε with no value of the key


@dataclass(frozen=True, kw_only=True, eq=False)
class Matrix(Record, StoredGeometry):
    pass


R = TypeVar("R", bound=Record)


def hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return tuple(map(hashable, value.items()))
    return tuple(map(hashable, value)) if isinstance(value, list | tuple) else value


def runs_of(records: Collection[Record]) -> list[Run]:
    return [record for record in records if isinstance(record, Run)]


def matrices_of(records: Collection[Record]) -> list[Matrix]:
    return [record for record in records if isinstance(record, Matrix)]
