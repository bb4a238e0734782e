"""Read Weka's ARFF format.

SciPy's reader drops values and refuses valid files. liac-arff cuts 2.7 to 2 under `integer`, and takes no
dates, tabs or comments after a row.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isnan, nan
from typing import BinaryIO

import numpy as np

from mpexp._internal.errors import UserError
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import CellGrid
from mpexp.data.readers.split_text import decode_lines
from mpexp.data.sizes import check_dense_size, check_sparse_size

TOKEN = re.compile(r"""'(?:\\.|[^'\\])*+'|"(?:\\.|[^"\\])*+"|%.*|[{},]|[^\s,{}%]+""")
NEEDS_TOKENS = re.compile(r"""['"%{}]""")
ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
NUMERIC = ("numeric", "real", "integer")

Lines = Iterator[tuple[int, str]]
Cell = tuple[float, str]  # a number, or NaN and a text; NaN alone is missing


def _tokenise(line: str) -> list[str]:
    return [token for token in TOKEN.findall(line) if not token.startswith("%")]


def _unquoted(token: str) -> str:
    if len(token) < 2 or token[0] not in "'\"" or token[-1] != token[0]:
        return token
    return re.sub(r"\\(.)", lambda match: ESCAPES.get(match[1], match[1]), token[1:-1])


def _between_commas(tokens: list[str]) -> list[list[str]]:
    groups: list[list[str]] = [[]]
    for token in tokens:
        if token == ",":
            groups.append([])
        else:
            groups[-1].append(token)
    return groups


def _split_values(tokens: list[str]) -> list[str]:
    """Split a row's tokens at commas, or else at spaces."""
    return [" ".join(group) for group in _between_commas(tokens) if group] if "," in tokens else tokens


def _parse_number(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


@dataclass
class ArffAttribute:
    name: str
    kind: str  # numeric, nominal or text
    levels: dict[str, Cell] = field(default_factory=dict)

    def cell(self, token: str) -> Cell:
        if token == "?":
            return nan, ""
        text = _unquoted(token)
        if self.kind == "text":
            return nan, text
        if self.kind == "nominal":
            if text not in self.levels:
                raise UserError(f"{text[:60]!r} is not among the levels that {self.name!r} declares.")
            return self.levels[text]
        if (number := _parse_number(text)) is None:
            raise UserError(f"{self.name!r} is declared numeric, but holds {text[:60]!r}.")
        return number, ""

    @property
    def default_cell(self) -> Cell:
        """The value that a sparse row means when it leaves this attribute out."""
        return {"numeric": (0.0, ""), "text": (nan, "")}.get(self.kind) or next(iter(self.levels.values()))


def _parse_levels(texts: list[str]) -> dict[str, Cell]:
    """Return the cell of each declared level: a number if all are distinct numbers, and otherwise text."""
    numbers = [number for number in map(_parse_number, texts) if number is not None and np.isfinite(number)]
    if len(set(numbers)) == len(texts):
        return {text: (number, "") for text, number in zip(texts, numbers, strict=True)}
    return {text: (nan, text or "''") for text in texts}


def _parse_attribute(tokens: list[str]) -> ArffAttribute:
    if len(tokens) < 2:
        raise UserError("An attribute needs a name and a type.")
    name, kind = _unquoted(tokens[0]), tokens[1].lower()
    if len(tokens) > 4 and (tokens[-3], tokens[-1]) == ("{", "}"):
        if _parse_number(tokens[-2]) != 1:
            raise UserError(
                f"{name!r} has the weight {tokens[-2]}, and attributes cannot be weighted. Remove the weight."
            )
        tokens = tokens[:-3]
    if kind == "{" and tokens[-1] == "}" and (levels := _split_values(tokens[2:-1])):
        return ArffAttribute(name, "nominal", _parse_levels([_unquoted(level) for level in levels]))
    if kind.startswith(NUMERIC):
        return ArffAttribute(name, "numeric")
    if kind in ("string", "date"):
        return ArffAttribute(name, "text")
    raise UserError(f"{name!r} has the type {' '.join(tokens[1:])[:60]}, which is not read.")


def _parse_header(lines: Lines) -> list[ArffAttribute]:
    """Parse the attributes, up to the line @data. Any other line is ignored."""
    attributes: list[ArffAttribute] = []
    for number, line in lines:
        keyword, *rest = _tokenise(line) or [""]
        try:
            if keyword.lower() == "@data" and attributes and not rest:
                return attributes
            if keyword.lower() == "@attribute":
                attributes.append(_parse_attribute(rest))
            elif keyword.lower().startswith("@data"):
                raise UserError("@data must follow the attributes, on a line of its own.")
        except UserError as error:
            raise UserError(f"Line {number}: {error}") from None
    raise UserError("This ARFF file has no line @data.")


def _without_weight(tokens: list[str]) -> list[str]:
    if len(tokens) < 4 or (tokens[-3], tokens[-1]) != ("{", "}"):
        return tokens
    if _parse_number(tokens[-2]) != 1:
        raise UserError(f"It has the weight {tokens[-2]}, and rows cannot be weighted. Remove the weights.")
    return tokens[:-4] if tokens[-4] == "," else tokens[:-3]


def _dense_row(line: str, width: int) -> list[str]:
    if not NEEDS_TOKENS.search(line) and len(plain := line.split(",")) == width:
        return [text.strip() for text in plain]
    tokens = _without_weight(_tokenise(line))
    values = _split_values(tokens)
    if len(values) < width:  # Weka takes commas and spaces alike, even in one row
        values = [token for token in tokens if token != ","]
    if len(values) != width:
        raise UserError(f"It has {len(values)} values, but {width} attributes are declared.")
    return values


def _sparse_row(line: str, width: int) -> dict[int, str]:
    tokens, found = _without_weight(_tokenise(line)), {}
    if tokens[-1] != "}":
        raise UserError("A sparse row must end with }.")
    for index, *value in filter(None, _between_commas(tokens[1:-1])):
        if not (index.isdecimal() and int(index) < width and len(value) == 1) or int(index) in found:
            pair = " ".join([index, *value])[:60]
            raise UserError(f"{pair!r} is not a new index from 0 to {width - 1}, with one value.")
        found[int(index)] = value[0]
    return found


def read_arff(file: BinaryIO, options: ReadOptions, limit: int) -> CellGrid:
    """Return the file's cells, under a header of its attributes' names."""
    from scipy.sparse import csr_array

    lines = decode_lines(file.read(), options.encoding)

    stripped = ((number, line.strip()) for number, line in enumerate(lines, start=1))
    filled = ((number, line) for number, line in stripped if line and not line.startswith("%"))
    attributes, rows = _parse_header(filled), list(filled)
    width, is_sparse = len(attributes), any(line.startswith("{") for _, line in rows)
    never_zero = [j for j, attribute in enumerate(attributes) if attribute.default_cell[0] != 0]
    check_dense_size(len(rows), (len(never_zero) if is_sparse else width) - 1, limit, "table")
    words = {(0, j): attribute.name for j, attribute in enumerate(attributes)}
    places, numbers = [np.zeros(0, np.int64)], [np.zeros(0)]  # by row, under an empty one for the names
    for i, (number, line) in enumerate(rows, start=1):
        try:
            if line.startswith("{"):
                cells = {j: attributes[j].default_cell for j in never_zero}
                cells |= {j: attributes[j].cell(text) for j, text in _sparse_row(line, width).items()}
            else:
                cells = {j: attributes[j].cell(text) for j, text in enumerate(_dense_row(line, width))}
        except UserError as error:
            raise UserError(f"Row {i} of the data, in line {number}: {error}") from None
        places.append(np.fromiter(cells, np.int64))
        numbers.append(np.array([value for value, _ in cells.values()]))
        words |= {(i, j): text for j, (value, text) in cells.items() if text and isnan(value)}
    starts = np.cumsum([0, *map(len, places)])
    values = csr_array((np.concatenate(numbers), np.concatenate(places), starts), (len(places), width))
    check_sparse_size(len(rows), width - 1, values.nnz - len(rows), limit)
    return CellGrid(
        values.tocsc() if is_sparse else values.toarray(),
        words,
        list(range(len(places))),
        has_header=True,
        nominal={j for j, attribute in enumerate(attributes) if attribute.kind == "nominal"},
    )
