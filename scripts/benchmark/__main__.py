"""python -m scripts.benchmark [section …]"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import platform
import sys
import warnings
from importlib.metadata import version

from mpexp._internal.errors import MissingData
from mpexp._internal.workers import cpu_count
from scripts.benchmark import commands, exact, paths, proofs, rivals, solvers

SECTIONS = {
    "steps": solvers.steps,
    "terms": exact.other_terms,
    "peers": exact.peers,
    "large": exact.large,
    "sparse": exact.sparse,
    "text": exact.text,
    "grid": paths.worst_lambda,
    "path": paths.paths,
    "prove": proofs.proofs,
    "groups": exact.groups,
    "rivals": rivals.fairness,
    "csv": exact.csv,
    "sdp": solvers.sdp,
    "ultimate": solvers.ultimate,
    "start": commands.start,
    "first": commands.first_run,
    "sweep": commands.sweep,
    "resume": commands.resume,
    "refute": commands.refute,
    "scale": commands.scale,
    "study": commands.study,
    "reproduce": commands.reproduce,
}


def main() -> None:
    if unknown := set(sys.argv[1:]) - SECTIONS.keys():
        sys.exit(f"There is no section {unknown.pop()}. Choose from {', '.join(SECTIONS)}.")
    warnings.simplefilter("ignore")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "cvxpy", "scikit-learn"))
    print(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}, {libraries}\n")
    print("| what | measured | ratio | target | |\n| --- | --- | --- | --- | --- |")
    for name in sys.argv[1:] or SECTIONS:
        try:
            for row in SECTIONS[name]():
                print(row, flush=True)
        except MissingData:
            print(f"| the rest of `{name}` | skipped: it needs the Leukemia data | | | |")


main()
