"""What is the same for all plans that are scored: one start, and one road ahead."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.records import records_of
from ...monitor.limits import Thresholds
from ..commands import Commands
from ..delay_line import DelayLine, acting_at, felt
from .car import Layout, QuickCar
from .motion import Scratch, TabledCar, new_scratch
from .scores import Bound, Outlook, Pace, Trail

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


class Forecast(NamedTuple):
    layout: Layout
    unseen: Unseen
    car: TabledCar
    outlook: Outlook
    scratch: Scratch
    trail: Trail


def new_forecast(commands: Commands, car: QuickCar) -> Forecast:
    loop = commands.loop
    parts = car.parts(loop.step)
    length = loop.step / parts
    horizon = loop.steps * parts
    count = horizon + min(math.ceil(_TAIL / length), horizon)
    pace = {"length": length, "parts": parts, "delay": round(loop.delay / length), "horizon": horizon}
    size = car.size
    outlook = Outlook(
        records_of(Pace, [pace]),
        car.new_levers(),
        records_of(Bound, bounds_of(commands, car)),
        car.rest.copy(),
        np.zeros((size, size)),
        np.zeros((size, size)),
        np.tile(car.rest[size:], (count, 1)),
    )
    trail = Trail(
        np.zeros((count, size, size)),
        np.zeros((count, size)),
        np.zeros((count, len(commands.names), size + 1)),
        car.rest.copy(),
        np.zeros((size, size)),
        np.zeros((len(outlook.bounds), 2)),
        np.zeros((2, size)),
    )
    unseen = Unseen(*np.zeros((2, len(car.road_names))))
    return Forecast(car.layout, unseen, car.tabled, outlook, new_scratch(car.tabled, size), trail)


@kernel
def look(forecast: Forecast, start: Start, others: Floats, roads: Floats, line: DelayLine) -> None:
    """With `unseen` filled. `others` are the plans of the layout's. In the tail, each goes on as it ends."""
    layout = forecast.layout
    outlook = forecast.outlook
    pace = outlook.pace[0]
    step = line.timing[0].step
    size = len(start.mean)
    copy_into(outlook.start[:size], start.mean)
    copy_into(outlook.covariance, start.covariance)
    for k in range(len(outlook.inputs)):
        inputs = outlook.inputs[k]
        cycle = min(k // pace.parts, roads.shape[1] - 2)
        for other in range(len(others)):
            inputs[layout.others[other] - size] = others[other, cycle]
        for wheel in range(len(roads)):
            inputs[layout.slopes[wheel] - size] = (roads[wheel, cycle + 1] - roads[wheel, cycle]) / step
        for c in range(len(outlook.levers) if k < pace.delay else 0):
            acting = acting_at(line, step * ((k + 0.5) / pace.parts))
            inputs[outlook.levers[c].column - size] = line.values[acting, c]
    for c in range(len(outlook.levers)):
        outlook.levers[c].level = felt(line.actuators[c])
    _add_unseen(outlook, forecast.unseen, layout, forecast.car.linear, step)


@inlined
def _add_unseen(outlook: Outlook, unseen: Unseen, layout: Layout, linear: Floats, step: float) -> None:
    """The bridge between two points H apart has a variance of about S H/3, and at long waves it is a white
    height of intensity S H^2/6. These are those of the proof, and above the true ones.
    """
    drive = outlook.drive
    drive.fill(0.0)
    for i in range(len(drive)):
        drive[i, i] = layout.drives[i]
    for k in range(len(outlook.bounds)):
        outlook.bounds[k].floor = (_LEAST_SPREAD * outlook.bounds[k].room) ** 2
    for wheel in range(len(layout.roads)):
        road = layout.roads[wheel]
        drive[road, road] += unseen.wandering[wheel]
        white = unseen.between[wheel] * step**2 / 6
        for i in range(len(drive)):
            for j in range(len(drive)):
                drive[i, j] += linear[i, road] * white * linear[j, road]
        for k in range(len(outlook.bounds)):
            bound = outlook.bounds[k]
            bound.floor += linear[bound.row, road] ** 2 * unseen.between[wheel] * step / 3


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
