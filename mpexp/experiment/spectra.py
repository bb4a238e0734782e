"""A large matrix's spectrum is computed once for a folder, however many workers and commands need it."""

import json
from contextlib import ExitStack, suppress
from pathlib import Path

from mpexp.data.sample import fingerprint
from mpexp.experiment.fingerprint import SHARED_REVISION
from mpexp.problem import spectrum
from mpexp.problem.matrix import Matrix
from mpexp.problem.sparse import Centred, SparseMatrix
from mpexp.problem.spectrum import Spectrum
from mpexp.system.atomic import replacing


def shared(out: Path, matrix: Matrix) -> Spectrum:
    from filelock import FileLock

    content = Centred(matrix.stored, matrix.means) if isinstance(matrix, SparseMatrix) else matrix.P
    path = out / ".spectra" / f"{fingerprint(content)}-{SHARED_REVISION}.json"
    with ExitStack() as held:
        with suppress(
            OSError, NotImplementedError
        ):  # on a file system without locks, the work may be repeated
            path.parent.mkdir(exist_ok=True)
            held.enter_context(FileLock(path.with_suffix(".lock")))
        with suppress(OSError, ValueError, TypeError):
            return Spectrum(**json.loads(path.read_bytes()))
        found = spectrum.of(matrix)
        with replacing(path) as file:
            file.write(json.dumps(found._asdict()).encode())
        return found
