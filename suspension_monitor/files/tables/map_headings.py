"""A damper's map that is headed by its settings: velocity, 0, 0.8, 1.6."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from .cells import is_number, number
from .columns import Table
from .headings import Heading, parse_heading
from .stroke_words import VELOCITY_WORDS
from .unit_words import measure, words_of

_UPRIGHT = (
    "Put the velocities in the first column, under 'velocity (m/s)', and head each column of forces with "
    "its setting."
)


def heads_a_map(cells: list[str]) -> bool:
    """Whether a row holds the velocity's name, and then only numbers."""
    return len(cells) > 2 and all(map(is_number, cells[1:])) and any(map(_is_velocity, _corner(cells[0])))


def corner_heading(heading: Heading) -> Heading:
    """The velocity's part of a heading such as "v (mm/s) \\ I (A)"."""
    parts = _corner(heading.text)
    return heading if len(parts) == 1 else replace(next(filter(_is_velocity, parts)), text=heading.text)


def _corner(cell: str) -> list[Heading]:
    return [parse_heading(part) for part in re.split(r"\\|(?<=[)\]]) ?/ ?", cell)]


def _is_velocity(heading: Heading) -> bool:
    words = map(str.casefold, words_of(heading.name))
    is_named = not VELOCITY_WORDS.isdisjoint(words) and not heading.text[:1].isdigit()
    return is_named or (measure(heading.unit) == "m/s" and not heading.text[:1].isdigit())


def _settings(table: Table) -> list[float]:
    """The numbers that head the columns after the first, if all do."""
    found = [number(heading.text.replace(",", "."), ".") for heading in table.headings[1:]]
    return [] if None in found or len(found) < 2 else [value for value in found if value is not None]


def require_upright_map(table: Table) -> None:
    """Refuse a map whose velocities run along its top, or whose corner does not say where they run."""
    settings = _settings(table)
    if settings and min(settings) < 0 < max(settings) and not np.nanmin(table.columns[0], initial=0) < 0:
        raise InputError(f"its header holds both signs, so the velocities seem to run along it. {_UPRIGHT}")
    is_unnamed = list(table.words.get(0, {})) == [0] and not table.words[0][0][:1].isdigit()
    top = [column[0] for column in table.columns[1:]]
    if is_unnamed and len(top) > 1 and np.isfinite(top).all() and not table.headings[-1].text:
        raise InputError(
            f"{table.place(0)} looks like the header of a map, but its first cell does not name the "
            f"velocity. {_UPRIGHT}"
        )


def require_named_map(table: Table, column: str | int | None) -> None:
    """Where one curve is read, `column` must say which of a map's."""
    require_upright_map(table)
    settings = _settings(table)
    if settings and column is None:
        listed = ", ".join(f"{value:.15g}" for value in settings)
        raise InputError(
            f"is a map, headed by its settings. Add setting = [{listed}], or pick one curve with "
            f'column = "{table.headings[1].text}".'
        )
    if isinstance(column, int) and column in settings and settings.index(column) + 2 != column:
        raise InputError(
            f"column = {column} may count the columns, or mean the one that is headed {column}. "
            f'Give the heading in quotes, as in column = "{table.headings[settings.index(column) + 1].text}".'
        )
