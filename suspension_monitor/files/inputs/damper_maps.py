"""A semi-active damper's map: a curve for each setting."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..._readings import ColumnRead, record
from ...vehicle.parts.damper import PositiveStroke
from ..storage.text import about
from ..tables.columns import Table
from ..tables.headings import choose
from ..tables.map_headings import require_upright_map
from ..tables.stroke_columns import all_curves, wanted_curve
from ..tables.stroke_words import Stroke
from .curve_rows import read_curves
from .damper_curves import DamperCurve, damper_curve
from .dampers import as_stroke

_Curves = tuple[Floats, list[DamperCurve], list[ColumnRead]]


def read_map(
    path: Path,
    setting: str | int | Sequence[float],
    column: str | int | None,
    positive: PositiveStroke | None = None,
) -> tuple[Floats, Floats, Floats]:
    """Velocities, settings, and a row of forces for each setting, positive in extension.

    `setting` is the column that tells curves below one another apart, or else the settings of the
    force columns, from left to right.
    """
    table = read_curves(path)
    with about(path):
        require_upright_map(table)
        if isinstance(setting, str | int):
            key = choose(table.headings, setting)
            settings, curves, read = _stacked(table, key, column, as_stroke(positive))
        elif column is not None:
            raise InputError("a list of settings takes every force column. Remove `column`.")
        else:
            settings, curves, read = _side_by_side(table, np.array(setting), as_stroke(positive))
        if len(np.unique(settings)) < max(len(settings), 2):
            raise InputError("a map needs two settings or more, each once. For one curve, remove `setting`.")
        _require_alike(settings, curves)
        record(path, len(table), read, f"a map of {len(settings)} settings; {curves[0].note}")
    order = settings.argsort()
    return curves[0].velocity, settings[order], np.array([curve.force for curve in curves])[order]


def _require_alike(settings: Floats, curves: list[DamperCurve]) -> None:
    for value, curve in zip(settings, curves, strict=True):
        both = f"the curves for the settings {settings[0]:g} and {value:g}"
        if curve.is_turned != curves[0].is_turned:
            raise InputError(f"{both} are not said to be positive in the same direction. Give `positive`.")
        if not np.array_equal(curve.velocity, curves[0].velocity):
            raise InputError(
                f"{both} have different velocities. Give each setting a force at the same velocities."
            )


def _stacked(table: Table, key: int, column: str | int | None, positive: Stroke | None) -> _Curves:
    columns = wanted_curve(table, column, without=key)
    values = table.numbers(key)
    settings = np.unique(values)
    curves = [damper_curve(table.only(values == value), columns, positive) for value in settings]
    read = [
        replace(alike[0], min=min(each.min for each in alike), max=max(each.max for each in alike))
        for alike in zip(*(curve.read for curve in curves), strict=False)
    ]
    return settings, curves, [*read, ColumnRead.of("setting", table.label(key), values)]


def _require_same_order(table: Table, forces: list[int], settings: Floats) -> None:
    """Where the headings name the settings, as in "F 0.4 A", the list must not swap them."""
    found = [re.findall(r"(?:^-)?[0-9]+(?:[.,][0-9]+)?", table.headings[force].text) for force in forces]
    for numbers in zip(*found, strict=False):
        named = [float(number.replace(",", ".")) for number in numbers]
        if sorted(named) == sorted(settings) and named != list(settings):
            listed = ", ".join(f"{value:g}" for value in named)
            raise InputError(
                f"its headings name the settings in the order {listed}, but `setting` lists them in another. "
                "List them from left to right, or rename the columns."
            )


def _side_by_side(table: Table, settings: Floats, positive: Stroke | None) -> _Curves:
    found = all_curves(table)
    if len(found) != len(settings):
        what = "force column" if all(len(columns) == 1 for columns in found) else "joined curve"
        raise InputError(
            f"has {len(found)} {what}{'' if len(found) == 1 else 's'}, but `setting` lists "
            f"{len(settings)}. List one for each, or name the column that holds the setting."
        )
    _require_same_order(table, [columns[0].force for columns in found], settings)
    curves = [damper_curve(table, columns, positive) for columns in found]
    forces = [
        replace(read, quantity=f"{read.quantity} at {value:g}:")
        for value, curve in zip(settings, curves, strict=True)
        for read in curve.read
        if read.unit == "N"
    ]
    return settings, curves, [*(read for read in curves[0].read if read.unit != "N"), *forces]
