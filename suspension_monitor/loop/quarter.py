"""One corner as a built-in controller sees it: a linear quarter car that carries its share of the body."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from ..vehicle.cars.quarter_car import QuarterCar
from ..vehicle.corner import Corner
from ..vehicle.model import model_of, rest_of
from ..vehicle.parts.damper import DamperTable
from .commands import Commands, Dial
from .predictor import CarMatrices

_LINEAR_PARTS = ("unsprung_mass", "spring_stiffness", "tyre_stiffness", "tyre_damping", "motion_ratio")
_DIALS = ("damping", "setting")
_TYPICAL, _SLOWEST = 0.3, 0.001  # m/s


class Quarter:
    """`damper`, `force` and `road` name its inputs in the whole car. `signals` maps its own to the car's."""

    def __init__(self, commands: Commands, corner: Corner) -> None:
        linear, self.mass = commands.around_rest(corner)
        parts = {key: getattr(linear.parts, key) for key in _LINEAR_PARTS}
        car = model_of(QuarterCar(sprung_mass=self.mass, **parts))
        self.matrices, self.signals = CarMatrices(car), {name: corner.named(name) for name in car.units}
        self.acceleration = list(car.units).index("body_acceleration")  # its row among the signals
        self.force, self.road = corner.named("force"), corner.named("road")
        self.damper = next((name for name in map(corner.named, _DIALS) if name in commands.dials), "")
        self._dial, self._called = commands.dials.get(self.damper), corner.called("damper")
        self._table = None if self.damper == corner.named("damping") else corner.damper
        self._ratio = corner.parts.motion_ratio
        self.usual = self._dial.usual if self._dial else 0.0
        states, arms = commands.model.states, np.array(corner.arms, float)
        self._from_car = np.zeros((4, len(states)))
        self._from_car[0, 0 : 2 * len(arms) : 2] = self._from_car[1, 1 : 2 * len(arms) : 2] = arms
        for row in (2, 3):
            self._from_car[row, states.index(corner.named(car.states[row]))] = 1.0
        #: What to add to each of its own signals, which count from the laden rest, to get the car's.
        self.sag = np.array(
            [commands.model.equilibrium(whole) - car.equilibrium(own) for own, whole in self.signals.items()]
        )
        self.sag[:4] = self._from_car @ rest_of(commands.model)

    def state(self, of_car: Floats) -> Floats:
        return self._from_car @ of_car - self.sag[:4]

    def dial(self, controller: str) -> Dial:
        if self._dial is None:
            problem = f"{controller} needs a rate or a setting to command, and {self._called} has neither."
            raise InputError(f"{problem} Give it a map, or use another controller.", "controller")
        return self._dial

    def rate(self, command: float, velocity: float | None = None) -> float:
        """The damper's force over its velocity, in N s/m: at this velocity of travel, or else typically."""
        if self._table is None:
            return command
        if velocity is None:
            return 0.5 * (self.rate(command, _TYPICAL) + self.rate(command, -_TYPICAL))
        rates, settings = self._rates(self._table, velocity), self._table.settings
        return float(rates[0] if settings is None else np.interp(command, settings, rates))

    def nearest(self, rate: float, velocity: float) -> float:
        """The command that comes nearest to this rate."""
        assert self._dial
        if self._table is None or self._table.settings is None:
            return min(max(rate, self._dial.softest), self._dial.firmest)
        rates = self._rates(self._table, velocity)
        order = rates.argsort()
        return float(np.interp(rate, rates[order], self._table.settings[order]))

    def _rates(self, table: DamperTable, velocity: float) -> Floats:
        """For each row of the table."""
        own = min(max(self._ratio * velocity, table.low), table.high)
        own = math.copysign(max(abs(own), _SLOWEST), own)
        return np.array([np.interp(own, table.velocity, row) for row in table.force]) / own
