"""Collecting the rows of data below a table's header."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..._arrays import Floats, Integers
from ..._errors import InputError
from .cells import Row, holds_several, number
from .columns import Table
from .layout import Layout, is_direction_line
from .number_formats import Shown, shown_by, with_formats

MAX_WORDS = 10_000  # texts kept for each column


class Body:
    def __init__(self, layout: Layout, mark: str, row_word: str) -> None:
        self.layout, self.mark, self.row_word = layout, mark, row_word
        self.width = len(layout.headings)
        self.count = 0
        self.blocks: list[Floats] = []
        self.lines: list[Integers] = []
        self.words: dict[int, dict[int, str]] = {column: {} for column in range(self.width)}
        self.comments: list[Row] = []
        self.shown: list[set[Shown]] = [set() for _ in range(self.width)]

    def add_numbers(self, values: Floats, lines: Integers) -> None:
        self.blocks.append(values)
        self.lines.append(lines)
        self.count += len(values)

    def add_rows(self, rows: Iterable[Row]) -> None:
        values: list[float] = []
        lines: list[int] = []
        for row in rows:
            if row.is_comment or is_direction_line(row, self.width):
                if len(self.comments) < MAX_WORDS:
                    self.comments.append(row)
                continue
            for column, cell in enumerate(self._full_width(row)):
                value = number(cell, self.mark)
                if value is None and len(self.words[column]) < MAX_WORDS:
                    self.words[column][self.count + len(lines)] = cell
                values.append(math.nan if value is None else value)
            for shown, code in zip(self.shown, row.formats, strict=False):
                if code is not None:
                    shown.add(shown_by(code))
            lines.append(row.line)
        self.add_numbers(np.array(values).reshape(-1, self.width), np.array(lines, dtype=np.int64))

    def _full_width(self, row: Row) -> list[str]:
        count = len(row.cells)
        if count > self.width or (count < self.layout.min_cells and row.written != self.width):
            raise InputError(
                f"{self.row_word} {row.line}: expected {self.width} cells but found {count}, starting with "
                f"{row.cells[0][:40]!r}. Give the row one value for each column, or remove it."
            )
        return row.cells + [""] * (self.width - count)

    def table(self) -> Table:
        if not self.count:
            raise InputError("no rows of numbers were found. Check the file's quotes and separators.")
        columns = [
            np.concatenate([block[:, column] for block in self.blocks]) for column in range(self.width)
        ]
        notes = _texts(self.layout.notes)
        lines, has_title = np.concatenate(self.lines), self.layout.first_row > 0
        headings = list(map(with_formats, self.layout.headings, self.shown))
        table = Table(
            headings,
            columns,
            self.words,
            lines,
            self.row_word,
            has_title,
            notes,
            comments=_texts(self.comments),
        )
        _require_separate_numbers(table)
        return table


def _texts(rows: Iterable[Row]) -> tuple[tuple[int, str], ...]:
    return tuple((row.line, " ".join(row.cells)[:1000]) for row in rows)


def _require_separate_numbers(table: Table) -> None:
    """Refuse a table whose values are all arrays, each printed into one cell."""
    if sum(not np.isnan(column).all() for column in table.columns) < 2:
        for column, words in table.words.items():
            if 0 in words and all(map(holds_several, words.values())):
                table.numbers(column)
