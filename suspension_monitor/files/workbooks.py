"""The rows of an .xlsx workbook, as the table reader takes them."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from .._errors import InputError
from .cells import Row, is_ambiguous, is_number, make_row, number
from .text import MEGABYTE, reading, require_file

_LAST_ROW = 1_048_576  # of any worksheet


def sheet_rows(path: Path, max_bytes: int) -> Iterator[Row]:
    """The rows of the one visible sheet that holds a table."""
    import openpyxl

    require_file(path, max_bytes)
    with reading(path, "an .xlsx workbook"):
        require_unpacked_size(path, max_bytes)
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as workbook:
            visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
            sheets = [sheet for sheet in visible if _holds_table(sheet)]
            if len(sheets) > 1:
                names = ", ".join(repr(sheet.title) for sheet in sheets[:10])
                raise InputError(f"several sheets hold numbers ({names}). Hide or remove all but one.")
            yield from _rows((sheets or visible)[0])


def require_unpacked_size(path: Path, max_bytes: int) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > max_bytes:
        raise InputError(
            f"unpacks to {size / MEGABYTE:.0f} MB; the limit is {max_bytes / MEGABYTE:.0f} MB. "
            "Export a part of it."
        )


def _holds_table(sheet: Any) -> bool:
    return sum(any(map(is_number, row.cells)) for row in islice(_rows(sheet), 1000)) > 1


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state too small a range, which would cut the table short
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > _LAST_ROW:
            raise InputError(f"has more than the {_LAST_ROW:,} rows that a sheet can hold. Save it as CSV.")
        row = make_row(line, map(_as_text, values))
        if row.cells:
            yield row


def _as_text(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    with_comma = None if is_ambiguous(value.strip()) else number(value.strip(), ",")
    return value if with_comma is None else repr(with_comma)
