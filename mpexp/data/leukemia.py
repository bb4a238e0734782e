"""Load the Leukemia data of Golub et al., Molecular classification of cancer, Science 286:531–537 (1999)."""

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

from mpexp._internal import atomic
from mpexp._internal.arrays import Floats, Mask
from mpexp._internal.builtin import builtin
from mpexp._internal.errors import MissingData, UserError
from mpexp.data.sized import FixedDataset
from mpexp.data.table import DataTable

FILE = "leukemia.csv.gz"
OPENML_ID = 1104
PROBES, ALL, AML = 7129, 47, 25
CHECKSUM = "cc8cd3db7ebbfa029165d8374b80a071"


@builtin
@dataclass(frozen=True, kw_only=True)
class Leukemia(FixedDataset):
    is_familiar = True

    def table(self, limit: int) -> DataTable:
        path = data_folder() / FILE
        if not path.exists() and (failure := _download(path)):
            raise _missing_data_error(path, failure)
        return _read_leukemia(path)


def data_folder() -> Path:
    if given := os.environ.get("MPEXP_DATA_DIR"):
        return Path(given).expanduser()
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).expanduser() / "mpexp"


@cache
def _read_leukemia(path: Path) -> DataTable:
    try:
        return _parse_leukemia(gzip.decompress(path.read_bytes()).decode())
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise UserError(f"{path} is not the Leukemia data: {error}. Delete it, and fetch it again.") from None


def checksum(P: Floats, is_ALL: Mask) -> str:
    """Hash the sorted rows as numbers, so that neither their order nor their spelling matters."""
    return hashlib.sha256((np.column_stack([P, is_ALL]) + 0.0).astype("<f8").tobytes()).hexdigest()[:32]


def _parse_leukemia(text: str) -> DataTable:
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
    return DataTable(np.asfortranarray(P[order]), y[order], ("Classes: ALL is +1, AML is −1.",))


@cache
def _download(path: Path) -> str | None:
    """Download the data once, and return why that failed, if it did. A sweep must not wait for each point."""
    if os.environ.get("MPEXP_OFFLINE", "").lower() not in ("", "0", "false"):
        return "MPEXP_OFFLINE is set"
    from sklearn.datasets import fetch_openml

    timeout = socket.getdefaulttimeout()
    socket.setdefaulttimeout(20)
    try:
        with TemporaryDirectory() as scratch:
            frame = fetch_openml(data_id=OPENML_ID, data_home=scratch, as_frame=True, n_retries=1).frame
        text = frame.to_csv(index=False)
        _parse_leukemia(text)
    except Exception as error:  # the network and the parser fail in many ways, and the mend is the same
        return f"the download from OpenML failed ({error})"
    finally:
        socket.setdefaulttimeout(timeout)
    atomic.write_file(path, gzip.compress(text.encode()))
    return None


def _missing_data_error(path: Path, why: str) -> MissingData:
    return MissingData(
        f"The Leukemia data is not at {path}, and {why}. On a machine with a network, run "
        f"`MPEXP_DATA_DIR=. mpexp run data=leukemia`, and copy the {FILE} that it saves to "
        f"{path}."
    )
