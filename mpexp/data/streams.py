"""Derive a separate random generator from one seed for each use, so that no use disturbs another."""

import numpy as np

# Stored runs depend on these places: add to the end only.
USES: tuple[str, ...] = (
    "matrix",
    "coefficients",
    "noise",
    "rows",
    "features",
    "start",
    "method",
    "labels",
    "dataset",
)
USES += ("test rows", "test matrix", "test noise", "test labels")


def random_stream(seed: int, use: str) -> np.random.Generator:
    """Return the random generator for one use of a seed, such as the matrix, the noise or the method."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(USES.index(use),)))
