"""A part may declare that tests pin its numbers. Any other part is checked before it is trusted.

A pinned part is known by its `_revision` and not by its code, so that an upgrade keeps a stored sweep.
"""

from typing import TypeVar

C = TypeVar("C", bound=type)

_PINNED: set[type] = set()


def pinned(cls: C) -> C:
    _PINNED.add(cls)
    return cls


def is_pinned(cls: type) -> bool:
    """A subclass or a copy may give other numbers, so neither inherits the declaration."""
    return cls in _PINNED
