"""Mutate small valid files of each format. Each must end in a table or a clear error.

For a long run:  python -m tests.data.fuzz SECONDS [FIRST_SEED]
"""

import gzip
import sys
import traceback
import warnings
import zipfile
from contextlib import suppress
from datetime import datetime
from io import BytesIO
from itertools import count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from time import monotonic

import numpy as np
import pandas as pd
import psutil
import scipy.io
import scipy.sparse as sp

from mpexp._internal import workers
from mpexp._internal.errors import UserError
from mpexp.data.file import File
from tests.stored import CASES

PATIENCE = 30  # seconds for one file
MORE_MEMORY = 2 << 30  # bytes
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\n\r\t ,;'\"%{}?-:#.e"),
    b"99999999999",
    b"-1",
    b"nan",
    b"1e999",
]
KEYS = [{}, {"target": 1}, {"categories": "one_hot", "missing": "drop_rows"}, {"transpose": True}]
KEYS += [{"target_path": str(CASES / "y3.txt")}]


def saved(save):
    save(file := BytesIO())
    return file.getvalue()


def originals():
    P, y = np.array([[1.5, 0], [0, 2], [3, 1]]), np.array([1.0, 2, 4])
    frame = pd.DataFrame({"a": y, "k": pd.Categorical(list("uvu")), "y": y**2})
    return [
        *(path.read_bytes() for path in sorted(CASES.iterdir())),
        b"@relation r\n@attribute a real\n@attribute k {u,v}\n@attribute y real\n@data\n{0 1,2 "
        b"2}\n{1 v}\n{2 5}\n",
        gzip.compress(frame.to_csv().encode(), mtime=0),
        saved(frame.to_parquet),
        saved(frame.to_excel),
        saved(frame.to_feather),
        saved(frame.astype({"k": str}).to_orc),
        saved(lambda file: frame.to_stata(file, time_stamp=datetime(2020, 1, 1))),
        saved(lambda file: np.save(file, P)),
        saved(lambda file: np.savez(file, P=P, y=y)),
        *(saved(lambda file, form=form: sp.save_npz(file, form(P))) for form in (sp.csr_array, sp.bsr_array)),
        *(saved(lambda file, form=form: sp.save_npz(file, form(P))) for form in (sp.coo_array, sp.dia_array)),
        saved(lambda file: scipy.io.savemat(file, {"P": sp.csc_array(P), "y": y})),
        saved(lambda file: scipy.io.savemat(file, {"P": P, "y": y}, format="4")),
        saved(lambda file: scipy.io.mmwrite(file, P)),
    ]


def mutated(content, rng):
    if (
        content.startswith(b"PK") and rng.random() < 0.8
    ):  # within the archive, or its checksum would catch all
        before, after = zipfile.ZipFile(BytesIO(content)), BytesIO()
        chosen = rng.choice(before.namelist())
        with zipfile.ZipFile(after, "w") as archive:
            for name in before.namelist():
                archive.writestr(
                    name, mutated(before.read(name), rng) if name == chosen else before.read(name)
                )
        return after.getvalue()
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, other = (rng.randrange(len(content) + 1) for _ in range(2))
        piece = rng.choice([rng.choice(PIECES), rng.randbytes(1), content[other : other + 12], b""])
        content = content[:at] + piece + content[at + rng.choice([len(piece), len(piece), 0, 1, 40]) :]
    return content


def path_for(content, folder, name):
    """Version 4 of .mat is told by its ending."""
    return Path(folder, f"{name}.mat" if content.startswith(bytes(4)) else str(name))


def fitting_keys(content, folder):
    """Those under which the unchanged file gives a table, if any do."""
    path, found = path_for(content, folder, hash(content)), []
    path.write_bytes(content)
    for keys in KEYS:
        with suppress(UserError):
            File(path=str(path), **keys).table(10**6)
            found.append(keys)
    return found or KEYS


def read_many(task, send):
    seeds, folder = task
    if sys.platform == "linux":
        process = psutil.Process()
        process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + MORE_MEMORY,) * 2)
    warnings.simplefilter("ignore")
    contents = [(content, fitting_keys(content, folder)) for content in originals()]
    for seed in seeds:
        rng = Random(seed)
        original, keys = rng.choice(contents)
        path = path_for(original, folder, seed)
        path.write_bytes(mutated(original, rng))
        try:
            P, y = File(path=str(path), **rng.choice(keys if rng.random() < 0.9 else KEYS)).load(
                0, False, 10**6
            )
            assert np.isfinite(P.data if sp.issparse(P) else P).all()
            assert np.isfinite(y).all()
            assert P.shape[0] == y.size
            send("a table")
        except UserError:
            send("an error")
        except Exception as error:
            send(f"a traceback: {error!r}, {traceback.extract_tb(error.__traceback__)[-1]}")
        path.unlink()


def outcomes(seeds):
    """Of each seed in turn, from a process that may crash or hang."""
    with TemporaryDirectory() as folder:
        while seeds:
            with workers.start_in_worker(read_many, (seeds, folder)) as (pipe, cause):
                outcome = "a table"
                while seeds and not outcome.startswith(("a hang", "a crash")):
                    try:
                        outcome = pipe.recv() if pipe.poll(PATIENCE) else "a hang"
                    except EOFError:
                        outcome = f"a crash: {cause()}"
                    yield seeds[0], outcome
                    seeds = seeds[1:]


if __name__ == "__main__":
    began, first = monotonic(), int(sys.argv[2]) if sys.argv[2:] else 0
    for done, (seed, outcome) in zip(count(1), outcomes(range(first, first + 10**9))):
        if outcome not in ("a table", "an error"):
            print(seed, outcome, flush=True)
        if monotonic() - began > float(sys.argv[1]):
            print(f"{done} files")
            break
