"""The Leukemia data of Golub et al., Molecular classification of cancer, Science 286:531–537 (1999)."""

import gzip
import hashlib
import os
import socket
import sys
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mpexp.data.sized import Tabular
from mpexp.data.table import Table
from mpexp.inputs.arrays import Floats, Mask
from mpexp.inputs.errors import MissingData, UserError
from mpexp.inputs.pinned import pinned
from mpexp.system.atomic import replacing

FILE = "leukemia.csv.gz"
OPENML_ID = 1104
PROBES, ALL, AML = 7129, 47, 25
CHECKSUM = "cc8cd3db7ebbfa029165d8374b80a071"


@pinned
@dataclass(frozen=True, kw_only=True)
class Leukemia(Tabular):
    is_familiar = True

    def table(self, limit: int) -> Table:
        path = data_folder() / FILE
        if not path.exists() and (failure := _download(path)):
            raise _missing(path, failure)
        return _read(path)


def data_folder() -> Path:
    if given := os.environ.get("MPEXP_DATA_DIR"):
        return Path(given).expanduser()
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).expanduser() / "mpexp"


@cache
def _read(path: Path) -> Table:
    try:
        return _parse(gzip.decompress(path.read_bytes()).decode())
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise UserError(f"{path} is not the Leukemia data: {error}. Delete it, and fetch it again.") from None


def checksum(P: Floats, is_ALL: Mask) -> str:
    """Of the sorted rows, as numbers: so neither their order nor how they were written matters."""
    return hashlib.sha256((np.column_stack([P, is_ALL]) + 0.0).astype("<f8").tobytes()).hexdigest()[:32]


def _parse(text: str) -> Table:
    rows = [line.rpartition(",") for line in text.splitlines()[1:] if line]
    labels = [label.strip('" ') for _, _, label in rows]
    if sorted(labels) != ["ALL"] * ALL + ["AML"] * AML:
        raise ValueError(f"its last column does not hold {ALL} ALL and {AML} AML labels")
    P = np.loadtxt([values for values, _, _ in rows], delimiter=",", ndmin=2)
    if P.shape[1] != PROBES or not np.isfinite(P).all():
        raise ValueError(f"it does not hold {PROBES} finite values for each patient")
    # Copies differ in their row order, and a seeded choice of rows must not.
    order = sorted(range(len(P)), key=lambda i: P[i].tolist())
    if checksum(P[order], np.array(labels)[order] == "ALL") != CHECKSUM:
        raise ValueError("its values are not those of Golub et al.")
    y = np.where(np.array(labels) == "ALL", 1.0, -1.0)
    return Table(np.asfortranarray(P[order]), y[order], ("Classes: ALL is +1, AML is −1.",))


@cache
def _download(path: Path) -> str | None:
    """Why it failed, if it did. A sweep asks many times, and must not wait for the network each time."""
    if os.environ.get("MPEXP_OFFLINE", "").lower() not in ("", "0", "false"):
        return "MPEXP_OFFLINE is set"
    from sklearn.datasets import fetch_openml

    timeout = socket.getdefaulttimeout()
    socket.setdefaulttimeout(20)
    try:
        with TemporaryDirectory() as scratch:
            frame = fetch_openml(data_id=OPENML_ID, data_home=scratch, as_frame=True, n_retries=1).frame
        text = frame.to_csv(index=False)
        _parse(text)
    except Exception as error:  # the network and the parser fail in many ways, and the mend is the same
        return f"the download from OpenML failed ({error})"
    finally:
        socket.setdefaulttimeout(timeout)
    with replacing(path) as file:
        file.write(gzip.compress(text.encode()))
    return None


def _missing(path: Path, why: str) -> MissingData:
    return MissingData(
        f"The Leukemia data is not at {path}, and {why}. On a connected machine, run "
        f"`MPEXP_DATA_DIR=. mpexp run data=leukemia`, and copy the {FILE} that it saves to {path}."
    )
