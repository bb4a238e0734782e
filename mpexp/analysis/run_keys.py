"""Define stored records with the keys that they are grouped by: their problem and their method."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from mpexp.store.records import StoredFile, StoredGeometry, StoredRun

Keys = tuple[tuple[str, Any], ...]  # settings, by the command line's keys, in their order

LENGTH = ("iters", "tol", "max_passes")  # they say where a run ends, and not what it is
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
class PartVersion:
    """One of several versions that a method, data set, loss or penalty of one name has in a folder."""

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
class ProblemKey:
    """The settings that make two runs share a problem, up to the seed: data, loss, penalty, λ and start."""

    keys: Keys
    versions: tuple[PartVersion, ...] = ()
    ratio: float | None = field(default=None, compare=False)  # d/n, if a sweep over that gave d

    def keys_along(self, free: Collection[str]) -> Keys:
        """Return the settings. Along n under data.ratio, the ratio is fixed, so it stands in for d."""
        if self.ratio is None or not ("data.n" in free or "data.ratio" in free):
            return self.keys
        return (*_without(self.keys, ["data.d"]), ("data.ratio", self.ratio))

    def without(self, free: Collection[str]) -> "ProblemKey":
        versions = tuple(version for version in self.versions if version.key not in free)
        return ProblemKey(_without(self.keys_along(free), free), versions)


@dataclass(frozen=True)
class MethodKey:
    """The settings that make two runs share a method."""

    keys: Keys = ()
    version: PartVersion | None = None
    tuned: str | None = None  # what `best` has chosen for it
    distinguishing_keys: tuple[str, ...] = field(
        default=(), compare=False
    )  # the keys that set it off from namesakes

    def without(self, free: Collection[str]) -> "MethodKey":
        return MethodKey(
            _without(self.keys, free), None if "algo.content" in free else self.version, self.tuned
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Record(StoredFile):
    """A stored file's metadata, with the keys that it is grouped by."""

    problem: ProblemKey
    variant: MethodKey = MethodKey()
    copies: tuple[Any, ...] = ()  # the paths of its copies

    @property
    def versions_of_parts(self) -> tuple[PartVersion, ...]:
        return (*self.problem.versions, *filter(None, [self.variant.version]))

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every key that the record can be selected by, with its value."""
        named = {key: getattr(self, name) for key, name in FIELDS.items() if hasattr(self, name)}
        versions = {version.key: version.id for version in self.versions_of_parts}
        return UNSAID | named | {key: hashable(value) for key, value in self.settings.items()} | versions

    def keys_along(self, free: Collection[str]) -> dict[str, Any]:
        """Return the settings of the record's problem and method, with their versions."""
        versions = {version.key: version.id for version in self.versions_of_parts}
        return dict((*self.variant.keys, *self.problem.keys_along(free))) | versions


@dataclass(frozen=True, kw_only=True, eq=False)
class Run(Record, StoredRun):
    """A stored run, with the keys that it is grouped by and a cache of what was read from its trace."""

    methods: tuple[str, ...] = ()  # all of the folder's, oldest first
    peers: list["Run"] = field(default_factory=list, repr=False)  # those that differ only in the seed
    cache: dict[str, Any] = field(default_factory=dict, repr=False)  # what has been read from its trace
    chosen: str | None = None  # by `best`, as in step=0.5
    is_placeholder: bool = False  # for a method that reached ε with no value of the key


@dataclass(frozen=True, kw_only=True, eq=False)
class GeometryRecord(Record, StoredGeometry):
    """The stored constants of a matrix, with the keys that they are grouped by."""

    pass


R = TypeVar("R", bound=Record)


def hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return tuple(map(hashable, value.items()))
    return tuple(map(hashable, value)) if isinstance(value, list | tuple) else value


def only_runs(records: Collection[Record]) -> list[Run]:
    return [record for record in records if isinstance(record, Run)]


def only_geometry(records: Collection[Record]) -> list[GeometryRecord]:
    return [record for record in records if isinstance(record, GeometryRecord)]
