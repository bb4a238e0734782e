"""A path of λ against the field's path solvers, and the optimum's worst case over a grid of λ."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csc_matrix

from mpexp import load_data, path
from scripts.benchmark import path_peer
from scripts.benchmark.exact import PEERS, gaussian, race
from scripts.benchmark.measure import Row, fastest
from scripts.benchmark.text import real_text

RATIOS = np.geomspace(1, 0.01, 100)


def _peer_seconds(peer: str, file: Path) -> float:
    """adelie pins an old NumPy, so ADELIE_PYTHON may name the Python of an environment of its own."""
    python = os.environ.get("ADELIE_PYTHON", sys.executable) if peer == "adelie" else sys.executable
    result = subprocess.run([python, path_peer.__file__, peer, file], capture_output=True, text=True)
    return np.nan if result.returncode else float(result.stdout.split()[-1])


def paths() -> Iterator[Row]:
    for name, (P, y), target in (
        ("500×5000, correlation 0.6", gaussian(500, 5000, 100, 0.6), 1),
        ("Leukemia", load_data("data=leukemia"), 0.5),
    ):
        ours = path(P, y, lambda_ratios=RATIOS)
        with TemporaryDirectory() as folder:
            np.savez(file := Path(folder, "case.npz"), P=P, y=y, lambdas=ours.lambdas, values=ours.values)
            times = {peer: _peer_seconds(peer, file) for peer in ("adelie", "sklearn", *PEERS)}
        (seconds,) = fastest(lambda P=P, y=y: path(P, y, lambda_ratios=RATIOS))
        theirs = ", ".join(f"{peer} {1e3 * each:.0f} ms" for peer, each in times.items())
        yield Row(
            f"`path` over the best peer: {name}, 100 values down to 0.01·λ_max",
            f"{1e3 * seconds:.0f} ms; {theirs}",
            seconds / np.nanmin(list(times.values())),
            at_most=target,
        )


def worst_lambda() -> Iterator[Row]:
    P, y = load_data("data=sparse")
    P.indices, P.indptr = P.indices.astype(np.int32), P.indptr.astype(np.int32)  # as the peers need them
    yield from race("`data=sparse`", (csc_matrix(P), y), 1e-4, 2, rounds=1)
    ratios = np.geomspace(0.5, 1e-4, 30)
    rows = [next(race("text", real_text(), float(f"{ratio:.3g}"), 2, rounds=1)) for ratio in ratios]
    worst = max(rows, key=lambda row: row.ratio)
    worst.what = f"The worst of 30 values of λ down to 1e-4·λ_max. {worst.what}"
    yield worst
