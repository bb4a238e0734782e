"""Store a large matrix's spectrum in the output folder, so that workers and later commands share it."""

import json
from contextlib import suppress
from pathlib import Path

from mpexp._internal import atomic
from mpexp._internal.builtin import SHARED_REVISION
from mpexp.data.sample import array_digest
from mpexp.problem import spectrum
from mpexp.problem.matrix import Matrix
from mpexp.problem.sparse import CentredSparse, SparseMatrix
from mpexp.problem.spectrum import Spectrum


def cached_spectrum(out: Path, matrix: Matrix) -> Spectrum:
    """Read a matrix's spectrum from the folder `out`, or compute and store it there."""

    content = CentredSparse(matrix.stored, matrix.means) if isinstance(matrix, SparseMatrix) else matrix.P
    path = out / ".spectra" / f"{array_digest(content)}-{SHARED_REVISION}.json"
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
    with atomic.locked(path.with_suffix(".lock")):
        with suppress(OSError, ValueError, TypeError):
            return Spectrum(**json.loads(path.read_bytes()))
        found = spectrum.compute_spectrum(matrix)
        atomic.write_file(path, json.dumps(found._asdict()).encode())
        return found
