"""One curve of a damper, from its columns and rows: both strokes, positive in extension."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..._readings import ColumnRead
from ...vehicle.parts.damper import turned
from ..tables.axes import data_columns
from ..tables.columns import Table
from ..tables.stroke_columns import Columns, CurveColumns
from ..tables.stroke_words import Stroke
from .curve_rows import in_order, is_monotone, require_two_points
from .directions import direction_of
from .row_strokes import RowStrokes, require_every_stroke, row_strokes

_MIRRORED = "mirrored, as it holds one direction only, so compression and extension are alike"
_BLANKS = ("", "-")


class DamperCurve(NamedTuple):
    velocity: Floats
    force: Floats
    read: list[ColumnRead]  # with the file's own signs
    note: str  # which direction was taken, and why
    is_turned: bool = False  # its signs are not the file's


def damper_curve(table: Table, columns: CurveColumns, positive: Stroke | None) -> DamperCurve:
    """`positive` is what the user says of the file's signs."""
    if len(columns) == 2:
        halves = [(_rows_of_stroke(table, each), each) for each in columns]
        return _joined(halves, "their headings")
    (only,) = columns
    if len(data_columns(table)) > 2:
        table = table.without_blank_rows(only)
    velocity = table.numbers(only.velocity)
    require_two_points(velocity)
    labels = row_strokes(table, velocity)
    if velocity.min() < 0 < velocity.max():
        return _signed(table, only, labels, positive)
    for found in labels:
        require_every_stroke(table, velocity, found)
        if len(set(found.strokes[velocity != 0])) == 2:
            halves = [(table.only(found.strokes != stroke.opposite), only) for stroke in Stroke]
            return _joined(halves, found.source)
    velocity, force = _points(table, only)
    require_two_points(velocity)
    if velocity[0] < 0:
        velocity, force = turned(velocity, force)
    return DamperCurve(velocity, force, _describe(table, only), _MIRRORED)


def _signed(table: Table, columns: Columns, labels: list[RowStrokes], given: Stroke | None) -> DamperCurve:
    velocity, force = _points(table, columns)
    direction = direction_of(table, columns, labels, given)
    note = f"positive is {direction.positive.word}, {direction.reason}"
    if force[0] * force[-1] > 0 and any(found.strokes.any() for found in labels):  # its forces are magnitudes
        extension = direction.positive * table.numbers(columns.velocity)
        halves = [(table.only(stroke * extension >= 0), columns) for stroke in Stroke]
        return _joined(halves, labels[0].source)._replace(note=f"{note}; forces taken as magnitudes")
    if direction.negates_force:
        force = 0.0 - force
        note += "; the force counts the other way"
    is_turned = direction.positive == Stroke.COMPRESSION
    if is_turned:
        velocity, force = turned(velocity, force)
    return DamperCurve(velocity, force, _describe(table, columns), note, is_turned)


def _rows_of_stroke(table: Table, columns: Columns) -> Table:
    """Without the rows that only the other stroke fills. A gap among its own rows stays, and is refused."""
    table = table.without_blank_rows(columns)
    velocity = table.numbers(columns.velocity)
    words = table.words.get(columns.force, {})
    is_blank = np.array([words.get(row) in _BLANKS for row in range(len(table))], bool)
    filled = velocity[~is_blank]
    is_own = (filled.min(initial=np.inf) <= velocity) & (velocity <= filled.max(initial=-np.inf))
    if (filled < 0).any() and (filled > 0).any():
        is_idle = is_blank | (table.columns[columns.force] == 0)
        idle_signs = [sign for sign in (-1, 1) if is_idle[sign * velocity > 0].all()]
        if not idle_signs:
            raise InputError(
                f"{table.label(columns.force)} is named for one direction, but has forces at both positive "
                "and negative velocities. Keep those of its own direction, or rename it."
            )
        is_own &= (idle_signs[0] * velocity <= 0) & ~(is_blank & (velocity == 0))
    return table.only(is_own)


def _joined(halves: list[tuple[Table, Columns]], source: str) -> DamperCurve:
    """From the rows of compression and those of extension, each signed or as magnitudes."""
    speed_in, force_in = _magnitudes(*halves[0], Stroke.COMPRESSION)
    speed_out, force_out = _magnitudes(*halves[1], Stroke.EXTENSION)
    velocity, force = turned(speed_in, force_in)
    if speed_in[0] == speed_out[0] == 0:
        if force[-1] != force_out[0]:
            raise InputError(
                f"at rest, its force jumps from {force[-1]:g} N in compression to {force_out[0]:g} N in "
                "extension, and there is no proof for a force that jumps with the state. Give those forces "
                "at a small velocity in place of 0."
            )
        velocity = velocity[:-1]
        force = force[:-1]
    read = [
        described
        for stroke, (table, columns) in zip(Stroke, halves, strict=True)
        for described in _describe(table, columns, f"{stroke.word} ")
    ]
    note = f"compression and extension joined into one curve by {source}, whatever their signs"
    return DamperCurve(np.r_[velocity, speed_out], np.r_[force, force_out], read, note)


def _magnitudes(table: Table, columns: Columns, stroke: Stroke) -> tuple[Floats, Floats]:
    """Rising speeds, and the forces that resist them. Near rest a gas force may leave one negative."""
    velocity, force = _points(table, columns)
    if not velocity.any():
        raise InputError(f"{table.label(columns.force)} has no force in {stroke.word}. Give at least one.")
    if velocity[0] < 0:
        velocity, force = turned(velocity, force)
    if force[-1] < 0:
        force = 0.0 - force
    if force[-1] < force[0]:
        raise InputError(
            f"in {stroke.word}, {table.label(columns.force)} falls in size from {abs(force[0]):g} to "
            f"{force[-1]:g} N as the speed rises, so its sign is in doubt. Take off any gas force or preload."
        )
    return velocity, force


def _points(table: Table, columns: Columns) -> tuple[Floats, Floats]:
    velocity = table.in_si(columns.velocity, "m/s")
    _require_one_curve(table, velocity, columns)
    return in_order(table, velocity, table.in_si(columns.force, "N"))


def _require_one_curve(table: Table, velocity: Floats, columns: Columns) -> None:
    """Refuse curves below one another that only a number, such as a valve's current, tells apart."""
    if is_monotone(velocity):
        return
    for column in set(table.numeric_columns()) - set(columns):
        values = table.columns[column]
        runs = np.split(velocity, np.flatnonzero(values[1:] != values[:-1]) + 1)
        overlap = max(run.min() for run in runs) < min(run.max() for run in runs)
        are_loops = all(len(run) > 20 and not is_monotone(run) for run in runs)  # numbered cycles
        if len(runs) == len(np.unique(values)) > 1 and overlap and not are_loops:
            raise InputError(
                f"holds a curve for each number in {table.label(column)}. "
                "To read them as a map, name that column in `setting`. Or label them with words and pick "
                "one with `column`, or keep one."
            )


def _describe(table: Table, columns: Columns, stroke: str = "") -> list[ColumnRead]:
    return [
        table.describe(column, f"{stroke}{quantity}", table.in_si(column, unit), unit)
        for column, quantity, unit in zip(columns, ("velocity", "force"), ("m/s", "N"), strict=True)
    ]
