"""What is measured, and one cycle's readings of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ...vehicle.model import covered_signals, velocities_of
from ..commands import Commands
from ..forecast.car import QuickCar
from .tracks import Ahead, Sight

# By unit, for a state with no stated width: no simulated car is solved exactly either.
_LEAST_NOISES = {"m": 1e-4, "m/s": 2e-3, "rad/s": 2e-3}


class Reading(NamedTuple):
    name: str
    row: int  # of the `QuickCar`
    noise: float  # its standard deviation
    value: float = math.nan  # if it is missing


def stated_sensors(commands: Commands) -> dict[str, float]:
    """The noise of each signal. Of two keys that cover one, the more specific counts."""
    model = commands.model
    keys = sorted(commands.loop.sensors, key=lambda key: -len(covered_signals(model, key)))
    noises = {name: commands.loop.sensors[key] for key in keys for name in covered_signals(model, key)}
    return {name: noises[name] for name in model.units if name in noises}


class Sensors:
    def __init__(self, commands: Commands, car: QuickCar) -> None:
        model = commands.model
        self.stated = {
            name: Reading(name, car.row_of(name), noise) for name, noise in stated_sensors(commands).items()
        }
        # A state is read as those of its signals that no datum changes. The tyres' come last.
        names = velocities_of(model)
        names += [
            corner.named(quantity) for quantity in ("travel", "tyre_deflection") for corner in model.corners
        ]
        doubts = commands.scenario._doubts
        widths = np.r_[doubts.start_widths, [doubts.width_of(name).absolute for name in car.road_names]]
        self._from_state = car.tabled.linear[[car.row_of(name) for name in names], : car.roads.stop]
        self._of_state = [
            Reading(name, car.row_of(name), max(width / 2, _LEAST_NOISES[model.units[name]]))
            for name, width in zip(names, (np.abs(self._from_state) @ widths).tolist(), strict=True)
        ]

    def read(self, given: Any) -> list[Reading]:
        if not isinstance(given, Mapping):
            raise InputError(f"expected a number for each of {', '.join(self.stated)}, by name.", "readings")
        for key in given.keys() - self.stated.keys():
            raise InputError(
                f"is none of the sensors. {suggest(str(key), self.stated)}", "readings", str(key)
            )
        return [Reading(*each[:-1], _value(given.get(name), name)) for name, each in self.stated.items()]

    def of_state(self, state: Floats, ahead: Ahead) -> list[Reading]:
        """A tyre's deflection is known only where a preview gives the road in the state's datum."""
        values = (self._from_state @ np.concatenate([state, ahead.heights[:, 0]])).tolist()
        sights = [Sight.PREVIEW] * (len(values) - len(ahead.sights)) + list(ahead.sights)
        readings = zip(self._of_state, values, sights, strict=True)
        return [Reading(*each[:-1], value) for each, value, sight in readings if sight == Sight.PREVIEW]


def _value(given: Any, name: str) -> float:
    if isinstance(given, np.ndarray) and given.size == 1:
        given = given.item()
    if given is None:
        return math.nan
    if isinstance(given, bool) or not isinstance(given, float | int | np.floating | np.integer):
        raise InputError(f"expected one number, got {repr(given)[:40]}.", "readings", name)
    return float(given) if -1e100 < given < 1e100 else math.nan
