"""Parse command-line words such as `data.d=10,50`, by Hydra's grammar with logspace and linspace."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import QuotedString
from hydra.errors import HydraException

from mpexp._internal import checks
from mpexp._internal.errors import UserError
from mpexp.config.catalog import Config, flatten

PATH_KEYS = ("data.path", "data.source.path", "data.target_path", "data.source.target_path", "init", "out")
SPACED = re.compile(r"\b(logspace|linspace)\(([^()]*)\)")


REMOVED = object()  # the value of ~key


@dataclass(frozen=True, eq=False)
class PythonValue:
    """A Python object given as the value of a key. `node` is what its YAML file would hold."""

    instance: Any
    node: Config
    words: list[str] = field(default_factory=list)  # for the keys in `changed`
    changed: list[str] = field(default_factory=list)
    on_file: bool = False  # whether its name is a YAML file's
    source: str = ""  # how it is written in Python


class SpacedValue(float):
    """A value from logspace or linspace: it is rounded where the key is a whole number."""

    whole_ends: bool


@dataclass(frozen=True)
class Override:
    """A config key, and the one or more values that it is given."""

    key: str
    count: int  # known before any value is made, so that a huge sweep is refused at once
    values: Callable[[], Iterable[Any]]
    prefix: str = ""  # + or ++, which add a key
    swept: bool = False

    @property
    def first(self) -> Any:
        return next(iter(self.values()))

    def split_dictionary(self) -> list["Override"]:
        """Split an override such as record={every:3} into one for each key, such as record.every=3."""
        if not isinstance(self.first, dict):
            return [self]
        entries = [
            flatten(value, f"{self.key}.") if isinstance(value, dict) else {} for value in self.values()
        ]
        if self.count == 1:
            return [single_override(key, value, self.prefix) for key, value in entries[0].items()]
        if any(len(entry) != 1 or entry.keys() != entries[0].keys() for entry in entries):
            raise UserError(f"{self.key}: sweep over its keys one by one, as in {self.key}.key=1,2.")
        (key,) = entries[0]
        return [Override(key, self.count, lambda: (entry[key] for entry in entries), self.prefix, True)]


def single_override(key: str, value: Any, prefix: str = "") -> Override:
    return Override(key, 1, lambda: [value], prefix)


def parse_override(word: str, parser: OverridesParser) -> Override:
    """Parse one command-line word of the form key=value."""
    left, equals, text = word.partition("=")
    key = left.lstrip("+")
    prefix = left[: len(left) - len(key)]
    if key.startswith("~"):
        return single_override(key[1:], REMOVED)
    if not equals:
        raise UserError(f"Cannot read {word!r}: a setting is written key=value, and key=null unsets one.")
    if key in ("algo", "data", "loss", "penalty") and ".py:" in text and not {"'", '"'} & set(text):
        names = text.split(",")  # a path may hold characters that Hydra refuses
        return Override(key, len(names), names.copy, prefix, swept=len(names) > 1)
    if key in PATH_KEYS and text and text != "null" and _is_bare_path(text):
        return single_override(key, text, prefix)
    if SPACED.search(text) and text[0] not in "'\"":
        pieces = re.findall(r"(?:[^,()]|\([^()]*\))+", text)
        parts = [
            _parse_spaced(key, piece.strip()) or parse_override(f"{key}={piece}", parser) for piece in pieces
        ]
        count = sum(part.count for part in parts)
        return Override(
            key, count, lambda: (value for part in parts for value in part.values()), prefix, True
        )
    try:
        override = parser.parse_overrides([word])[0]
    except HydraException as error:
        reason = str(error).splitlines()[0]
        raise UserError(
            f"Cannot read {word!r} ({reason}). To mean it as text, write \"{left}='{text}'\"."
        ) from None
    if not override.is_sweep_override():
        return single_override(key, override.value(), prefix)
    if override.is_interval_sweep():
        raise UserError(f"{word}: an interval has no grid. Use linspace(first,last,count).")
    sweep: Any = override.value()
    if override.is_range_sweep():
        count = math.ceil(round((sweep.stop - sweep.start) / sweep.step, 9)) if sweep.step else 0
    else:
        count = sum(1 for _ in override.sweep_iterator())
    if count <= 0:
        raise UserError(f"{word} has no values.")
    return Override(key, count, lambda: map(_unquoted, override.sweep_iterator()), prefix, True)


def _is_bare_path(text: str) -> bool:
    """Tell whether text is one path, whose accents, brackets and commas Hydra must not parse."""
    if text[0] in "'\"" or text.startswith("choice("):
        return False
    try:
        return "," not in text or Path(text).expanduser().exists()
    except OSError:  # too long for a name
        return False


def _unquoted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unquoted(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_unquoted(entry) for entry in value]
    return value.text if isinstance(value, QuotedString) else value


def _parse_spaced(key: str, text: str) -> Override | None:
    if not (match := SPACED.fullmatch(text)):
        return None
    try:
        first, last, size = map(float, match[2].split(","))
    except ValueError:
        raise UserError(f"{key}={text}: write {match[1]}(first,last,count), with three numbers.") from None
    count, logarithmic = checks.whole_number(f"The count in {text}", size), match[1] == "logspace"
    for end in first, last:
        checks.between(f"Each end of {text}", end, 0 if logarithmic else -math.inf)

    def at(i: int) -> SpacedValue:
        share = i / max(count - 1, 1)
        value = first * (last / first) ** share if logarithmic else first + (last - first) * share
        spaced = SpacedValue(f"{value:.14g}")  # so that a decade is 1e-3, not 0.0010000000000000002
        spaced.whole_ends = first.is_integer() and last.is_integer()
        return spaced

    return Override(key, count, lambda: map(at, range(count)))


def format_override(key: str, value: Any) -> str:
    """Return the command-line word that sets a key to this value."""
    return f"~{key}" if value is REMOVED else f"{key}={_format_value(value)}"


def _format_value(value: Any) -> str:
    if isinstance(value, PythonValue):
        return _format_value(value.node["name"]) if value.on_file else f"<{value.node['name']}>"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_format_value, value))}]"
    if isinstance(value, str):
        plain = re.fullmatch(r"[A-Za-z_/.][\w/.-]*(\.py:\w+)?", value, re.ASCII)
        keyword = value.lower() in ("null", "true", "false", "inf", "nan")
        return value if plain and not keyword else "'" + value.replace("'", r"\'") + "'"
    return "null" if value is None else str(value).lower()


def parse_selection(words: Iterable[str]) -> dict[str, list[Any]]:
    """Parse words that select stored runs into the values that each key may have."""
    parser, found = OverridesParser.create(), {}
    for axis in (axis for word in words for axis in parse_override(word, parser).split_dictionary()):
        if axis.key in found or axis.first is REMOVED:
            raise UserError(f"Select by {axis.key} once, as in {axis.key}=first,second.")
        checks.within_limit(f"The number of values of {axis.key}", axis.count, "points", 10**6)
        found[axis.key] = list(axis.values())
    return found
