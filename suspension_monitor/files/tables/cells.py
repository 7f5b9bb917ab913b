"""Lines into cells, and cells into numbers."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError

WHITESPACE = " "
ONE_COLUMN = "\0"  # a separator that no text file holds
COMMENT_SIGNS = ("#", "%", "//")


def _plain(mark: str) -> re.Pattern[str]:
    digits = rf"[0-9]+(?:[{mark}][0-9]*)?" + (r"|\.[0-9]+" if mark == "." else "")
    return re.compile(rf"[+-]?(?:(?:{digits})(?:e[+-]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)


_PLAIN = {mark: _plain(mark) for mark in ".,"}
# Thousands separators are taken only where they cannot be a decimal mark.
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(?:(?:[{other}][0-9]{{3}})+[{mark}][0-9]+"
        rf"|(?:[ '\u2019\xa0\u202f][0-9]{{3}})+(?:[{mark}][0-9]+)?)"
    )
    for mark, other in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DASHES = "\u2212\u2010\u2011\u2012\u2013\u2014\u2015\u2043\u02d7\u2796\ufe58\ufe63\uff0d"
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
# Any dash is a minus, and D is Fortran's exponent.
_OTHER_SPELLINGS = str.maketrans(_DASHES + "dD", "-" * len(_DASHES) + "ee", _INVISIBLE)
# A number, perhaps spoilt: in brackets, with a unit, or after a sign from another code page.
_LIKE_A_NUMBER = re.compile(r"[\W\x80-\u017f]{0,4}\d")
_SEVERAL = re.compile(r"[\[({]?\s*[-+.\d][-+.\deE]*(?:[\s,;]+[-+.\d][-+.\deE]*)+\s*[\])}]?")
UNCALCULATED = "#UNCALCULATED!"  # stands for a workbook's formula with no saved value
AS_TEXT = "'"  # before a workbook's text that must not pass for a number
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_MISSING = re.compile(
    r"#?n/?a|null|none|missing|\?+|\*+|#[\u00a1\u00bf]?[\w/]+[!?]|#(?:nv|\w/\w)",  # in any language
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, with no empty ones at the end
    written: int = 0  # the number of cells with those empty ones
    formats: tuple[str | None, ...] = ()  # a workbook's number formats, where any shows a unit

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        if not first.startswith(COMMENT_SIGNS) or is_missing(first):
            return False
        # A spreadsheet shows ##### for a number that is too wide.
        return not (re.fullmatch("#{4,}", first) and self.cells[1:] and all(map(is_number, self.cells[1:])))


def number(cell: str, mark: str) -> float | None:
    """The double nearest to the cell, given the table's decimal mark; None if it is no number."""
    if not _PLAIN[mark].fullmatch(cell):
        if not any(map(str.isdigit, cell[:4])):
            return None
        cell = re.sub(r"^-\s", "-", cell.translate(_OTHER_SPELLINGS))
        if _GROUPED[mark].fullmatch(cell):
            cell = re.sub(rf"[^0-9+\-{mark}]", "", cell)
        elif not _PLAIN[mark].fullmatch(cell):
            return None
    return float(cell if mark == "." else cell.replace(",", "."))


def numbers_in(lines: Iterable[tuple[int, str]]) -> Floats:
    """All that these numbered lines hold, in a format that has decimal points."""
    values = []
    for at, line in lines:
        for word in line.replace(",", " ").split():
            if (value := number(word, ".")) is None:
                raise InputError(f"line {at}: {why_no_number(word)}")
            values.append(value)
    return np.array(values)


def with_plain_minus(text: str) -> str:
    return re.sub(f"[{_DASHES}]", "-", text)


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_like_a_number(cell: str) -> bool:
    return _LIKE_A_NUMBER.match(cell) is not None


def holds_several(cell: str) -> bool:
    return _SEVERAL.fullmatch(cell) is not None and not is_number(cell)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is like 1,234: a little over one, or over a thousand."""
    return _EITHER_WAY.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The table's one decimal mark. Cells that use the other are refused if they are ever needed."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    commas = [cell for cell in marked if number(cell, ",") is not None]
    if not all(map(is_ambiguous, commas)):
        return ","
    points = any(number(cell, ".") is not None for cell in marked)
    return "," if commas and separator == ";" and not points else "."


def groups_with_points(rows: list[Row]) -> bool:
    """Whether a column runs like 250, 1.200: no number format writes both of these as decimals."""
    if not all(is_ambiguous(cell) for row in rows for cell in row.cells if "." in cell and is_number(cell)):
        return False
    cells = [(column, cell) for row in rows for column, cell in enumerate(row.cells)]
    whole = {column for column, cell in cells if re.fullmatch("[+-]?[0-9]{1,3}", cell)}
    return any(
        column in whole and "." in cell and is_ambiguous(cell) and cell[-1] == "0" for column, cell in cells
    )


def why_no_number(cell: str) -> str:
    if not cell:
        return "the cell is empty. Fill it in, or remove the row."
    if cell == UNCALCULATED:
        return "the formula has no saved value. Open the workbook, recalculate it and save it."
    if is_ambiguous(cell.removeprefix(AS_TEXT)):
        cell = cell.removeprefix(AS_TEXT)
    shown = repr(cell[:40])
    if holds_several(cell):
        return f"{shown} holds several numbers. Give each its own column."
    if is_ambiguous(cell):
        decimal, whole = cell.replace(",", "."), re.sub("[.,]", "", cell)
        return (
            f"{shown} may hold a decimal mark or a thousands separator. Use decimal points and no "
            f"separators, as in {float(decimal):g} or {whole}."
        )
    if is_number(cell):
        return f"{shown} has another decimal mark than the rest of the table. Use the same one throughout."
    return f"{shown} is not a number. Correct it, or remove the row."


def make_row(line: int, cells: Iterable[str]) -> Row:
    trimmed = [cell.strip() for cell in cells]
    written = len(trimmed)
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, trimmed, written)


def split_rows(lines: list[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that hold anything, each with the number of the line on which it ends."""
    index = 0
    while index < len(lines):
        line = lines[index]
        index += 1
        if '"' not in line:
            cells = line.split(None if separator == WHITESPACE else separator)
        elif separator == WHITESPACE:
            cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
        else:
            extra = _continuation(line, lines[index : index + 10], separator)
            index += len(extra)
            try:
                cells = next(
                    csv.reader([" ".join([line, *extra])], delimiter=separator, skipinitialspace=True)
                )
            except csv.Error:
                raise InputError(f"line {first_line + index - 1}: a cell is too long. Shorten it.") from None
        row = make_row(first_line + index - 1, cells)
        if row.cells:
            yield row


def _continuation(line: str, following: list[str], separator: str) -> list[str]:
    """The further lines of a quoted cell with line breaks. A stray quote never swallows a row of data."""
    if line.count('"') % 2:
        for count, other in enumerate(following, 1):
            if any(is_number(cell.strip()) for cell in other.partition('"')[0].split(separator)[:-1]):
                break
            if other.count('"') % 2:
                return following[:count]
    return []


def _is_tabbed_header(line: str) -> bool:
    """The numbers in its names, as in "2 clicks", would speak for spaces as the separator."""
    cells = line.strip().split("\t")
    return len(cells) > 1 and all(re.search(r"[^\W\d]", cell) and not is_number(cell) for cell in cells)


def find_separator(lines: list[str]) -> str:
    """The separator that leaves the most text in cells that are numbers."""
    header = next((line for line in lines if line.strip()), "")
    lines = [line for line in lines if re.search("[0-9]", line) and not line.startswith(COMMENT_SIGNS)][-30:]
    lines = [line for line in lines if not _is_tabbed_header(line)] or lines

    def score(separator: str) -> int:
        rows = [row.cells for row in split_rows(lines, separator)]
        if separator == ONE_COLUMN:  # 0,5 counts as two cells; the header may overrule that
            rows = [cells for cells in rows if "," not in cells[0]]
        elif separator == WHITESPACE or 2 * sum(separator in line for line in lines) <= len(lines):
            rows = [cells for cells in rows if len(cells) > 1]
        return sum(len(re.sub("[ ,]", "", cell)) for cells in rows for cell in cells if is_number(cell))

    best = max(("\t", ";", ",", "|", WHITESPACE, ONE_COLUMN), key=score)
    if best == WHITESPACE and len(header.split()) == 1:  # 0,1 2 under time,y has two numbers in a cell
        for other in ";,":
            if other in header and all(line.count(other) == header.count(other) for line in lines):
                return other
    return best
