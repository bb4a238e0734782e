"""Define the config keys that say how a file is to be read. docs/data.md explains each."""

from dataclasses import dataclass
from typing import Any

from mpexp._internal import checks
from mpexp._internal.errors import UserError

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    target: Any = None
    drop: Any = ()
    positive: Any = None
    transpose: bool = False
    header: bool | None = None
    index: bool | None = None
    skip_rows: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: Any = None
    matrix: str | None = None
    target_path: str | None = None
    missing: str = "error"
    categories: str = "error"
    totals: bool | None = None
    match: str | None = None
    ignore_rows: Any = None

    @property
    def ignored_rows(self) -> tuple[int, ...]:
        """The numbers of the rows that `data.ignore_rows` names."""
        given = self.ignore_rows
        return given if isinstance(given, tuple) else () if given is None else (given,)

    def __post_init__(self) -> None:
        several = isinstance(self.drop, list | tuple)
        object.__setattr__(
            self, "drop", tuple(self.drop) if several else () if self.drop is None else (self.drop,)
        )
        for key in "target", "positive", "sheet", "matrix", "encoding":
            checks.scalar(f"data.{key}", getattr(self, key))
        for name in self.drop:
            checks.scalar("Each entry of data.drop", name)
        if isinstance(self.ignore_rows, list):
            object.__setattr__(self, "ignore_rows", tuple(self.ignore_rows))
        for number in self.ignored_rows:
            checks.whole_number("Each entry of data.ignore_rows", number)
        checks.boolean("data.transpose", self.transpose)
        checks.whole_number("data.skip_rows", self.skip_rows, least=0)
        checks.one_of("data.missing", self.missing, ("error", "drop_rows"))
        checks.one_of("data.categories", self.categories, ("error", "one_hot"))
        for key, value in (
            ("data.header", self.header),
            ("data.index", self.index),
            ("data.totals", self.totals),
        ):
            if value is not None:
                checks.boolean(key, value)
        if self.delimiter is not None:
            checks.one_of("data.delimiter", self.delimiter, DELIMITERS)
        if self.match is not None:
            checks.one_of("data.match", self.match, ("name", "order"))
            if not self.target_path:
                raise UserError("data.match is about two files, so it needs data.target_path.")
        if self.decimal is not None:
            checks.one_of("data.decimal", self.decimal, ("point", "comma"))
