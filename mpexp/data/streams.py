"""One seed, and a separate random stream for each use, so that no use disturbs another."""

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


def stream(seed: int, use: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(USES.index(use),)))
