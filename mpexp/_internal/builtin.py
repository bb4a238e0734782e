"""Mark the methods, data sets, losses and penalties that come with mpexp.

Only a built-in class has proven bounds and a compiled form. Its stored runs are identified by its
`_revision` and not by its code, so that an upgrade keeps them.

A pinned part is known by its `_revision` and not by its code, so that an upgrade keeps a stored sweep.
"""

from typing import TypeVar

from mpexp._internal.fingerprint import json_digest

C = TypeVar("C", bound=type)

_BUILTIN: set[type] = set()


def builtin(cls: C) -> C:
    """Mark a class as one of mpexp's own, whose numbers are fixed by tests."""
    _BUILTIN.add(cls)
    return cls


def is_builtin(cls: type) -> bool:
    """Tell whether this is exactly a built-in class. A subclass may compute other numbers, so it is not."""
    return cls in _BUILTIN


# Raise this when the numbers that all runs share change: the optimum, the gap or the constants.
# Each built-in method, data set, loss and penalty has its own `_revision`.
SHARED_REVISION = 1
# Stored runs hold the hash of these two values while every revision is 1, so they must not change.
FIRST_REVISION = (
    "a5f3ee110a6006065b210911a094a6a3a2ceffa946781b3ec8c3fac6ef756aad",
    "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
)


def revisions_digest(*parts: object) -> str:
    """Hash the revisions of these parts, and that of the code which all runs share."""
    revisions = [SHARED_REVISION, *(getattr(part, "_revision", 1) for part in parts)]
    return json_digest(FIRST_REVISION if set(revisions) == {1} else [*FIRST_REVISION, revisions])
