"""Road profiles from tables and OpenCRG files."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from ..._arrays import Floats
from ..._errors import InputError
from ..._quantities import Length, PositiveLength
from ..._readings import ColumnRead, record
from ..._spec import Spec
from ..._units import Unit
from ..storage.text import about
from ..tables.axes import axis_column, require_unit, value_column
from ..tables.columns import Table
from ..tables.headings import DISTANCE_NAMES, TIME_NAMES, first_match
from ..tables.reader import read_table
from .crg import read_track

_STEEPEST = 0.6  # m of height within a metre of road; steeper than any road or kerb
_WIDEST_STEP = 20.0  # m; rows further apart hold nothing that a suspension feels
_FEW_ROWS = 20  # a ramp that was typed in may have steps of any length


def _as_column(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | None):
        raise InputError(f"expected a column's name in quotes or its number from 1, got {value!r}.")
    return value


class ProfileOptions(Spec):
    """How to find the profile in a file."""

    column: Annotated[str | int | None, BeforeValidator(_as_column)] = None
    spacing: PositiveLength | None = None
    unit: str | None = None
    distance_unit: str | None = None
    offset: Length | None = None


def is_crg(path: Path) -> bool:
    return path.suffix.lower() == ".crg"


def read_profile(path: Path, options: ProfileOptions | None = None) -> tuple[Floats, Floats]:
    """Distance, strictly rising, and height, both in metres and from the file's own origin."""
    options = options or ProfileOptions()
    if is_crg(path):
        return _from_crg(path, options)
    if options.offset is not None:
        raise InputError("applies only to OpenCRG files. Pick a table's track with `column`.", "offset")
    if options.spacing is not None and options.distance_unit is not None:
        raise InputError("does not apply with `spacing`, which has its own unit. Remove it.", "distance_unit")
    require_unit(options.unit, "m")
    require_unit(options.distance_unit, "m", "distance_unit")
    table = read_table(path)
    with about(path):
        axis = _distance_column(table, options)
        column = value_column(table, axis, options.column)
        table = table.with_unit(column, options.unit, "m", "unit")
        distance, along = _distance(table, axis, options)
        height = table.in_si(column, "m")
        across = table.describe(column, "height", height, "m")
        if across.file_unit is None:
            _require_metres(distance, height)
        note = "" if along.file_unit else _doubt_about_distance(distance, table.unit(column, "m"))
        record(path, len(table), [along, across], note)
    return distance, height


def _from_crg(path: Path, options: ProfileOptions) -> tuple[Floats, Floats]:
    for key in ("column", "spacing", "unit", "distance_unit"):
        if getattr(options, key) is not None:
            raise InputError("does not apply to an OpenCRG file. Remove it.", key)
    distance, height = read_track(path, options.offset or 0.0)
    along = ColumnRead.of("distance", "the reference line", distance, "m", "m")
    track = ColumnRead.of("height", f"the track at offset {options.offset or 0:g} m", height, "m", "m")
    record(path, len(distance), [along, track])
    return distance, height


def _distance_column(table: Table, options: ProfileOptions) -> int | None:
    named = first_match(table.headings, DISTANCE_NAMES)
    if options.spacing is not None:
        if named and not np.allclose(np.diff(table.in_si(named[0], "m")), options.spacing, 1e-4, 0):
            raise InputError(f"{table.label(named[0])} gives the distance already. Remove `spacing`.")
        return named[0] if named else None
    axis = axis_column(table, "m", options.column)
    heading = table.headings[axis]
    if heading.measures("s") or first_match([heading], TIME_NAMES):
        raise InputError(
            f"{table.label(axis)} holds time, but a road profile needs distance. "
            "Use the file without `speed`."
        )
    if not named and len(table.columns) > 1:
        table.numbers(axis)
        try:
            table.require_rising(axis, table.columns[axis], "distance")
        except InputError as error:
            raise InputError(
                f"{error.problem} If the file has no distance column, give `spacing`, and `column` and "
                "`unit` for the heights."
            ) from None
    return axis


def _distance(table: Table, axis: int | None, options: ProfileOptions) -> tuple[Floats, ColumnRead]:
    if axis is None:
        if len(table) < 2:
            raise InputError("there are fewer than two rows of numbers. Give at least two.")
        distance = np.arange(len(table), dtype=np.float64)
        distance *= options.spacing or 0.0
        return distance, ColumnRead.of("distance", f"a spacing of {options.spacing:g}", distance, "m", "m")
    table = table.with_unit(axis, options.distance_unit, "m", "distance_unit")
    distance = table.axis(axis, "m", "distance")
    return distance, table.describe(axis, "distance", distance, "m")


def _doubt_about_distance(distance: Floats, height_unit: Unit | None) -> str:
    """A distance without a unit is taken as metres. Refuse it, or remark on it, where that is unlikely."""
    with np.errstate(all="ignore"):
        step = float(np.median(np.diff(distance)))
    is_mixed = height_unit is not None and height_unit.ratio != 1
    if len(distance) > _FEW_ROWS and step >= (_WIDEST_STEP / 2 if is_mixed else _WIDEST_STEP):
        raise InputError(
            f"read as metres, its rows are {step:g} m apart and the road is {distance[-1] - distance[0]:g} m "
            'long. State the `distance_unit`, such as "mm", or "m" if that is so.'
        )
    return "if the distance is not in metres, state its unit" if is_mixed else ""


def _require_metres(distance: Floats, height: Floats) -> None:
    with np.errstate(all="ignore"):
        change = np.abs(np.interp(distance + 1.0, distance, height) - height)
        change[:-1] = np.maximum(change[:-1], np.abs(np.diff(height)) / np.maximum(np.diff(distance), 1.0))
    worst = int(change.argmax())
    if not change[worst] <= _STEEPEST:
        raise InputError(
            f"read as metres, the height changes by {change[worst]:.3g} m within a metre of road, at "
            f"{distance[worst]:g} m. "
            'State the `unit` of the heights, such as "mm" or "inch", or "m" if that is so.'
        )
