"""What proves a method's bounds. A proof is for one class's steps, so no subclass or copy has it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from mpexp.bounds.bound import Bound

C = TypeVar("C", bound=type)

PAPER = "Moucer, Taylor and Bach"
_PROOFS: dict[type, str] = {}


def proven_by(source: str) -> Callable[[C], C]:
    def declare(cls: C) -> C:
        _PROOFS[cls] = source
        return cls

    return declare


def has_proof(cls: type) -> bool:
    return cls in _PROOFS


def as_proven_for(cls: type, bound: Bound) -> Bound:
    """Without a proof it is a conjecture, whatever it says of itself."""
    if cls not in _PROOFS:
        return replace(bound, kind="conjecture", proof=None)
    if bound.kind == "estimate":
        return bound
    return replace(bound, kind="expectation" if bound.expectation else "proven", proof=_PROOFS[cls])
