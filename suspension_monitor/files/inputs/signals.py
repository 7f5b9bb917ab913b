"""Signals from files: a table against time, or a road driven at a speed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..._quantities import RoadSpeed
from ..._readings import record
from ...estimation.signals.formulas import Table
from ...vehicle.parts.damper import NEEDS_KIND, RATE_UNIT
from ...vehicle.roads.tracks import DrivenTable, Wheel
from ..storage.text import about
from ..tables.axes import axis_column, require_unit, value_column
from ..tables.curve_columns import is_velocity
from ..tables.headings import DISTANCE_NAMES, first_match
from ..tables.reader import read_table
from .roads import ProfileOptions, is_crg, read_profile


@dataclass(frozen=True)
class SignalFile:
    path: Path
    t: Floats  # strictly rising
    value: Floats
    settings: _Settings

    @property
    def interpolation(self) -> str:
        return self.settings.interpolation

    def table(self) -> Table:
        """A road keeps its speed, and a surface its file, for the other wheels of a car."""
        if self.settings.speed is None:
            return Table(self.t, self.value, self.interpolation)
        table = DrivenTable(self.t, self.value, self.interpolation)
        table.speed = self.settings.speed
        if is_crg(self.path):
            table.beside = partial(_track_under, self.path.absolute(), self.settings)
        return table


class _Settings(ProfileOptions):
    file: str
    speed: RoadSpeed | None = None
    interpolation: Literal["linear", "hold"] = "linear"


def read_signal_file(folder: Path, spec: Mapping[str, Any], si: str | None = None) -> SignalFile:
    """Read `{ file = ..., ... }`. An error in the settings names its key; one in the data names the file.

    `si` is the unit of the signal, where that is known.
    """
    settings = _Settings(**spec)
    path = locate(folder, settings.file)
    if settings.speed is None:
        return SignalFile(path, *_against_time(path, settings, si), settings)
    return _driven(path, settings)


def _track_under(path: Path, settings: _Settings, wheel: Wheel) -> Table:
    """An offset is that of the car's centre line, or of the wheel where the road is for one side."""
    if settings.offset is None or not wheel.has_own_track:
        settings = settings.model_copy(update={"offset": (settings.offset or 0.0) + wheel.left})
    return _driven(path, settings).table()


def _driven(path: Path, settings: _Settings) -> SignalFile:
    assert settings.speed is not None
    distance, height = read_profile(path, settings)
    with np.errstate(all="ignore"):
        t, value = (distance - distance[0]) / settings.speed, height - height[0]
        if not (np.isfinite(t[-1]) and np.isfinite(value).all() and (np.diff(t) > 0).all()):
            raise InputError(
                "at this speed its times or heights are out of a double's range. "
                "Check the speed and the units.",
                file=str(path),
            )
    return SignalFile(path, t, value, settings)


def locate(folder: Path, name: str) -> Path:
    """The file that a scenario in `folder` names, even with the backslashes of Windows."""
    return folder / name.replace("\\", "/")


def _against_time(path: Path, settings: _Settings, si: str | None) -> tuple[Floats, Floats]:
    if is_crg(path) or (settings.spacing, settings.offset, settings.distance_unit) != (None, None, None):
        raise InputError('is missing. A road is driven at a speed, such as "80 km/h".', "speed")
    require_unit(settings.unit, si)
    table = read_table(path)
    with about(path):
        axis = axis_column(table, "s", settings.column)
        heading = table.headings[axis]
        if heading.measures("m") or first_match([heading], DISTANCE_NAMES):
            raise InputError(
                f'{table.label(axis)} holds distance, not time. Add a speed, such as speed = "80 km/h".'
            )
        if si == RATE_UNIT and is_velocity(table, axis):
            raise InputError(f"{table.label(axis)} holds velocity, not time. {NEEDS_KIND}")
        column = value_column(table, axis, settings.column)
        table = table.with_unit(column, settings.unit, si, "unit")
        t, value = table.axis(axis, "s", "time"), table.in_si(column, si)
        if si == RATE_UNIT and t[0] < 0 and value[0] < 0:
            raise InputError(f"starts with a negative rate at a negative time. {NEEDS_KIND}")
        time = table.describe(axis, "time", t, "s")
        record(path, len(t), [time, table.describe(column, "value", value, si)])
    return t, value
