"""The user's own file."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from mpexp.base.errors import UserError
from mpexp.data.readers.formats import read_sheet
from mpexp.data.readers.options import Options
from mpexp.data.readers.sheet import to_table
from mpexp.data.table import Table, TableSource


@dataclass(frozen=True, kw_only=True)
class File(TableSource, Options):
    path: str | None = None

    def __post_init__(self) -> None:
        TableSource.__post_init__(self)
        Options.__post_init__(self)

    def table(self, limit: int) -> Table:
        if self.path is None:
            raise UserError("data=file needs a file: add data.path=my_table.csv.")
        path = Path(self.path)
        try:
            status = path.stat()
            whole = replace(self, n=None, d=None, standardize=False)
            return _read(path, whole, limit, (status.st_mtime_ns, status.st_size))
        except OSError as error:
            raise UserError(f"Cannot read data.path={path}: {error.strerror or error}.") from None
        except UserError as error:
            raise UserError(f"{path.name}: {error}") from None


@lru_cache(maxsize=4)
def _read(path: Path, options: Options, limit: int, version: tuple[int, int]) -> Table:
    return to_table(read_sheet(path, options, limit), options)
