"""What is measured, and one cycle's readings of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.jit import inlined
from ...estimation.arithmetic.records import Records, records_of
from ...vehicle.model import covered_signals, velocities_of
from ..commands import Commands
from ..forecast.car import QuickCar
from .tracks import Ahead, Sight

LARGEST_READING = 1e100  # past this, one counts as missing
# By unit, for a state with no stated width: no simulated car is solved exactly either.
_LEAST_NOISES = {"m": 1e-4, "m/s": 2e-3, "rad/s": 2e-3}


class Sensor:
    row: int  # of the `QuickCar`
    noise: float  # its standard deviation
    value: float  # NaN if it is missing


class Sensors(NamedTuple):
    stated: Records
    of_state: Records  # the `state_signals`
    from_state: Floats  # each of those, by state and then by road


def stated_sensors(commands: Commands) -> dict[str, float]:
    """The noise of each signal. Of two keys that cover one, the more specific counts."""
    model = commands.model
    keys = sorted(commands.loop.sensors, key=lambda key: -len(covered_signals(model, key)))
    noises = {name: commands.loop.sensors[key] for key in keys for name in covered_signals(model, key)}
    return {name: noises[name] for name in model.units if name in noises}


def state_signals(commands: Commands) -> list[str]:
    """A state is read as those of its signals that no datum changes. The tyres' come last."""
    corners = commands.model.corners
    lengths = [corner.named(quantity) for quantity in ("travel", "tyre_deflection") for corner in corners]
    return velocities_of(commands.model) + lengths


def new_sensors(commands: Commands, car: QuickCar) -> Sensors:
    names = state_signals(commands)
    doubts = commands.scenario._doubts
    widths = np.r_[doubts.start_widths, [doubts.width_of(name).absolute for name in car.road_names]]
    from_state = np.ascontiguousarray(car.tabled.linear[list(map(car.row_of, names)), : car.roads.stop])
    of_state = {
        name: max(width / 2, _LEAST_NOISES[commands.model.units[name]])
        for name, width in zip(names, np.abs(from_state) @ widths, strict=True)
    }
    stated, derived = (
        records_of(Sensor, [{"row": car.row_of(name), "noise": noise} for name, noise in noises.items()])
        for noises in (stated_sensors(commands), of_state)
    )
    return Sensors(stated, derived, from_state)


@inlined
def read_sensors(sensors: Sensors, readings: Floats) -> None:
    for k in range(len(readings)):
        sensors.stated[k].value = readings[k] if abs(readings[k]) < LARGEST_READING else math.nan


@inlined
def read_state(sensors: Sensors, state: Floats, ahead: Ahead) -> None:
    """A tyre's deflection is known only where a preview gives the road in the state's datum."""
    first_tyre = len(sensors.of_state) - len(ahead.sights)
    for k in range(len(sensors.of_state)):
        value = 0.0
        for i in range(len(state)):
            value += sensors.from_state[k, i] * state[i]
        for wheel in range(len(ahead.sights)):
            value += sensors.from_state[k, len(state) + wheel] * ahead.heights[wheel, 0]
        is_known = k < first_tyre or ahead.sights[k - first_tyre] == Sight.PREVIEW.value
        sensors.of_state[k].value = value if is_known else math.nan
