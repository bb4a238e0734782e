"""Seed the global generators of NumPy and Python while a user's code runs, and restore them afterwards."""

import random
import zlib
from typing import Any

import numpy as np

# Code that draws from `np.random` or `random` directly must be repeatable too.
# ruff: noqa: NPY002


def global_states() -> tuple[Any, Any]:
    return np.random.get_state(legacy=False), random.getstate()


def _set_states(states: tuple[Any, Any]) -> None:
    np.random.set_state(states[0])
    random.setstate(states[1])


class SeededGlobalGenerators:
    """A context in which the global generators follow a seed. Entering it again continues their sequence.

    Each `use` of a seed, such as "method", gets a sequence of its own.
    """

    def __init__(self, seed: int = 0, use: str = "") -> None:
        self._entropy = zlib.crc32(use.encode()), seed
        self._own: tuple[Any, Any] | None = None

    def __enter__(self) -> None:
        self._callers = global_states()
        if self._own:
            _set_states(self._own)
            return
        words = np.random.SeedSequence(self._entropy).generate_state(8)
        np.random.seed(words[:4])
        random.seed(words[4:].tobytes())

    def __exit__(self, *_: object) -> None:
        self._own = global_states()
        _set_states(self._callers)
