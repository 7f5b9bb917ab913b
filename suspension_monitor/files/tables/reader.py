"""The one table reader: CSV, TSV, columns set apart by spaces, and .xlsx.

The top of the file decides the separator, the decimal mark and the header. The rest is read in blocks:
numpy parses a clean block, and any other is read cell by cell, with the same result.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..storage.text import MEGABYTE, about, read_text
from .adams import adams_table
from .body import Body
from .cells import (
    ONE_COLUMN,
    WHITESPACE,
    Row,
    decimal_mark,
    find_separator,
    groups_with_points,
    is_number,
    split_rows,
)
from .columns import Table
from .erd import erd_table
from .layout import find_layout
from .workbooks import sheet_rows

MAX_BYTES = 500 * MEGABYTE
MAX_ROWS = 20_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 100_000_000
_MAX_LINE = 1_000_000
_HEAD_ROWS = 1000
_BLOCK = 250_000  # characters


def read_table(path: Path) -> Table:
    with about(path):
        suffix = path.suffix.lower()
        if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
            raise InputError(f"{suffix} workbooks cannot be read. Save the sheet as .xlsx or CSV.")
        if suffix in (".xlsx", ".xlsm"):
            return _from_rows(sheet_rows(path, MAX_BYTES))
        return parse_table(read_text(path, MAX_BYTES, may_be_padded=True))


def parse_table(text: str) -> Table:
    line_count = text.count("\n")
    _require_size(line_count, 1)
    for read_format in (erd_table, adams_table):
        if (table := read_format(text)) is not None:
            return table
    head = _head(text)
    separator = find_separator(head)
    rows = list(split_rows(head, separator))
    if separator == "," and _is_one_column_of_decimals(rows):
        separator = ONE_COLUMN
        rows = list(split_rows(head, separator))
    layout = find_layout(rows, separator)
    _require_size(line_count, len(layout.headings))
    sample = [*rows[layout.first_row :], *split_rows(_later_lines(text, sum(map(len, head))), separator)]
    sample = [row for row in sample if not row.is_comment]
    mark = decimal_mark((cell for row in sample for cell in row.cells), separator)
    if separator != "," and groups_with_points(sample):
        mark = ","  # so that such cells are refused

    body = Body(layout, mark, "line")
    skipped = rows[layout.first_row - 1].line if layout.first_row else 0
    line = skipped + 1
    for block in _blocks(text, sum(len(text_line) + 1 for text_line in head[:skipped])):
        clean = _clean_block(block, separator, mark)
        count = block.count("\n") + 1
        if clean is not None and len(clean) == count and layout.min_cells <= clean.shape[1] == body.width:
            body.add_numbers(clean, np.arange(line, line + count))
        else:
            body.add_rows(split_rows(block.split("\n"), separator, line))
        line += count
    return body.table()


def _from_rows(rows: Iterator[Row]) -> Table:
    head = list(islice(rows, _HEAD_ROWS))
    layout = find_layout(head, "\t")
    _require_size(0, len(layout.headings))
    # A sheet's cells cannot shift, so a short row just has empty cells.
    body = Body(replace(layout, min_cells=0), ".", "row")
    rest = chain(head[layout.first_row :], rows)
    while block := list(islice(rest, _HEAD_ROWS)):
        body.add_rows(block)
        _require_size(body.count, body.width)
    return body.table()


def _require_size(rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"has {count:,} {what}; the limit is {limit:,}. Export a part of it.")


def _head(text: str) -> list[str]:
    """Whole lines from the top: enough for the notes, the header and some data."""
    lines: list[str] = []
    start = 0
    while start < len(text) and len(lines) < _HEAD_ROWS and (start < _BLOCK or len(lines) < 8):
        end = _line_end(text, start)
        lines.append(text[start:end])
        start = end + 1
    if not text or text.isspace():
        raise InputError("is empty. Give a table of numbers.")
    return lines


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    end = len(text) if end < 0 else end
    if end - start > _MAX_LINE:
        raise InputError(f"has a line of more than {_MAX_LINE:,} characters. Give one row for each sample.")
    return end


def _later_lines(text: str, start: int) -> list[str]:
    """The line of the next comma, for a table that opens with a long stretch of whole numbers."""
    comma = text.find(",", start + _HEAD_ROWS)
    begin = text.rfind("\n", 0, comma) + 1
    has_points = re.search(r"[0-9]\.[0-9]+\s*$", text[max(0, start - 200) : start], re.MULTILINE)
    return [] if comma < 0 or has_points else [text[begin : _line_end(text, begin)]]


def _is_one_column_of_decimals(rows: list[Row]) -> bool:
    """Whether rows such as 0,5 stand under a single name, or beside rows such as 1."""
    rows = [row for row in rows if not row.is_comment]
    is_data = [is_number(",".join(row.cells)) and "." not in row.cells[0] for row in rows]
    if True not in is_data:
        return False
    first = is_data.index(True)
    if not all(is_data[first:]):
        return False
    if first:
        return len(rows[first - 1].cells) == 1 and not any(map(is_number, rows[first - 1].cells))
    return any(re.fullmatch(r"-0,.*|.*,0[0-9]+", ",".join(row.cells)) for row in rows)


def _blocks(text: str, start: int) -> Iterator[str]:
    """Runs of whole lines, without the last line end."""
    stop = len(text) - text.endswith("\n")
    while start < stop:
        end = _line_end(text, min(start + _BLOCK, stop))
        for _ in range(10):  # keep a quoted cell with line breaks in one block
            if end >= stop or text.count('"', start, end) % 2 == 0:
                break
            end = _line_end(text, end + 1)
        yield text[start:end]
        start = end + 1


def _clean_block(block: str, separator: str, mark: str) -> Floats | None:
    if not block.isascii() or not block.strip():
        return None
    if mark == ",":
        if separator == "," or "." in block:
            return None
        block = block.replace(",", ".")
    delimiter = None if separator == WHITESPACE else ";" if separator == ONE_COLUMN else separator
    try:
        return np.loadtxt(block.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
