"""Read files of arrays, such as .npy, .npz and .mat. Sizes are checked before any data is read."""

import zipfile
from collections.abc import Callable
from functools import partial
from io import BytesIO
from math import prod
from typing import IO, Any, BinaryIO

import numpy as np

from mpexp._internal.arrays import checked_sparse_matrix, is_sparse, real_array
from mpexp._internal.errors import WARNING, UserError
from mpexp.data.readers.labelled_table import LabelledTable, same_name
from mpexp.data.readers.options import ReadOptions
from mpexp.data.sizes import check_dense_size, check_sparse_size

LONGEST_HEADER = 1 << 16  # bytes: a damaged one can claim gigabytes

Named = dict[str, Callable[[], Any]]  # each call checks an array's size, and loads it


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool]:
    """Return the shape of a .npy array, and whether it is pickled."""
    start = BytesIO(file.read(LONGEST_HEADER))
    version = np.lib.format.read_magic(start)
    read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(start)
    file.seek(0)
    return shape, dtype.hasobject


def _check_size(shape: tuple[int, ...], limit: int) -> None:
    check_dense_size(prod(shape[:1]), prod(shape[1:]), limit, "array")


def _read_npy(file: IO[bytes], limit: int) -> Any:
    shape, is_pickled = _npy_header(file)
    if is_pickled:
        raise UserError("It holds Python objects, and no file is ever unpickled. Save arrays of numbers.")
    _check_size(shape, limit)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npy(file: BinaryIO, options: ReadOptions, limit: int) -> Any:
    return _read_npy(file, limit)


def read_npz(file: BinaryIO, options: ReadOptions, limit: int) -> Any:
    """Return the named arrays of a .npz file, or the one matrix of scipy.sparse.save_npz."""
    archive = zipfile.ZipFile(file)
    names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
    named: Named = {
        name: partial(lambda name: _read_npy(archive.open(f"{name}.npy"), limit), name) for name in names
    }
    if not {"format", "shape", "data"} <= named.keys():
        return named
    from scipy.sparse import load_npz

    n, d = named["shape"]().tolist()
    check_sparse_size(
        n,
        d,
        max(prod(_npy_header(archive.open(f"{name}.npy"))[0]) for name in names if name != "coords") - 1,
        limit,
    )
    file.seek(0)
    return load_npz(file)


def read_mat(file: Any, options: ReadOptions, limit: int) -> Named:
    """Return the named arrays of a MATLAB file, including the fields of its structs."""
    from scipy.io import loadmat, whosmat

    def load(name: str, shape: tuple[int, ...], kind: str) -> Any:
        if kind == "sparse":
            check_sparse_size(shape[0], shape[-1], 0, limit)
        else:
            _check_size(shape, limit)
        return loadmat(file, variable_names=[name])[name]

    listed = whosmat(file)
    named: Named = {
        name: partial(load, name, shape, kind) for name, shape, kind in listed if kind != "struct"
    }
    structs = [(name, shape) for name, shape, kind in listed if kind == "struct" and prod(shape) == 1]
    for name, shape in structs:
        struct = load(name, shape, "struct").ravel()[0]
        for field in struct.dtype.names or ():
            named[f"{name}.{field}"] = partial(struct.__getitem__, field)
            if len(structs) == 1:
                named.setdefault(field, named[f"{name}.{field}"])
    return named


def _matching_array_names(named: Named, given: Any, usual: tuple[str, ...], key: str) -> list[str]:
    """Return the arrays that have the wanted name, with an exact match before any in another letter case."""
    wanted = usual if given is None else (str(given),)
    exact = [name for name in wanted if name in named]
    if given is not None and exact:
        return exact
    if found := exact + [name for each in wanted for name in named if same_name(name, each)]:
        return list(dict.fromkeys(found))
    raise UserError(f"It has no array {given or usual[0]}, only {', '.join(named)}. Name one with {key}.")


def _ambiguity_warnings(taken: str, candidates: list[str], key: str) -> list[str]:
    others = " or ".join(name for name in candidates if name != taken)
    return (
        [f"{WARNING}The array {taken} is taken, and not {others}. To choose, give {key}."] if others else []
    )


def _target_column(name: str, y: Any, rows: list[int]) -> LabelledTable:
    words = _label_texts(y) if y.dtype.kind in "USO" else []
    values = np.full(len(words), np.nan) if words else real_array(name, y, 1)
    return LabelledTable(values[:, None], {(i, 0): word for i, word in enumerate(words)}, [name], rows, [1])


def table_of_arrays(found: Any, options: ReadOptions, limit: int, needs_target: bool) -> LabelledTable:
    """Make a table of one array, or of named ones. With `needs_target`, a last column is not taken for y."""
    if not isinstance(found, dict):
        if (needs_target or is_sparse(found)) and options.target is None and not options.target_path:
            raise UserError(
                f"It holds a {found.shape[0]}×{found.shape[1]} matrix alone, and needs a target. "
                "Give the file of y with data.target_path."
            )
        return unlabelled_table(_checked_matrix("The array", found, options, limit), options.transpose)
    usual = tuple(found) if options.target_path and len(found) == 1 else ("P", "X", "A")
    matrix, *_ = candidates = _matching_array_names(found, options.matrix, usual, "data.matrix")
    sheet = unlabelled_table(_checked_matrix(matrix, found[matrix](), options, limit), options.transpose)
    sheet.names = [matrix] * len(sheet.columns)
    sheet.notes += _ambiguity_warnings(matrix, candidates, "data.matrix")
    if options.target_path:
        return sheet
    candidates = _matching_array_names(found, options.target, ("y", "b"), "data.target")
    target = next((name for name in candidates if len(sheet.rows) in found[name]().shape), candidates[0])
    sheet.target = _target_column(target, found[target](), sheet.rows)
    if (size := len(sheet.target.values)) != len(sheet.rows):
        hint = f" Try data.transpose={str(not options.transpose).lower()}." * (size == len(sheet.columns))
        raise UserError(f"{target} has {size} entries, but {matrix} has {len(sheet.rows)} rows.{hint}")
    sheet.notes += _ambiguity_warnings(target, candidates, "data.target")
    sheet.notes.append(f"The matrix is the array {matrix}, and the target is {target}.")
    return sheet


def _label_texts(labels: Any) -> list[str]:
    """Convert an array of labels to text. MATLAB keeps each label in an array of its own."""
    return ["".join(np.ravel(label).astype(str)).strip() for label in labels.ravel()]


def _checked_matrix(name: str, values: Any, options: ReadOptions, limit: int) -> Any:
    if not is_sparse(values):
        return real_array(name, values.T if options.transpose else values, 2)
    check_sparse_size(values.shape[0], values.shape[-1], values.nnz, limit)
    checked = checked_sparse_matrix(name, values, finite=False)
    return checked.T.tocsc() if options.transpose else checked


def target_rows(found: Any, options: ReadOptions, limit: int) -> list[list[str]]:
    """Write an array of targets as rows of text. Of named arrays, `data.target` picks one as the heading."""
    heading = []
    if isinstance(found, dict):
        usual = tuple(found) if len(found) == 1 else ("y", "b")
        name = _matching_array_names(found, options.target, usual, "data.target")[0]
        found, heading = found[name](), [[name]]
    if not is_sparse(found) and found.dtype.kind in "USO":
        return heading + [[word] for word in _label_texts(found)]
    _check_size(found.shape, limit)
    values = real_array("The target", found, 1 if found.ndim == 1 or 1 in found.shape else 2)
    return heading + [[repr(value) for value in row] for row in values.reshape(len(values), -1).tolist()]


def unlabelled_table(values: Any, transposed: bool = False) -> LabelledTable:
    rows, columns = (list(range(1, size + 1)) for size in values.shape)
    return LabelledTable(values, {}, None, rows, columns, transposed)
