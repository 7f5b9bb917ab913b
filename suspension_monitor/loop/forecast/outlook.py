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
from .scores import Bound, Lever, Outlook, Pace, Trail, score_plans

_TAIL = 0.1  # s past the horizon, so that a plan which ends on its way into a limit scores badly
_LEAST_SPREAD = 0.005  # of the way to a limit


class Start(NamedTuple):
    """Of the `QuickCar`'s states."""

    mean: Floats
    covariance: Floats


class Unseen(NamedTuple):
    """What a preview does not show of each wheel's road."""

    wandering: Floats  # the intensity of its slope, where nothing is seen ...
    between: Floats  # ... and where only that between the preview's points is unseen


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
            records_of(Lever, [self._lever(name, length) for name in commands.names]),
            records_of(Bound, self._bounds()),
            car.rest.copy(),
            np.zeros((size, size)),
            np.zeros((size, size)),
            np.tile(car.rest[size:], (count, 1)),
        )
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

    def _lever(self, name: str, length: float) -> dict[str, float]:
        lag = self._commands.model.inputs[name].lag
        decay = math.exp(-length / lag) if lag else 0.0
        return {"column": self._car.columns[name], "decay": decay, "average": (1 - decay) * lag / length}

    def _bounds(self) -> list[dict[str, float]]:
        found = []
        for each in Thresholds(self._commands.scenario).each:
            if each.limit != "max_error":
                sign = 1.0 if each.limit == "max" else -1.0
                room = abs(each.value - (each.base or 0.0)) or 1.0
                row = self._car.row_of(each.signal)
                found.append({"row": row, "sign": sign, "value": sign * each.value, "room": room})
        return found

    def look(
        self, start: Start, previews: Mapping[str, Floats], actuators: Actuators, unseen: Unseen
    ) -> None:
        """`previews` has a plan for each input that is no command. After the horizon, each goes on as it ends.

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
            outlook.inputs[:, column] = np.diff(previews[name])[self._cycles] / step
        acting = actuators.knots.searchsorted(step * self._middles[: self._delay], "right") - 1
        for lever, name in zip(outlook.levers, self._commands.names, strict=True):
            outlook.inputs[: self._delay, lever.column - car.size] = actuators.values[name][acting]
            lever.level = 0.5 * sum(actuators.lagged.get(name, (0.0,)))
        pushes = car.tabled.linear[: car.size, car.roads]
        drive = car.drift_drive.copy()
        drive[car.roads] = unseen.wandering
        outlook.drive[:] = np.diag(drive) + pushes * (unseen.between * step**2 / 6) @ pushes.T
        outlook.bounds["floor"] = self._least_floors + self._direct @ unseen.between * step / 3

    def score(self, plans: Floats, aim: int, widening: float) -> tuple[Floats, Floats]:
        """Both scores of each plan, and the slopes of the one that is the `aim`."""
        pace = self._outlook.pace
        pace["aim"] = aim
        pace["widening"] = widening
        scores = np.empty((len(plans), 2))
        slopes = np.empty(plans.shape)
        self._score(scores, slopes, np.ascontiguousarray(plans), *self._arguments)
        return scores, slopes
