"""Log files as drives: channels that belong together, cleaned of gravity and of plain offsets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, suggest
from ..._format import with_unit
from ...files.logs.channels import Channel, Wanted, read_log
from ...vehicle.inputs import all_keys
from ...vehicle.layout import GRAVITY
from ...vehicle.model import Model

_OFFSET = 3.0  # a mean that is this many deviations from rest is a sensor's zero ...
_DOUBTFUL = 0.5  # ... and from this many on, it is worth a note
_DYNO = {"displacement": "m", "current": ""}
_EPOCH = 1e6  # s; a later start is a date


class Drive(NamedTuple):
    name: str
    channels: dict[str, Channel]  # by the model's names for its signals, and by any key of an input


def read_drives(
    paths: Sequence[Path], model: Model, columns: Mapping[str, str], dbc: Path | None, notes: list[str]
) -> list[Drive]:
    """Files that follow each other and have no channel in common are one drive."""
    units = dict(model.units) | {key: each.unit for each in model.inputs.values() for key in each.keys}
    if model.corners:
        units |= {"speed": "m/s"} | dict.fromkeys(model.corners[0].keys("setting"), "") | _DYNO
    for key in columns.keys() - units.keys() - {"time"}:
        known = [*model.units, *all_keys(model.inputs), "time"]
        raise InputError(f"names {key!r}, which is no input or signal. {suggest(key, known)}", "--column")
    drives: list[Drive] = []
    for path in paths:
        channels = read_log(path, Wanted(units, columns, dbc))
        if drives and drives[-1].channels.keys().isdisjoint(channels):
            drives[-1] = Drive(f"{drives[-1].name} + {path.name}", drives[-1].channels | channels)
        else:
            drives.append(Drive(path.name, channels))
    for drive in drives:
        _require_columns(drive, columns)
    drives = [_cleaned(_of_dyno(drive, model, notes), model, notes) for drive in drives]
    for drive in drives:
        if drive.channels.keys() != drives[0].channels.keys():
            odd = min(drive.channels.keys() ^ drives[0].channels.keys())
            raise InputError(
                f"only one of {drives[0].name} and {drive.name} has {odd}. "
                "Give drives with the same channels, "
                "and the files of one drive one after the other."
            )
    return drives


def _require_columns(drive: Drive, columns: Mapping[str, str]) -> None:
    for name in columns.keys() - drive.channels.keys() - {"time"}:
        raise InputError(
            f"{drive.name} has no column {columns[name].removeprefix('-')!r}. Check its name.", "--column"
        )


def _of_dyno(drive: Drive, model: Model, notes: list[str]) -> Drive:
    """A dyno logs the damper's own displacement and force."""
    channels = {name: each for name, each in drive.channels.items() if name not in _DYNO}
    if (
        len(model.corners) != 1
        or "travel" in channels
        or not {"displacement", "force"} <= drive.channels.keys()
    ):
        return drive._replace(channels=channels)
    t, displacement = drive.channels["displacement"]
    channels["travel"] = Channel(
        t, (displacement - displacement.mean()) / model.corners[0].parts.motion_ratio
    )
    channels["damper_force"] = channels.pop("force")
    if "current" in drive.channels:
        channels.setdefault("setting", drive.channels["current"])
    notes.append(
        f"{drive.name} is taken for a dyno's log: displacement and force are the damper's, "
        "positive in extension."
    )
    return drive._replace(channels=channels)


def _cleaned(drive: Drive, model: Model, notes: list[str]) -> Drive:
    channels = dict(drive.channels)
    start = min(float(each.t[0]) for each in channels.values())
    if start > _EPOCH:
        channels = {name: each._replace(t=each.t - start) for name, each in channels.items()}
    for name, unit in model.units.items() if model.corners else ():
        if name not in channels or name.startswith(("damper_force", "friction_force", "lagged_")):
            continue
        t, values = channels[name]
        apart = values - model.equilibrium(name) - _road_under(name, t, channels, model)
        if (
            name in model.states
            and not unit.endswith("/s")
            and not any(key.startswith("road") for key in channels)
        ):
            continue  # a height without a road has any datum
        mean = float(apart.mean())
        size = with_unit(f"{mean:.4g}", unit)
        if unit == "m/s^2" and abs(abs(mean) / GRAVITY - 1) < 0.1:
            notes.append(
                f"{name} in {drive.name} has a mean of {size}, which is taken for gravity and removed."
            )
        elif unit == "m/s^2" and abs(abs(mean) - 1) < 0.1 and apart.std() < 1:
            raise InputError(
                f"{name} in {drive.name} has a mean of {mean:.3g}, as gravity has in g. "
                "End its heading with (g), or remove that mean."
            )
        elif abs(mean) > _OFFSET * apart.std():
            notes.append(
                f"{name} in {drive.name} is {size} off its rest on average. That is removed, "
                "as the sensor's zero."
            )
        else:
            if abs(mean) > _DOUBTFUL * apart.std():
                notes.append(
                    f"{name} in {drive.name} is {size} off its rest on average. "
                    "If that is the sensor's zero, remove it."
                )
            continue
        channels[name] = Channel(t, values - mean)
    return drive._replace(channels=channels)


def _road_under(
    name: str, t: np.ndarray, channels: Mapping[str, Channel], model: Model
) -> np.ndarray | float:
    """What a height would be at rest on the logged roads."""
    roads = [
        np.interp(t, *channels[key]) for each in model.corners if (key := each.named("road")) in channels
    ]
    if len(roads) < len(model.corners) or name not in model.states:
        return 0.0
    wheels = [corner.named("wheel_position") for corner in model.corners]
    if name in wheels:
        return roads[wheels.index(name)]
    arms = np.array([corner.arms for corner in model.corners], float)
    body = model.states[0 : 2 * arms.shape[1] : 2]
    return np.linalg.pinv(arms)[body.index(name)] @ np.array(roads) if name in body else 0.0
