"""Load P and y from a user's file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

from mpexp._internal.builtin import builtin
from mpexp._internal.errors import UserError
from mpexp._internal.file_reads import file_state
from mpexp.data.readers.build_table import build_table
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.read_file import read_table
from mpexp.data.readers.target_file import read_target
from mpexp.data.sized import FixedDataset
from mpexp.data.table import DataTable


@builtin
@dataclass(frozen=True, kw_only=True)
class File(FixedDataset, ReadOptions):
    path: str | None = None

    _path_keys = ("path", "target_path")
    # Keys that came after runs were first stored.
    _unsaid: ClassVar[dict[str, Any]] = {
        "target_path": None,
        "missing": "error",
        "categories": "error",
        "totals": None,
        "match": None,
        "ignore_rows": None,
    }

    def __post_init__(self) -> None:
        FixedDataset.__post_init__(self)
        ReadOptions.__post_init__(self)

    def _files(self) -> list[Path]:
        return [Path(path) for path in (self.path, self.target_path) if path]

    def table(self, limit: int) -> DataTable:
        if self.path is None:
            raise UserError("data=file needs a file: add data.path=my_table.csv.")
        paths = {
            key: Path(path) for key, path in (("path", self.path), ("target_path", self.target_path)) if path
        }
        versions = []
        for key, path in paths.items():
            with _naming_file_in_errors(key, path):
                versions.append(file_state(path))
        return _read_file(replace(self, n=None, d=None, standardize=False), limit, tuple(versions))


@contextmanager
def _naming_file_in_errors(key: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"Cannot read data.{key}={path}: {error.strerror or error}.") from None
    except UserError as error:
        raise UserError(f"{path.name}: {error}") from None


@lru_cache(maxsize=4)
def _read_file(file: File, limit: int, versions: object) -> DataTable:
    with _naming_file_in_errors("path", path := Path(str(file.path))):
        sheet = read_table(path, file, limit)
    target = sheet.target
    if file.target_path:
        with _naming_file_in_errors("target_path", other := Path(file.target_path)):
            target = read_target(other, sheet, file, limit)
    with _naming_file_in_errors("path", path):
        return build_table(sheet, target, file, limit)
