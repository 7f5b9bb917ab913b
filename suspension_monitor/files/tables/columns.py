"""A table in memory. A bad cell is an error only when its column is asked for."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..._arrays import Floats, Integers
from ..._errors import InputError
from ..._readings import ColumnRead
from ..._units import Unit, unit_of
from .cells import is_like_a_number, is_missing, why_no_number
from .headings import Heading
from .unit_words import scales_in_prose


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    columns: list[Floats]  # NaN where a cell holds no number
    words: dict[int, dict[int, str]] = field(default_factory=dict)  # column -> row -> text of such cells
    lines: Integers | None = None  # where each row stands in the file
    row_word: str = "sample"
    has_title: bool = False
    notes: tuple[tuple[int, str], ...] = ()  # the line and text of titles and comments above the data
    format: str = ""  # where it is not a plain table
    comments: tuple[tuple[int, str], ...] = ()  # the same as `notes`, among and below the data

    def __len__(self) -> int:
        return len(self.columns[0])

    def place(self, row: int) -> str:
        return f"{self.row_word} {row + 1 if self.lines is None else self.lines[row]}"

    def label(self, column: int) -> str:
        text = self.headings[column].text
        return f"column {text!r}" if text else f"column {column + 1}"

    def numeric_columns(self) -> list[int]:
        """The columns that are meant to hold numbers, even spoilt ones, as opposed to notes or margins."""
        return [index for index in range(len(self.columns)) if self._is_numeric(index)]

    def _is_numeric(self, column: int) -> bool:
        words = [word for word in self.words.get(column, {}).values() if word and not is_missing(word)]
        if not np.isnan(self.columns[column]).all():
            return True
        if words:
            return all(map(is_like_a_number, words))
        name = self.headings[column].text
        return bool(name) and not re.search("note|comment|remark|event|mark", name, re.IGNORECASE)

    def unit(self, column: int, si: str | None) -> Unit | None:
        try:
            unit = self.headings[column].unit_for(si)
        except InputError as error:
            raise InputError(f"{self.label(column)}: {error.problem}") from None
        for line, note in self.notes if unit is None else ():
            for spelling, noted in scales_in_prose(note):
                if noted.si == si or (si is None and noted.si != "s"):
                    raise InputError(
                        f"{self.row_word} {line} speaks of {spelling}, but {self.label(column)} has none. "
                        f"End its heading with its unit in brackets, such as ({spelling}) or ({noted.si})."
                    )
        return unit

    def with_unit(self, column: int, unit: str | None, si: str | None, key: str) -> Table:
        """The table with the unit that the setting `key` gives a column. Its heading must agree."""
        if unit is None:
            return self
        heading, headings = self.headings[column], list(self.headings)
        try:
            stated = heading.unit_for(si)
        except InputError:
            stated = None  # the heading's words are no unit that we know, and the user has explained them
        if stated not in (None, unit_of(unit, si)):
            raise InputError(
                f"{self.label(column)} is in {heading.unit}, but `{key}` says {unit}. Correct one of them."
            )
        headings[column] = Heading(heading.text, heading.name, unit)
        return replace(self, headings=headings)

    def without_blank_rows(self, columns: tuple[int, ...]) -> Table:
        """The table without the rows that are empty in all of these columns, and so are another curve's."""
        cells = [self.words.get(column, {}) for column in columns]
        is_filled = [any(words.get(row) != "" for words in cells) for row in range(len(self))]
        return self.only(np.array(is_filled, bool))

    def only(self, rows: np.ndarray) -> Table:
        """The table with just these rows, given by a mask or by their indices."""
        kept = np.arange(len(self))[rows].tolist()
        words = {
            column: {new: texts[old] for new, old in enumerate(kept if texts else ()) if old in texts}
            for column, texts in self.words.items()
        }
        lines = np.arange(1, len(self) + 1) if self.lines is None else self.lines
        return replace(
            self, columns=[values[kept] for values in self.columns], words=words, lines=lines[kept]
        )

    def numbers(self, column: int, unit: Unit | None = None) -> Floats:
        """The column, all finite, converted from `unit` to SI."""
        with np.errstate(over="ignore"):
            values = self.columns[column] if unit is None else unit.to_si(self.columns[column])
        finite = np.isfinite(values)
        if not finite.all():
            row = int(finite.argmin())
            word = self.words.get(column, {}).get(row)
            not_finite = (
                f"{'NaN' if np.isnan(values[row]) else 'infinity'} cannot be used. Give a finite number."
            )
            cause = not_finite if word is None else why_no_number(word)
            raise InputError(f"{self.place(row)}, {self.label(column)}: {cause}")
        return values

    def in_si(self, column: int, si: str | None) -> Floats:
        return self.numbers(column, self.unit(column, si))

    def describe(self, column: int, quantity: str, values: Floats, si: str | None) -> ColumnRead:
        """For `record`: the `values`, in SI, came from this column and were taken for `quantity`."""
        unit = self.unit(column, si)
        stated = self.headings[column].unit if unit else None
        return ColumnRead.of(quantity, self.label(column), values, unit.si if unit else si or "", stated)

    def axis(self, column: int, si: str, what: str, may_repeat: bool = False) -> Floats:
        """A column of times or distances in SI: two or more, and in order."""
        values = self.in_si(column, si)
        self.require_rising(column, values, what, may_repeat)
        return values

    def require_rising(self, column: int, values: Floats, what: str, may_repeat: bool = False) -> None:
        if len(values) < 2:
            raise InputError("there are fewer than two rows of numbers. Give at least two.")
        wrong = values[1:] < values[:-1] if may_repeat else values[1:] <= values[:-1]
        if wrong.any():
            row = int(wrong.argmax()) + 1
            before, after = (float(value) for value in self.columns[column][row - 1 : row + 1])
            fault = (
                f"repeats at {after!r}"
                if after == before
                else f"runs backwards, from {before!r} to {after!r}"
            )
            raise InputError(
                f"{self.place(row)}, {self.label(column)}: {what} {fault}. It must rise from row to row."
            )
