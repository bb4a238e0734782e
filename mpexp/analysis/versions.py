"""Tell apart the versions of a user's part or file that was edited between two runs."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from mpexp.analysis.run_keys import PartVersion, hashable
from mpexp.store.fingerprints import PartFingerprint, current_digests
from mpexp.store.records import StoredFile, StoredRun, user_defined_parts

PARTS = ("algo", "data", "loss", "penalty")
# They choose rows and columns of a file, and leave its content as it is.
CHOOSING = ("data.n", "data.d", "data.m", "data.test", "data.seed", "data.standardize")
NAMING = ("name", "_target_", "path", "target_path")
SHOWN = 6  # letters of an id


def find_versions(records: Sequence[StoredFile]) -> dict[StoredFile, list[PartVersion]]:
    """Return, for each record, the versions of those of its parts that have several among these records."""
    found: dict[StoredFile, list[PartVersion]] = {record: [] for record in records}
    stamps = {record: _part_fingerprints(record) for record in records}
    for part in PARTS:
        families = defaultdict(list)
        for record in records:
            if part in stamps[record]:
                names = [
                    value for key, value in _part_settings(record, part) if key.rpartition(".")[2] in NAMING
                ]
                families[type(record), *names].append(record)
        for family in families.values():
            for record, version in _versions_of_part(
                part, {each: stamps[each][part] for each in family}
            ).items():
                found[record].append(version)
    return found


def _part_settings(record: StoredFile, part: str) -> tuple[tuple[str, object], ...]:
    ignored = (f"{part}.content", *(CHOOSING if record.settings["data.content"] else ()))
    items = record.settings.items()
    return tuple(
        (key, hashable(value)) for key, value in items if key.startswith(f"{part}.") and key not in ignored
    )


def _part_fingerprints(record: StoredFile) -> dict[str, PartFingerprint]:
    """Return a record's fingerprints by part.

    A built-in method is identified by its revision, and a file by its content.
    """
    stamps, users = dict(record.stamps), user_defined_parts(record.settings)
    if record.format == 1 and users:  # it stored one hash, of all the user's code together
        stamps[users[0]] = PartFingerprint(code=record.code)
    if record.settings["data.content"] and record.data != "arrays" and "data" not in users:
        stamps.setdefault("data", PartFingerprint(content=record.settings["data.content"]))
    if isinstance(record, StoredRun) and "algo" not in users and record.revisions:
        stamps["algo"] = PartFingerprint(content=record.revisions)
    return stamps


def _digest(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def _version_ids(part: str, stamps: dict[StoredFile, PartFingerprint]) -> dict[StoredFile, str]:
    """Give each record a version, by its code and files, and at equal settings by its content too."""
    digests = defaultdict(set)
    for stamp in stamps.values():
        for name, digest in stamp.reads.items():
            digests[name].add(digest)
    origin = {
        record: _digest(stamp.code, [item for item in stamp.reads.items() if len(digests[item[0]]) > 1])
        for record, stamp in stamps.items()
    }
    keys = {record: _part_settings(record, part) for record in stamps}
    if part != "algo":  # a problem is its content: an edit that changes none of it makes no new version
        first: dict[object, str] = {}
        for record, stamp in stamps.items():
            this = origin[record]
            if stamp.content and (same := first.setdefault((keys[record], stamp.content), this)) != this:
                origin = {each: same if its == this else its for each, its in origin.items()}
                first = {key: same if its == this else its for key, its in first.items()}
    contents = defaultdict(set)
    for record, stamp in stamps.items():
        if stamp.content:
            contents[origin[record], keys[record]].add(stamp.content)
    return {
        record: stamp.content
        if stamp.content and len(contents[origin[record], keys[record]]) > 1
        else origin[record]
        for record, stamp in stamps.items()
    }


def _are_files_unchanged(record: StoredFile, stamp: PartFingerprint) -> bool | None:
    """Whether its files are as they were; None if it has none, or they are not on this machine."""
    then = stamp.sources | stamp.reads
    now = current_digests(record.path.parents[1], then)
    return now == then if then and all(now.values()) else None


def _versions_of_part(part: str, stamps: dict[StoredFile, PartFingerprint]) -> dict[StoredFile, PartVersion]:
    members = defaultdict(list)
    for record, id_ in _version_ids(part, stamps).items():
        members[id_].append(record)
    if len(members) == 1:
        return {}
    fresh = {}
    for id_, records in members.items():
        distinct = {repr((stamps[each].sources, stamps[each].reads)): each for each in records}
        fresh[id_] = {_are_files_unchanged(each, stamps[each]) for each in distinct.values()}
    # The time of writing tells nothing, as an edit can be undone.
    has_current = any(True in each for each in fresh.values())
    older = [id_ for id_ in members if has_current and fresh[id_] == {False}]
    found = {}
    for id_, records in members.items():
        contents = {stamps[each].content for each in records}
        shown = contents.pop() if part == "data" and len(contents) == 1 and "" not in contents else id_
        noun = "code" if part == "algo" else "version"
        version = PartVersion(part, shown, is_older=id_ in older, name=f"{noun} {shown[:SHOWN]}")
        if id_ in older:
            version = replace(version, name=f"older {noun if len(older) == 1 else version.name}")
        elif len(older) == len(members) - 1:
            version = replace(version, name="" if part == "algo" else "current")
        for record in records:
            is_meant = (
                bool(stamps[record].code) and record.settings.get(version.key) == stamps[record].content
            )
            found[record] = replace(version, is_meant=is_meant)
    return found
