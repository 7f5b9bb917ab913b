"""Which columns of a table hold a force, and the velocity or deflection that it goes with."""

from __future__ import annotations

import re

import numpy as np

from ..._errors import InputError
from .axes import counts_rows, data_columns
from .columns import Table
from .headings import TIME_NAMES, choose, matches, name_key
from .stroke_words import FORCE_WORDS, VELOCITY_WORDS, named_stroke
from .unit_words import measure, words_of

_LENGTH = re.compile("deflection|compression|displacement|disp$|penetration|travel|stroke|weg$")
_NEITHER = re.compile(
    "displacement|disp$|deflection|travel|stroke|position|pos$|distance|length|weg$|frequency|acceleration"
    "|current|temperature|coefficient|stiffness|power"
)
# Beside a force, x is the usual letter for a displacement; x_dot, x' and dx/dt are its rate.
_POSITION = re.compile(
    r"(?i)(?:[xyzsd]|delta|[\u03b4\u0394][xyzs]?)[0-9]*(?:[ _](?!.*(?:dot|rate|punkt))\w+)?"
)


def curve_columns(table: Table, wanted: str | int | None, without: int | None = None) -> tuple[int, int]:
    """The force column that is wanted, or else the only one, and before it the velocity that goes with it."""
    columns = [column for column in data_columns(table) if column != without]
    if len(columns) < 2:
        raise InputError("has only one column of numbers. Give a velocity and a force column.")
    forces = [column for column in columns if is_force(table, column)]
    named = [column for column in columns if column not in forces and is_velocity(table, column)]
    speeds = named or [_unnamed_velocity(table, columns, forces)]
    force = _force(table, forces or [column for column in columns if column not in speeds], wanted)
    if force in speeds:
        raise InputError(f"{table.label(force)} holds the velocity. Pick a force column.")
    if wanted is None and force not in forces:
        require_no_other_quantity(table, force, "force (N)")
    speed = _partner(table, columns, speeds, force)
    if speed is None:
        raise InputError(
            f"it is not plain which velocity goes with {table.label(force)}. "
            "Name each curve's columns alike, as in 'v soft' and 'F soft', or keep one curve."
        )
    return speed, force


def force_columns(table: Table) -> list[tuple[int, int]]:
    """Every curve's velocity and force, from left to right."""
    columns = data_columns(table)
    forces = [column for column in columns if is_force(table, column)]
    speeds = [column for column in columns if column not in forces and is_velocity(table, column)] or columns[
        :1
    ]
    return [curve_columns(table, force + 1) for force in forces or columns if force not in speeds]


def deflection_columns(table: Table, wanted: str | int | None) -> tuple[int, int]:
    """A stop's or a spring's deflection, and the force that is wanted or else the only one."""
    columns = data_columns(table)
    forces = [column for column in columns if is_force(table, column)]
    free = [column for column in columns if column not in forces]
    named = [c for c in free if table.headings[c].measures("m") or any(map(_LENGTH.match, _words(table, c)))]
    if len(columns) < 2 or not free or len(named) > 1 or not (named or len(columns) == 2 or len(free) == 1):
        raise InputError("needs one column 'deflection (m)', and a column 'force (N)'. Name them so.")
    length = (named or free)[0]
    force = _force(table, forces or [column for column in columns if column != length], wanted)
    for column, heading in ((length, "deflection (m)"), (force, "force (N)")):
        words = _words(table, column)
        is_other = any(map(_NEITHER.match, words)) or set(words[:1]) & set(TIME_NAMES)
        if force == length or is_velocity(table, column) or (is_other and column not in (*named, *forces)):
            raise InputError(
                f"{table.label(column)} is not a {heading.split()[0]}. Name the right one '{heading}'."
            )
    return length, force


def _words(table: Table, column: int) -> list[str]:
    return [word.casefold() for word in words_of(table.headings[column].text)]


def is_force(table: Table, column: int) -> bool:
    heading = table.headings[column]
    if measure(heading.unit) in ("N", "m/s") and (len(heading.unit) > 1 or not heading.is_suffix):
        return measure(heading.unit) == "N"
    first = next((word for word in _words(table, column) if word in FORCE_WORDS | VELOCITY_WORDS), None)
    return first in FORCE_WORDS or (
        first is None and ("force" in name_key(heading.name) or heading.unit == "N")
    )


def is_velocity(table: Table, column: int) -> bool:
    heading = table.headings[column]
    is_named = VELOCITY_WORDS.intersection(_words(table, column)) or "velocity" in name_key(heading.name)
    is_voltage = re.search(r"[0-9] ?V\b|[(\[]V[)\]]", heading.text)
    return measure(heading.unit) == "m/s" or bool(is_named and not is_voltage)


def _unnamed_velocity(table: Table, columns: list[int], forces: list[int]) -> int:
    free = [column for column in columns if column not in forces]
    if not free:
        raise InputError("has forces but no velocity. Add a column 'velocity (m/s)'.")
    if len(columns) > 2 and counts_rows(table.columns[free[0]]) and table.columns[free[0]][0] >= 0:
        raise InputError(
            f"{table.label(free[0])} may only number the rows. Name the velocity's column 'velocity (m/s)'."
        )
    require_no_other_quantity(table, free[0], "velocity (m/s)")
    if forces and _POSITION.fullmatch(table.headings[free[0]].name):
        raise InputError(
            f"{table.label(free[0])} may be a displacement, but a damper's table gives force against "
            "velocity. If it is the velocity, name it 'velocity (m/s)'."
        )
    return free[0]


def require_no_other_quantity(table: Table, column: int, heading: str) -> None:
    words = _words(table, column)
    if any(map(_NEITHER.match, words)) or set(words[:1]) & set(TIME_NAMES):
        raise InputError(
            f"{table.label(column)} is not a {heading.split()[0]}. A damper's table gives force against "
            f"velocity: name the right column '{heading}'."
        )


def label_of(table: Table, column: int) -> list[str]:
    """What tells a curve's columns from the others': the "soft" of "v soft (m/s)"."""
    heading = table.headings[column]
    words = words_of(heading.text if len(heading.unit) == 1 and heading.is_suffix else heading.name)
    return [word for word in map(str.casefold, words) if word not in {*VELOCITY_WORDS, *FORCE_WORDS, "n"}]


def _force(table: Table, forces: list[int], wanted: str | int | None) -> int:
    if wanted is not None:
        label = [word.casefold() for word in words_of(str(wanted))]
        labelled = [column for column in forces if label_of(table, column) == label]
        is_label = len(labelled) == 1 and not str(wanted).isdigit()
        is_heading = set(matches(table.headings, str(wanted))) & set(forces)
        return labelled[0] if is_label and not is_heading else choose(table.headings, wanted)
    if not forces:
        raise InputError("has velocities but no force. Add a column 'force (N)'.")
    if len(forces) > 1:
        names = ", ".join(table.label(index) for index in forces[:10])
        raise InputError(f"has several force columns ({names}). Pick one with `column`.")
    return forces[0]


def _partner(table: Table, columns: list[int], speeds: list[int], force: int) -> int | None:
    """The velocity with the force's label or else, where no label says otherwise, its neighbour."""
    alike = [speed for speed in speeds if label_of(table, speed) == label_of(table, force)]
    if len(alike) == 1 and label_of(table, force):
        return alike[0]
    others = [column for column in columns if column not in speeds and column != force]
    taken = [label_of(table, column) for column in others]
    free = [s for s in speeds if s in alike or not label_of(table, s) or label_of(table, s) not in taken]
    if len(speeds) == 1:
        return speeds[0] if free and not _has_own_velocity(table, columns, speeds[0], force) else None
    if force in columns and len(columns) == 2 * len(speeds) and speeds in (columns[::2], columns[1::2]):
        neighbour = speeds[columns.index(force) // 2]
        return neighbour if neighbour in free else None
    return None


def _has_own_velocity(table: Table, columns: list[int], speed: int, force: int) -> bool:
    """Whether the column before the force, whatever its name, is more like a velocity than like a force."""
    before = force - 1
    if before - speed < 2 or before not in columns or is_force(table, before):
        return False
    if named_stroke(table.headings[before].text):
        return False
    values, forces = (v[np.isfinite(v)] for v in (table.columns[before], table.columns[force]))
    steps = np.diff(values)
    is_in_order = len(steps) > 0 and ((steps > 0).all() or (steps < 0).all())
    return bool(is_in_order and np.abs(values).max() < np.abs(forces).max(initial=0) / 50)
