"""Scoring plans from one start, on one road ahead."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.compiling import bound
from ...estimation.arithmetic.records import records_of
from ...monitor.limits import Thresholds
from ..actuators import Actuators
from ..commands import Commands
from .car import QuickCar
from .motion import new_scratch
from .scores import Bound, Outlook, Pace, Trail, score_plans

_TAIL = 0.1  # s past the horizon, so that a plan which ends on its way into a limit scores badly
_LEAST_SPREAD = 0.005  # of the way to a limit


class Start(NamedTuple):
    """Of the `QuickCar`'s states."""

    mean: Floats
    covariance: Floats


class Unseen(NamedTuple):
    """What a preview does not show of each wheel's road."""

    wandering: tuple[float, ...]  # the intensity of its slope, where nothing is seen ...
    between: tuple[float, ...]  # ... and where only that between the preview's points is unseen


class Forecast:
    """Its plans are arrays by command and cycle. Use one per thread."""

    def __init__(self, commands: Commands, car: QuickCar) -> None:
        self._commands = commands
        self._car = car
        loop = commands.loop
        self._parts = car.parts(loop.step)
        length = loop.step / self._parts
        self._delay = round(loop.delay / length)
        horizon = loop.steps * self._parts
        count = horizon + min(math.ceil(_TAIL / length), horizon)
        #: The middle of each step, in cycles.
        self._middles = (np.arange(count) + 0.5) / self._parts
        self._cycles = np.minimum(self._middles.astype(int), loop.steps - 1)
        pace = {"length": length, "parts": self._parts, "delay": self._delay, "horizon": horizon}
        size = car.size
        self._outlook = Outlook(
            records_of(Pace, [pace]),
            car.new_levers(),
            records_of(Bound, bounds_of(commands, car)),
            car.rest.copy(),
            np.zeros((size, size)),
            np.zeros((size, size)),
            np.tile(car.rest[size:], (count, 1)),
        )
        self._unseen: Unseen | None = None
        # Views, as a record's field is slow to reach from Python.
        self._levels = self._outlook.levers["level"]
        self._aim = self._outlook.pace["aim"]
        self._widening = self._outlook.pace["widening"]
        bounds = self._outlook.bounds
        self._least_floors = np.square(_LEAST_SPREAD * bounds["room"])
        self._direct = np.square(car.tabled.linear[bounds["row"], car.roads])
        trail = Trail(
            np.zeros((count, size, size)),
            np.zeros((count, size)),
            np.zeros((count, len(commands.names), size + 1)),
            car.rest.copy(),
            np.zeros((size, size)),
            np.zeros((len(bounds), 2)),
            np.zeros((2, size)),
        )
        self._arguments = car.tabled, self._outlook, new_scratch(car.tabled, size), trail
        plans = np.zeros((0, 0, 0))
        self._score = bound(score_plans, np.zeros((0, 2)), plans, plans, *self._arguments)

    def __reduce__(self) -> tuple[type, tuple[Commands, QuickCar]]:
        """A copy builds memory of its own."""
        return Forecast, (self._commands, self._car)

    def look(
        self, start: Start, previews: Mapping[str, Floats], actuators: Actuators, unseen: Unseen
    ) -> None:
        """`previews` has a plan for each input that is no command. In the tail, each goes on as it ends.

        The bridge between two points H apart has a variance of about S H/3, and at long waves it is a white
        height of intensity S H^2/6. These are those of the proof, and above the true ones.
        """
        car = self._car
        outlook = self._outlook
        step = self._commands.loop.step
        outlook.start[: car.size] = start.mean
        outlook.covariance[:] = start.covariance
        for name, plan in previews.items():
            if name in car.columns:
                outlook.inputs[:, car.columns[name] - car.size] = plan[self._cycles]
        for column, name in enumerate(car.road_names, car.slopes.start - car.size):
            outlook.inputs[:, column] = (previews[name][1:] - previews[name][:-1])[self._cycles] / step
        self._levels[:] = [actuators.felt(name) for name in self._commands.names]
        if self._delay:
            acting = actuators.knots.searchsorted(step * self._middles[: self._delay], "right") - 1
            for name, values in actuators.values.items():
                outlook.inputs[: self._delay, car.columns[name] - car.size] = values[acting]
        if unseen != self._unseen:
            self._unseen = unseen
            between = np.array(unseen.between)
            pushes = car.tabled.linear[: car.size, car.roads]
            outlook.drive[:] = car.drive(unseen.wandering) + pushes * (between * step**2 / 6) @ pushes.T
            outlook.bounds["floor"] = self._least_floors + self._direct @ between * step / 3

    def score(self, plans: Floats, aim: int, widening: float) -> tuple[Floats, Floats]:
        """Both scores of each plan, and the slopes of the one that is the `aim`."""
        self._aim[0] = aim
        self._widening[0] = widening
        scores = np.empty((len(plans), 2))
        slopes = np.empty(plans.shape)
        self._score(scores, slopes, np.ascontiguousarray(plans), *self._arguments)
        return scores, slopes


def bounds_of(commands: Commands, car: QuickCar) -> list[dict[str, float]]:
    """The fields of a `Bound` for each `min` and `max`."""
    found = []
    for each in Thresholds(commands.scenario).each:
        if each.limit != "max_error":
            sign = 1.0 if each.limit == "max" else -1.0
            room = abs(each.value - (each.base or 0.0)) or 1.0
            found.append(
                {"row": car.row_of(each.signal), "sign": sign, "value": sign * each.value, "room": room}
            )
    return found
