"""The named arrays of .npz and .mat, and the single one of .npy. Sizes are checked before data is read."""

import zipfile
from collections.abc import Callable
from math import prod
from typing import IO, Any, BinaryIO

import numpy as np

from mpexp.base.arrays import real_array
from mpexp.base.errors import UserError
from mpexp.data.readers.options import Options
from mpexp.data.readers.sheet import Sheet, same_name
from mpexp.data.source import check_entries

Shapes = dict[str, tuple[int, ...]]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool]:
    """The shape, and whether the array is pickled."""
    version = np.lib.format.read_magic(file)
    read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype.hasobject


def _numbers(file: IO[bytes]) -> Any:
    if _header(file)[1]:
        raise UserError("It holds Python objects, and no file is ever unpickled. Save arrays of numbers.")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _check_size(shape: tuple[int, ...], limit: int) -> None:
    check_entries(prod(shape[:1]), prod(shape[1:]), limit, "array")


def read_npy(file: BinaryIO, options: Options, limit: int) -> Sheet:
    _check_size(_header(file)[0], limit)
    file.seek(0)
    values = real_array("The array", _numbers(file), 2)
    return plain_sheet(values.T if options.transpose else values, options.transpose)


def read_npz(file: BinaryIO, options: Options, limit: int) -> Sheet:
    archive = zipfile.ZipFile(file)
    shapes = {
        name[:-4]: _header(archive.open(name))[0] for name in archive.namelist() if name.endswith(".npy")
    }
    if not shapes:
        raise UserError("It is a zip archive, but neither .npz nor .xlsx. Unpack it first.")
    return _named(shapes, lambda name: _numbers(archive.open(f"{name}.npy")), options, limit)


def read_mat(file: Any, options: Options, limit: int) -> Sheet:
    from scipy.io import loadmat, whosmat

    shapes: Shapes = {name: shape for name, shape, _ in whosmat(file)}
    return _named(shapes, lambda name: loadmat(file, variable_names=[name])[name], options, limit)


def _choose(shapes: Shapes, given: Any, usual: tuple[str, ...], key: str) -> str:
    for wanted in usual if given is None else (str(given),):
        if matches := [wanted] if wanted in shapes else [name for name in shapes if same_name(name, wanted)]:
            return matches[0]
    raise UserError(f"It has no array {given or usual[0]}, only {', '.join(shapes)}. Name one with {key}.")


def _named(shapes: Shapes, load: Callable[[str], Any], options: Options, limit: int) -> Sheet:
    matrix = _choose(shapes, options.matrix, ("P", "X", "A"), "data.matrix")
    target = _choose(shapes, options.target, ("y", "b"), "data.target")
    for name in matrix, target:
        _check_size(shapes[name], limit)
    P, y = real_array(matrix, load(matrix), 2), load(target)
    P = P.T if options.transpose else P
    words = None
    if y.dtype.kind in "USO":  # MATLAB's cells hold one array each
        words = ["".join(np.ravel(label).astype(str)).strip() for label in y.ravel()]
    y = np.full(len(words), np.nan) if words else real_array(target, y, 1)
    if y.size != len(P):
        hint = (
            " Try data.transpose=" + str(not options.transpose).lower() + "." if y.size == P.shape[1] else ""
        )
        raise UserError(f"{target} has {y.size} entries, but {matrix} has {len(P)} rows.{hint}")
    sheet = plain_sheet(np.column_stack([P, y]), options.transpose, target=P.shape[1])
    sheet.names = [matrix] * P.shape[1] + [target]
    sheet.columns[-1] = 1
    sheet.words = {(i, P.shape[1]): word for i, word in enumerate(words or [])}
    sheet.notes.append(f"The matrix is the array {matrix}, and the target is {target}.")
    return sheet


def plain_sheet(values: Any, transposed: bool = False, target: int | None = None) -> Sheet:
    rows, columns = (list(range(1, size + 1)) for size in values.shape)
    return Sheet(values, {}, None, rows, columns, transposed, target=target)
