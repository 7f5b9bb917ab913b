"""A damper's force-velocity table: which of a file's curves is meant."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ..._readings import record
from ...vehicle.parts.damper import PositiveStroke
from ..storage.text import about
from ..tables.axes import data_columns
from ..tables.columns import Table
from ..tables.map_headings import require_named_map
from ..tables.stroke_columns import wanted_curve
from ..tables.stroke_words import Stroke, other_words, strokes_in
from .curve_rows import read_curves, require_two_points
from .damper_curves import damper_curve
from .row_strokes import label_key, label_strokes


def read_damper(
    path: Path, column: str | int | None, positive: PositiveStroke | None = None
) -> tuple[Floats, Floats]:
    """Velocities in rising order (m/s) and their forces (N), positive in extension.

    Where the file holds several curves, `column` picks one: a force column by name or number, or, if
    the curves stand below one another, the label that the rows of one carry.
    """
    table = read_curves(path)
    with about(path):
        require_named_map(table, column)
        label = str(column) if column is not None and label_key(str(column)) in _labels(table) else None
        columns = wanted_curve(table, None if label else column)
        if len(data_columns(table)) > 2:
            table = table.without_blank_rows(tuple(index for each in columns for index in each))
        table = _rows_of_curve(table, columns[0].velocity, label)
        curve = damper_curve(table, columns, as_stroke(positive))
        notes = [f"the curve {column!r}" if label else "", curve.note]
        record(path, len(table), curve.read, "; ".join(filter(None, notes)))
    return curve.velocity, curve.force


def as_stroke(positive: PositiveStroke | None) -> Stroke | None:
    return Stroke[positive.upper()] if positive else None


def _label_columns(table: Table) -> dict[int, dict[int, str]]:
    """The texts of each column that has one in every row."""
    return {
        column: words
        for column, words in table.words.items()
        if len(words) == len(table) and all(words.values()) and not table.headings[column].measures("N")
    }


def _labels(table: Table) -> set[str]:
    labels = {label for words in _label_columns(table).values() for label in words.values()}
    return {key for label in labels for key in (label_key(label), _curve_key(label)) if key}


def _rows_of_curve(table: Table, speed: int, label: str | None) -> Table:
    velocity = table.columns[speed]
    if np.isnan(velocity).all():
        table.numbers(speed)  # names the first cell that is no number
    require_two_points(velocity)
    curves = _stacked_curves(table, velocity, label)
    if label and label_key(label) in curves:
        return table.only(np.array(curves[label_key(label)]))
    if len(curves) > 1:
        raise InputError(
            f"holds {len(curves)} curves. Pick one with `column`. {suggest(label or '', curves)}"
        )
    if label:
        raise InputError(f"{label!r} labels only a part of its one curve. Remove `column`.")
    return table


def _curve_key(label: str) -> str:
    """The curve "soft" has the strokes "soft bump" and "soft rebound"."""
    return " ".join(other_words(label)) if strokes_in(label) else ""


def _stacked_curves(table: Table, velocity: Floats, asked: str | None) -> dict[str, list[int]]:
    """The rows of each curve, by the labels in the first column of text that tells the curves apart."""
    for column, words in _label_columns(table).items():
        curves = _grouped({row: label_key(label) for row, label in words.items()})
        are_whole = all(velocity[rows].min() < 0 < velocity[rows].max() for rows in curves.values())
        if not are_whole and label_strokes(table, column) and label_key(asked or "") not in curves:
            curves = _grouped({row: _curve_key(label) for row, label in words.items()})
            speeds = [np.abs(velocity[rows]) for rows in curves.values()]
            # "Low-speed bump" and "high-speed bump" are parts of one curve.
            is_asked = asked and len(curves) == 1 and label_key(asked) in curves
            are_curves = is_asked or (len(curves) > 1 and max(map(min, speeds)) < min(map(max, speeds)))
        else:
            moving = velocity[velocity != 0]
            are_curves = len(curves) == 1 or are_whole or len(np.unique(moving)) < len(moving)
        if are_curves:
            for label, rows in curves.items():
                if len(rows) == 1:
                    raise InputError(
                        f"{table.place(rows[0])}: the curve {label!r} has only one point. Check its label."
                    )
            return curves
    return {}


def _grouped(labels: dict[int, str]) -> dict[str, list[int]]:
    rows_of: dict[str, list[int]] = {}
    for row, label in labels.items():
        rows_of.setdefault(label, []).append(row)
    return rows_of
