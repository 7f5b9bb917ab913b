"""What is measured, and one cycle's readings of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError, suggest
from ...vehicle.model import covered_signals
from ..commands import Commands
from ..forecast.car import QuickCar
from .tracks import Ahead, Sight

# In SI, for a state with no stated width: no simulated car is solved exactly either.
_LEAST_POSITION_NOISE = 1e-4
_LEAST_VELOCITY_NOISE = 2e-3


class Readings(NamedTuple):
    """By sensor. One that is missing reads NaN."""

    names: list[str]
    rows: np.ndarray  # among the model's signals
    values: Floats
    noises: Floats


def stated_sensors(commands: Commands) -> dict[str, float]:
    """The noise of each signal. Of two keys that cover one, the more specific counts."""
    model = commands.model
    keys = sorted(commands.loop.sensors, key=lambda key: -len(covered_signals(model, key)))
    noises = {name: commands.loop.sensors[key] for key in keys for name in covered_signals(model, key)}
    return {name: noises[name] for name in model.units if name in noises}


class Sensors:
    def __init__(self, commands: Commands, car: QuickCar) -> None:
        model = commands.model
        self._car = car
        noises = stated_sensors(commands)
        signals = list(model.units)
        #: With no values yet.
        self.stated = self._blank(signals, list(noises))._replace(noises=np.array(list(noises.values())))
        # A state is read as those of its signals that no datum changes.
        names = [
            *model.states[1::2],
            *(corner.named(q) for q in ("travel", "tyre_deflection") for corner in model.corners),
        ]
        of_state = self._blank(signals, names)
        doubts = commands.scenario._doubts
        widths = np.r_[doubts.start_widths, [doubts.width_of(name).absolute for name in car.road_names]]
        self._of_state_rows = car.signals[of_state.rows, : car.roads.stop]
        least = [
            _LEAST_VELOCITY_NOISE if model.units[name].endswith("/s") else _LEAST_POSITION_NOISE
            for name in names
        ]
        self._of_state = of_state._replace(noises=np.maximum(np.abs(self._of_state_rows) @ widths / 2, least))

    @staticmethod
    def _blank(signals: list[str], names: list[str]) -> Readings:
        return Readings(
            names, np.array([signals.index(name) for name in names], int), np.zeros(0), np.zeros(0)
        )

    def read(self, given: Any) -> Readings:
        names = self.stated.names
        if not names:
            raise InputError("need `sensors` under [loop]. Add them there, or give the state.", "readings")
        if not isinstance(given, Mapping):
            raise InputError(f"expected a number for each of {', '.join(names)}, by name.", "readings")
        for key, value in given.items():
            if key not in names:
                raise InputError(f"is none of the sensors. {suggest(str(key), names)}", "readings", str(key))
            if isinstance(value, bool) or not (value is None or isinstance(value, Real) or _is_scalar(value)):
                raise InputError(f"expected one number, got {repr(value)[:40]}.", "readings", key)
        values = np.array([math.nan if given.get(name) is None else given[name] for name in names], float)
        return self.stated._replace(values=np.where(np.isfinite(values), values, math.nan))

    def of_state(self, state: Floats, ahead: Ahead) -> Readings:
        """A tyre's deflection is known only where a preview gives the road in the state's datum."""
        values = self._of_state_rows @ np.concatenate([state, ahead.heights[:, 0]])
        known = np.ones(len(values), bool)
        known[-len(ahead.sights) :] = ahead.sights == Sight.PREVIEW
        names, rows, _, noises = self._of_state
        return Readings(
            [name for name, k in zip(names, known, strict=True) if k],
            rows[known],
            values[known],
            noises[known],
        )


def _is_scalar(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.shape == () and value.dtype.kind in "fiu"
