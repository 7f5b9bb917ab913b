"""Finding the title, the header, the units and the first row of data at the top of a table."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, zip_longest

from ..._errors import InputError
from ..._units import find_unit
from .cells import ONE_COLUMN, WHITESPACE, Row, is_like_a_number, is_missing, is_number
from .headings import DISTANCE_NAMES, TIME_NAMES, Heading, first_match, parse_heading
from .map_headings import corner_heading, heads_a_map
from .sign_statements import statements_in
from .stroke_words import FORCE_WORDS, VELOCITY_WORDS, bare_stroke, strokes_in, unit_beside_strokes
from .unit_words import measure, words_of

_QUANTITIES = {*TIME_NAMES, *DISTANCE_NAMES, *VELOCITY_WORDS, *FORCE_WORDS}
_QUANTITIES |= {"x", "y", "z", "height", "elevation", "deflection", "displacement", "position", "travel"}


@dataclass(frozen=True)
class Layout:
    headings: list[Heading]  # one for each column; empty ones where there is no header
    first_row: int  # index of the first row of data among the rows examined
    min_cells: int  # a shorter row has lost a cell, so its columns may have shifted
    notes: tuple[Row, ...] = ()  # the rows above the data that are no part of the header


def find_layout(rows: list[Row], separator: str) -> Layout:
    typical = _typical_rows(rows)
    width = Counter(len(row.cells) for row in typical).most_common(1)[0][0]
    counts = Counter(index for row in typical for index, cell in enumerate(row.cells) if is_number(cell))
    numeric = sorted(index for index, count in counts.items() if 2 * count > max(counts.values()))
    first_row = _first_data_row(rows, numeric, width)
    _require_one_table(rows[:first_row])
    used: list[Row] = []
    if _numbers_the_columns(rows[first_row : first_row + 2]):
        headings = [Heading("", ""), *map(parse_heading, rows[first_row].cells[1:])]
        first_row += 1
    else:
        headings, used = _headings(rows[:first_row], width, separator)
    if used and heads_a_map(used[0].cells):
        headings[0] = corner_heading(headings[0])
    notes = tuple(row for row in rows[:first_row] if row not in used)
    banner = next((row for row in notes if _names_strokes(row, headings)), None)
    if used and banner and separator != WHITESPACE:
        headings = _under_strokes(headings, banner)
        notes = tuple(row for row in notes if row is not banner)
    return Layout(headings, first_row, width if separator == WHITESPACE else numeric[-1] + 1, notes)


def _names_strokes(row: Row, headings: list[Heading]) -> bool:
    """Whether it is a second row of the header, as Compression,,Rebound is above v,F,v,F."""
    strokes = {bare_stroke(cell) for cell in row.cells if cell}
    below = {heading.name for heading, cell in zip(headings, row.cells, strict=False) if cell}
    return len(strokes) == 2 and None not in strokes and len(below) == 1 and len(row.cells) <= len(headings)


def _under_strokes(headings: list[Heading], banner: Row) -> list[Heading]:
    """A merged cell holds its text in the first of its columns."""
    named = []
    stroke = ""
    for heading, cell in zip(headings, banner.cells + [""] * len(headings), strict=False):
        stroke = cell or stroke
        text = f"{stroke} {heading.text}".strip()
        named.append(replace(heading, text=text, name=f"{stroke} {heading.name}".strip()))
    return named


def _numbers_the_columns(top: list[Row]) -> bool:
    """pandas heads a frame without names ,0,1 and numbers its rows."""
    names = top[0].cells
    return len(top) > 1 and names == ["", *map(str, range(len(names) - 1))] and top[1].cells[0] == "0"


def _typical_rows(rows: list[Row]) -> list[Row]:
    """The last run of rows that hold numbers: past any notes at the top, which may hold numbers too."""
    kept = (row for row in rows if not row.is_comment)
    runs = [
        list(run) for numeric, run in groupby(kept, lambda row: any(map(is_number, row.cells))) if numeric
    ]
    if not runs:
        raise InputError(
            "no rows of numbers were found. Save the table as CSV, with one number in each cell."
        )
    return next((run for run in reversed(runs) if len(run) > 1), runs[-1])[-30:]


def _first_data_row(rows: list[Row], numeric: list[int], width: int) -> int:
    def cells(row: Row) -> list[str]:
        return [] if row.is_comment else [row.cells[index] for index in numeric if index < len(row.cells)]

    counts = [sum(map(is_number, cells(row))) for row in rows]
    first = counts.index(max(counts))
    # A damaged row just above is data too. It must be refused later, not dropped as a title.
    is_adjacent = True
    for index in reversed(range(first)):
        row, found = rows[index], cells(rows[index])
        if found and _is_header_with_digits(row, found, width):
            break
        spoilt = [cell for cell in found if cell and not is_missing(cell)]
        looks_numeric = len(found) == len(numeric) and any(found) and all(map(is_like_a_number, spoilt))
        has_number = counts[index] and (len(row.cells) <= width or is_number(row.cells[0]))
        is_damaged = has_number or _is_all_figures(row) or (found and all(map(is_missing, found)))
        if looks_numeric or (is_adjacent and is_damaged):
            first = index
        elif not row.is_comment:
            if len(row.cells) >= width:
                break
            is_adjacent = False  # a word such as "rebound" may stand between rows of data
    return first


def _is_header_with_digits(row: Row, found: list[str], width: int) -> bool:
    """`found` are its cells above the columns of numbers."""
    if heads_a_map(row.cells):
        return len(row.cells) >= width and found[0] == row.cells[0]
    return not any(map(is_number, found)) and any(map(_is_name_with_a_number, found))


def _is_name_with_a_number(cell: str) -> bool:
    """Whether it is a heading such as "2 clicks v (m/s)", and no spoilt number such as "2 m/s"."""
    match = re.fullmatch(r"\W{0,4}\d[\d.,]*(.*)", cell)
    if match is None or measure(match[1].strip(" ()[]")) is not None:
        return False
    words = [word.casefold() for word in words_of(match[1])]
    is_ordinal = re.match(r"(?:st|nd|rd|th)\b|_[^\W\d]", match[1])
    has_own_unit = re.search(r"\w\W*[(\[]", match[1]) and find_unit(parse_heading(cell).unit)
    return bool(is_ordinal or has_own_unit or _QUANTITIES.intersection(words) or strokes_in(cell))


def _is_all_figures(row: Row) -> bool:
    text = re.sub(r"(?<=[0-9.])[eE](?=\W?[0-9])", "", " ".join(row.cells))
    has_no_words = any(map(str.isdigit, text)) and not any(map(str.isalpha, text))
    return has_no_words and max(row.written, len(row.cells)) > 1 and not row.is_comment


def _require_one_table(above: list[Row]) -> None:
    """A narrower table further up would otherwise pass for notes."""
    for pair in pairwise(above):
        if all(len(row.cells) > 1 and all(map(is_number, row.cells)) for row in pair):
            raise InputError(
                f"line {pair[0].line}: there are rows of numbers above the table. "
                "Keep one table in the file, or start these lines with #."
            )


def _headings(above: list[Row], width: int, separator: str) -> tuple[list[Heading], list[Row]]:
    """The headings, and the rows that they come from."""
    above = [row for row in above if not re.fullmatch(r"[-=_#%*+| ]{3,}", "".join(row.cells))]
    above = [row for row in above if not (is_direction_line(row, width) or _only_states_a_sign(row))]
    for pair in reversed(list(pairwise(above[-4:]))):  # descriptions may follow the units
        names, units = (_names(row, width, separator) for row in pair)
        if len(names) >= max(width, len(units)) and _is_unit_row(units, names):
            return [parse_heading(*both) for both in zip_longest(names, units, fillvalue="")], list(pair)

    # A comment counts as the header only where no ordinary row could be one.
    plain = [row for row in above if not row.is_comment]
    if plain and len(plain[-1].cells) >= width and (separator != WHITESPACE or not _fits(above[-1], width)):
        above = plain
    names = _names(above[-1], width, separator) if above else []
    if len(names) < width or (separator == WHITESPACE and len(names) > width):
        is_prose = separator == WHITESPACE or (above and above[-1].is_comment) or len(names) < 2
        if not is_prose or any(_states_a_scale(parse_heading(name)) for name in names):
            remedy = " Numbers with decimal commas need semicolons between them." if separator == "," else ""
            raise InputError(
                f"line {above[-1].line}: the header has {len(names)} names but the rows have {width} cells. "
                f"Give each column one name.{remedy}"
            )
        return [Heading("", "")] * width, []
    return [parse_heading(name) for name in names], above[-1:]


def is_direction_line(row: Row, width: int) -> bool:
    """Whether a line of a damper's table, without a comment sign, only names a stroke or says its sign."""
    if width == 1 or len(row.cells) > 1 or is_like_a_number(row.cells[0]):
        return False
    text = row.cells[0]
    return bool(bare_stroke(text) or (strokes_in(text) and statements_in(text)))


def _only_states_a_sign(row: Row) -> bool:
    """A note such as "bump positive" may have as many words as the table has columns."""
    text = " ".join(row.cells)
    statements = statements_in(text)
    if not statements or (len(row.cells) > 1 and any(map(statements_in, row.cells))):
        return False
    words = {word.casefold() for word in words_of(text)}
    has_unit = any(map(measure, words - _QUANTITIES - {"in"}))
    is_plain = any(statement.positive for statement in statements)
    return not has_unit and (is_plain or _QUANTITIES.isdisjoint(words))


def _fits(row: Row, width: int) -> bool:
    return len(_names(row, width, WHITESPACE)) == width


def _states_a_scale(heading: Heading) -> bool:
    """Whether passing over these words as a title would lose a unit such as mm."""
    unit = find_unit(heading.unit)
    return (
        unit is not None
        and unit.ratio != 1
        and not any(map(str.isdigit, heading.name))
        and (not heading.is_suffix or heading.unit in ("mm", "cm", "ms"))
    )


def _names(row: Row, width: int, separator: str) -> list[str]:
    cells = list(row.cells)
    if 1 < len(cells) == width - 1 and row.written == width:
        cells.append("")  # the last column has no name
    if row.is_comment:
        cells[0] = cells[0].lstrip("#%/ ")
        if separator == WHITESPACE and not cells[0]:
            del cells[0]
        elif len(cells) == 1 and width > 1 and separator != ONE_COLUMN:
            # numpy.savetxt writes its header as typed, whatever the separator.
            cells, separator = cells[0].replace(",", " ").split(), WHITESPACE
    if separator != WHITESPACE or len(cells) == width:
        return cells
    names: list[str] = []
    for word in cells:
        is_unit = word[:1] in ("(", "[", "{", "<", "/") or find_unit(word) is not None
        if names and is_unit and (names[-1].endswith((" in", "/")) or not parse_heading(names[-1]).unit):
            names[-1] += f" {word}"
        else:
            names.append(word.rstrip(","))
    return names


def _is_unit_row(cells: list[str], names: list[str]) -> bool:
    cells = [unit_beside_strokes(cell) if strokes_in(cell) else cell for cell in cells]
    is_unit = [cell[0] in "([{<-" or find_unit(cell) is not None for cell in cells if cell]
    if 2 * sum(is_unit) > len(is_unit):
        return True
    is_axis = first_match([parse_heading(names[0])], (*TIME_NAMES, *DISTANCE_NAMES, "x", "s"))
    return bool(is_axis) and any(is_unit[:1])
