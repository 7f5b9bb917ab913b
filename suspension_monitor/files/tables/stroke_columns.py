"""Columns that each hold one stroke of a damper's curve, as `Compression` and `Rebound` do."""

from __future__ import annotations

from typing import NamedTuple

from ..._errors import InputError, suggest
from ..._units import find_unit
from .axes import data_columns
from .columns import Table
from .curve_columns import (
    curve_columns,
    force_columns,
    is_force,
    is_velocity,
    label_of,
    require_no_other_quantity,
)
from .headings import matches
from .stroke_words import Stroke, named_stroke, other_words


class Columns(NamedTuple):
    velocity: int
    force: int


#: The columns of a whole curve; or those of its compression, and then those of its extension.
CurveColumns = tuple[Columns, ...]


def wanted_curve(table: Table, wanted: str | int | None, without: int | None = None) -> CurveColumns:
    """The curve that is wanted, or else the only one. A force column that is asked for is taken alone."""
    pairs = _stroke_pairs(table, without)
    names = [" ".join(_name(table, compression)) for compression, _ in pairs]
    if wanted is None and len(pairs) > 1:
        remedy = "Name each pair alike, as in 'soft bump' and 'soft rebound', and pick one with `column`."
        if all(names) and len(set(names)) == len(names):
            remedy = f"Pick one with `column`, or list their settings in `setting`. {suggest('', names)}"
        raise InputError(f"holds {len(pairs)} curves, each in a compression and a rebound column. {remedy}")
    if isinstance(wanted, str) and not named_stroke(wanted) and not matches(table.headings, wanted):
        pairs = [pair for pair, name in zip(pairs, names, strict=True) if name.split() == other_words(wanted)]
    elif wanted is not None:
        pairs = []
    if len(pairs) == 1:
        return _joined(table, pairs[0], without)
    return (Columns(*curve_columns(table, wanted, without)),)


def all_curves(table: Table) -> list[CurveColumns]:
    """From left to right."""
    pairs = _stroke_pairs(table, None)
    paired = {force for pair in pairs for force in pair}
    curves = [_joined(table, pair, None) for pair in pairs]
    curves += [(Columns(*columns),) for columns in force_columns(table) if columns[1] not in paired]
    return sorted(curves, key=lambda curve: curve[0].force)


def _joined(table: Table, pair: tuple[int, int], without: int | None) -> CurveColumns:
    units = [table.unit(force, "N") for force in pair]
    if None in units and set(units) - {None, find_unit("N")}:
        raise InputError(
            f"{table.label(pair[units.index(None)])} has no unit, but the other stroke's column has one. "
            "End both headings with their unit in brackets."
        )
    for force in pair:
        if not is_force(table, force):
            require_no_other_quantity(table, force, "force (N)")
    return tuple(Columns(*curve_columns(table, force + 1, without)) for force in pair)


def _name(table: Table, column: int) -> list[str]:
    return other_words(" ".join(label_of(table, column)))


def _stroke_pairs(table: Table, without: int | None) -> list[tuple[int, int]]:
    """Each compression force, with the extension force that is named like it."""
    columns = [column for column in data_columns(table) if column != without]
    strokes = {column: named_stroke(table.headings[column].text) for column in columns}
    forces = [column for column in columns if is_force(table, column)]
    if all(strokes[force] for force in forces):  # beside a whole curve's force, 'Rebound' may count clicks
        free = [column for column in columns if not is_velocity(table, column)]
        forces = [column for column in free if column in forces or not table.headings[column].measures("m")]
    compressions = [force for force in forces if strokes[force] == Stroke.COMPRESSION]
    extensions = [force for force in forces if strokes[force] == Stroke.EXTENSION]
    is_only_pair = len(compressions) == len(extensions) == 1

    def name(column: int) -> list[str]:
        # One damper's adjusters may differ, as in 'bump 5 clicks' and 'rebound 8 clicks'.
        return [word for word in _name(table, column) if not (is_only_pair and word[0].isdigit())]

    pairs = []
    for compression in compressions:
        if alike := [extension for extension in extensions if name(extension) == name(compression)]:
            pairs.append((compression, alike[0]))
            extensions.remove(alike[0])
    return pairs
