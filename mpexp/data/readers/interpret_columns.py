"""Decide what a column means when it is not all plain numbers: categories, classes or mistakes."""

import re
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats, Mask
from mpexp._internal.errors import WARNING, UserError
from mpexp.data.readers.labelled_table import LabelledTable, drop_advice, normalise_text
from mpexp.data.readers.numbers import ANY_NUMBER
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.parse_cells import MISSING, NO_VALUE

POSITIVE = ("yes", "y", "true", "t", "positive", "pos", "+")
LOGICAL = {"true": 1.0, "false": 0.0}
# A number with a currency, a percent sign, quotes or a unit.
DRESSED = re.compile(r"-?([$€£¥₹'<>~]? ?)[-+]?(?:\d[\d,.]*|\.\d+)( ?[%‰$€£¥₹']| [^\W\d]{1,4}|)")
MOST_LISTED = 20
# The keys that resolve a fault. Any other fault has to be corrected in the file.
DROP_ROWS, ONE_HOT = "data.missing=drop_rows", "data.categories=one_hot"
EFFECTS = {DROP_ROWS: "leave out the rows with missing cells", ONE_HOT: "make a column for each category"}
CORRECT = "Correct it in the file."


def _common_unit(words: Any) -> str | None:
    """Return the currency, percent sign or unit that most of these words have beside a number, if any."""
    matches = filter(None, map(DRESSED.fullmatch, words.tolist()))
    marks = Counter(mark for match in matches if (mark := match[1].strip() or match[2].strip()))
    return marks.most_common(1)[0][0] if 2 * marks.total() > words.size else None


def _categories(column: LabelledTable) -> Any:
    """Return a column's cells as categories. Letter case is ignored, unless the levels are declared."""
    cells = (column.cell(i, 0) for i in range(len(column.rows)))
    return np.array([cell if column.nominal else normalise_text(cell) for cell in cells])


class ColumnInterpreter:
    """Interprets one column after another, and collects their faults so that one error can list them all."""

    def __init__(self, options: ReadOptions, n: int, notes: list[str]) -> None:
        self.options, self.notes, self.missing = options, notes, np.zeros(n, bool)
        self.faults: list[str] = []
        self.mends: dict[str, None] = {}
        self.incomplete: list[Any] = []  # the features with missing cells, as `data.drop` would name them

    def _classify_cells(self, column: LabelledTable, is_target: bool) -> tuple[Floats, Any, Mask]:
        """Return a column's numbers, its words, and which of its cells are words."""
        values = column.values[:, 0].copy()
        words = np.array([normalise_text(column.words.get((i, 0), "")) for i in range(values.size)])
        missing = np.isnan(values) & np.isin(words, [""] if column.nominal else list(MISSING))
        if (words[missing] == "-").any() and self._is_dash_a_category(column, words, is_target):
            missing &= words != "-"
        if is_target and missing.all():
            raise UserError("The target's column is empty. Name the column that holds y, with data.target.")
        if missing.any() and self.options.missing == "error":
            self._report(column, missing, DROP_ROWS)
        if missing.any() and not is_target:
            self.incomplete.append(column.names[0] if column.names and column.names[0] else column.columns[0])
        self.missing |= missing
        if (unsaved := words == NO_VALUE).any():
            self._report(
                column,
                unsaved,
                "Open the workbook in a spreadsheet and save it, so that it holds the values.",
            )
        return values, words, (words != "") & ~missing & ~np.isinf(values) & ~unsaved

    def _is_dash_a_category(self, column: LabelledTable, words: Any, is_target: bool) -> bool:
        texts = words[~np.isin(words, list(MISSING))]
        others = set(texts.tolist())
        if texts.size <= np.isfinite(column.values).sum() or others <= LOGICAL.keys() or _common_unit(texts):
            return False
        if is_target:
            return len(others) == 1
        if any(word.startswith("+") for word in others):
            return True
        is_category = self.options.missing == "error"
        reading = "a category; with" if is_category else "missing; without"
        self.notes.append(f"{WARNING}{column.heading(0)}: '-' is {reading} data.missing=drop_rows it is not.")
        return is_category

    def _report(self, column: LabelledTable, bad: Mask, mend: str, aside: str = "") -> None:
        i = int(np.argmax(bad))
        cell = column.cell(i, 0)
        if np.isinf(column.values[i, 0]):
            fault = f"is infinite ({cell})"
        elif not cell or (normalise_text(cell) in MISSING and "data.missing" in mend):
            fault = f"is missing ({cell or 'empty or NaN'})"
        elif cell == NO_VALUE:
            fault = "holds a formula with no saved value"
        else:
            fault = f"holds the text {cell[:60]!r}, not a number"
        more = f", with {bad.sum() - 1} more like it" if bad.sum() > 1 else ""
        self.faults.append(f"{column.describe_cell(i, 0)} {fault}{more}{aside}.")
        self.mends[mend] = None

    def _report_unit(self, column: LabelledTable, is_word: Mask, mark: str) -> None:
        self._report(column, is_word, f"They would be numbers without the {mark}, so save them without it.")

    def feature(self, column: LabelledTable) -> Any:
        """Return a feature column as numbers, or as words if it holds categories."""
        values, words, is_word = self._classify_cells(column, is_target=False)
        is_one_hot = self.options.categories == "one_hot"
        mark = None if column.nominal else _common_unit(words[is_word])
        if is_word.any() and set(words[is_word]) <= LOGICAL.keys():
            values[is_word] = [LOGICAL[word] for word in words[is_word]]
        elif mark and 2 * np.unique(words[is_word]).size > is_word.sum():  # too many to be categories
            self._report_unit(column, is_word, mark)
        elif is_word.sum() > np.count_nonzero(np.isfinite(values)):
            if not is_one_hot:
                self._report(
                    column, is_word, ONE_HOT, f" (if they are quantities, remove the {mark})" if mark else ""
                )
            elif mark:
                self.notes.append(
                    f"{WARNING}{column.heading(0)} holds numbers with {mark}, taken as categories."
                )
            return _categories(column)
        elif is_word.any():
            self._report(column, is_word, CORRECT)
        elif column.nominal and not np.isin(values[np.isfinite(values)], (0, 1)).all():
            if is_one_hot:
                return _categories(column)
            self.notes.append(
                f"{WARNING}{column.heading(0)} is declared to hold categories, but is fitted as a quantity. "
                "data.categories=one_hot makes a column for each."
            )
        if np.isinf(values).any():
            self._report(column, np.isinf(values), CORRECT)
        return values

    def target(self, column: LabelledTable) -> Any:
        """Return the target column as numbers, or as words if it holds classes."""
        if column.nominal and np.unique(column.values[np.isfinite(column.values)]).size > 2:
            self.notes.append(
                f"{WARNING}The target is declared to hold categories, but is fitted as a quantity. "
                "data.target chooses another."
            )
        if not column.words and np.isfinite(column.values).all() and self.options.positive is None:
            return column.values[:, 0].copy()
        values, words, is_word = self._classify_cells(column, is_target=True)
        is_mostly_words = is_word.sum() > np.count_nonzero(np.isfinite(values) & ~is_word)
        as_classes = is_mostly_words or self.options.positive is not None
        mark = None if column.nominal else _common_unit(words[is_word])
        if mark and not (as_classes and np.unique(words[is_word]).size <= 2):
            self._report_unit(column, is_word, mark)
        elif (bad := np.isinf(values) | (is_word & np.isnan(values) & (not as_classes))).any():
            self._report(column, bad, CORRECT)
        return _categories(column) if as_classes else values

    def _remedy(self) -> str:
        """Advise keys if they resolve every fault, and otherwise say how to change the file."""
        by_hand = [mend for mend in self.mends if mend not in EFFECTS]
        if by_hand:
            return by_hand[0]
        return f"To {' and '.join(EFFECTS[mend] for mend in self.mends)}, add {' '.join(self.mends)}."

    def rows_to_keep(self) -> Mask:
        """Return which rows have no missing cell, or raise one error that lists every fault found."""
        if self.missing.all():
            advice = drop_advice([*self.options.drop, *self.incomplete])
            remedy = f"To leave out the columns that have one, add {advice}." if self.incomplete else CORRECT
            raise UserError(f"Every row has a missing cell. {remedy}")
        if self.faults:
            more = [f"And {len(self.faults) - MOST_LISTED} more."] if len(self.faults) > MOST_LISTED else []
            between = "\n  " if len(self.faults) > 1 else " "
            raise UserError(between.join([*self.faults[:MOST_LISTED], *more, self._remedy()]))
        if self.missing.any():
            self.notes.append(
                f"{self.missing.sum()} of {self.missing.size} rows have missing cells, and are dropped."
            )
        return ~self.missing


def _normalise_label(label: object) -> str:
    return normalise_text(label).strip("'")


def _positive_class_first(classes: list[str]) -> list[str]:
    """Put first the larger of two numbers, or else a word like yes, or else the first in the alphabet."""
    if all(ANY_NUMBER.fullmatch(_normalise_label(label)) and "," not in label for label in classes):
        with suppress(ValueError):
            return sorted(classes, key=lambda label: -float(_normalise_label(label)))
    return sorted(
        classes, key=lambda label: (_normalise_label(label) not in POSITIVE, normalise_text(label), label)
    )


def classes_to_signs(
    column: LabelledTable, words: Any, rows: Mask, positive: Any, notes: list[str]
) -> Floats:
    """Turn a target of two classes into ±1, and note which class is which."""
    labels, counts = words.tolist(), Counter(words[rows].tolist())
    if len(counts) != 2:
        rarest = labels.index(counts.most_common()[-1][0])
        some = ", ".join(repr(label[:30]) for label, _ in counts.most_common(4))
        raise UserError(
            f"A target of labels must have two classes, but this has {len(counts)}. "
            f"{column.describe_cell(rarest, 0)} "
            f"holds the rarest; the commonest are {some}. Keep two classes, or name another target."
        )
    plus, minus = _positive_class_first(list(counts))
    if positive is not None and (
        _normalise_label(positive) != _normalise_label(plus) or str(positive) == minus
    ):
        if _normalise_label(positive) != _normalise_label(minus):
            raise UserError(f"data.positive={positive} is neither class: they are {plus!r} and {minus!r}.")
        plus, minus = minus, plus
    shown = [column.cell(labels.index(label), 0) for label in (plus, minus)]
    notes.append(f"Classes: {shown[0]} is +1, {shown[1]} is −1.")
    return np.where(words == plus, 1.0, -1.0)
