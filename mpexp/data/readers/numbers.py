"""Parse numbers as people write them, with a decimal point or comma and perhaps a thousands separator."""

import re
from collections.abc import Callable, Iterable
from math import nan

from mpexp._internal.errors import UserError

ANY_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+)*\.?|[.,]\d+)([eE][-+−]?\d+)?")
GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([, '’\xa0\u202f]\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([. '’\xa0\u202f]\d{3})+(,\d*)?"),
}


def detect_decimal_mark(rows: Iterable[tuple[int, list[str]]], delimiter: str) -> str:
    """Return "." or ",", judging by the first number that can be read in only one way."""
    doubtful = None
    for number, cells in rows:
        for cell in map(str.strip, cells):
            if ("," in cell or "." in cell) and ANY_NUMBER.fullmatch(cell):
                mark = "," if cell.rfind(",") > cell.rfind(".") else "."
                if not GROUPED[mark].fullmatch(cell.replace("−", "-")):
                    return mark
                # Semicolons come from the countries in which 1.234 may be a thousand and more.
                if mark == "," or delimiter == ";":
                    doubtful = doubtful or (number, cell)
    if doubtful:
        raise UserError(
            f"In row {doubtful[0]}, {doubtful[1]!r} could hold decimals or thousands. "
            "Name the decimal mark: data.decimal=comma or data.decimal=point."
        )
    return "."


def number_parser(mark: str) -> Callable[[str], float]:
    """Return a function that parses a cell with this decimal mark, and gives NaN if it is no number."""
    other = "," if mark == "." else "."

    def parse(cell: str) -> float:
        cell = cell.replace("−", "-")
        try:
            if other in cell or "_" in cell:
                raise ValueError
            return float(cell.replace(mark, "."))
        except ValueError:
            if GROUPED[other].fullmatch(cell):
                return float(re.sub(rf"[^-\d{mark}]", "", cell).replace(mark, "."))
            return nan

    return parse
