"""A Kalman filter for the car and the road under its wheels, in plain floating point.

For a linear car on a Gaussian road, the state given all readings is Gaussian, with this mean and covariance.
For a real one, each curve counts by its secant across the spread, and the covariance is an estimate.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...estimation.arithmetic.arena import copy_into
from ...estimation.arithmetic.jit import inlined, kernel
from ...estimation.arithmetic.records import Records, new_records, records_of
from ..commands import Commands
from ..delay_line import DelayLine, acting_at, felt
from ..forecast.car import Layout, QuickCar
from ..forecast.kalman import Reading, Work, correct, end_prediction, new_work, predict, start_prediction
from ..forecast.motion import Scratch, TabledCar, new_scratch
from ..forecast.outlook import Start
from .tracks import Ahead

_FINER = 4  # than the forecast's steps
_FEWEST_PARTS = 8
_REVISIONS = 3  # of a real car's secants, for one set of readings
_SLIVER = 1e-6  # of a cycle
# At first the car may be moving hard. These are standard deviations, by unit, and for a wheel and its road.
_FIRST_SPREADS = {"m": 0.04, "m/s": 1.0, "rad": 0.02, "rad/s": 0.5}
_FIRST_TYRE_SPREAD = 0.005
_FIRST_PART_FORCE = 300.0
_DATUM_VARIANCE = 1e4
_EXPLAINED = (0.0, 0.5, 1.0)  # by `Sight`: how much of what a preview's point would explain, it does


class Effort:
    step: float  # of the loop
    length: float  # of the observer's own steps, at most
    revisions: int


class Prediction(NamedTuple):
    vector: Floats
    carried: Floats  # the covariance of the last estimate, moved on
    added: Floats  # and what the noise has added since


class Observer(NamedTuple):
    effort: Records  # one
    layout: Layout
    car: TabledCar
    scratch: Scratch
    work: Work
    prediction: Prediction
    readings: Records  # those in use stand first
    prior: Floats  # scratch


def new_observer(commands: Commands, car: QuickCar) -> Observer:
    step = commands.loop.step
    effort = {
        "step": step,
        "length": step / max(_FINER * car.parts(step), _FEWEST_PARTS),
        "revisions": _REVISIONS if car.is_real else 1,
    }
    signals = len(commands.model.units)
    carried, added, prior = np.zeros((3, car.size, car.size))
    return Observer(
        records_of(Effort, [effort]),
        car.layout,
        car.tabled,
        new_scratch(car.tabled, car.size),
        new_work(car.new_levers(), car.size, len(car.rest), signals),
        Prediction(car.rest.copy(), carried, added),
        new_records(Reading, signals),
        prior,
    )


def first_covariance(commands: Commands, car: QuickCar, shows_datum: bool) -> Floats:
    """Before any reading. Where the readings show a datum, it may be any."""
    model = commands.model
    of_parts = {
        corner.named(part.state): _FIRST_PART_FORCE / float(part.force_gain)
        for corner in model.corners
        for part in corner.strut_parts
    }
    spreads = [of_parts.get(name) or _FIRST_SPREADS[model.units[name]] for name in model.states]
    variances = car.drift_variances + np.r_[np.square(spreads), np.zeros(car.size - car.states)]
    wheels = [model.states.index(corner.named("wheel_position")) for corner in model.corners]
    variances[wheels] = variances[car.roads] = _FIRST_TYRE_SPREAD**2
    return np.diag(variances) + _DATUM_VARIANCE * shows_datum * car.rigid @ car.rigid.T


@kernel
def foresee(
    observer: Observer,
    last: Start,
    vector: Floats,
    line: DelayLine,
    ahead: Ahead,
    seconds: float,
    intensity: float,
) -> None:
    """Fill the prediction, this long after the last estimate. All else is as it was then.

    `vector` has the inputs that are no commands. Where a preview showed how far the road rose, the noise is
    conditioned on that.
    """
    effort = observer.effort[0]
    layout = observer.layout
    work = observer.work
    moved, carried, added = observer.prediction
    size = len(carried)
    end = max(seconds, _SLIVER * effort.step)
    copy_into(moved[:size], last.mean)
    copy_into(carried, last.covariance)
    # Between two points of a preview, a bridge's variance is left of the road's rise.
    between = end / effort.step - math.floor(end / effort.step)
    shown = 1 - between * (1 - between) * effort.step / end
    for i in range(size):
        work.drive[i, i] = layout.drives[i]
    for k in range(len(layout.roads)):
        work.drive[layout.roads[k], layout.roads[k]] = intensity
        work.explained[layout.roads[k]] = shown * _EXPLAINED[ahead.sights[k]]
    for c in range(len(work.levers)):
        work.levers[c].felt = felt(line.actuators[c])
    start_prediction(added, work)
    t = 0.0
    while t < end:
        following = min(_next_change(line, t, seconds), end)
        _fill_inputs(work, layout, vector, line, ahead, 0.5 * (t + following))
        parts = math.ceil((following - t) / effort.length * (1 - _SLIVER))
        predict(moved, carried, added, following - t, parts, observer.car, observer.scratch, work)
        t = following
    end_prediction(carried, added, observer.scratch, work)


@inlined
def _next_change(line: DelayLine, t: float, end: float) -> float:
    """Of a command, or of a preview's slope. One within a sliver of the end does not count."""
    timing = line.timing[0]
    change = timing.step * (math.floor(t / timing.step + _SLIVER) + 1)
    knot = acting_at(line, t) + 1
    if knot < timing.count:
        change = min(change, line.knots[knot])
    return change if change < end - _SLIVER * timing.step else math.inf


@inlined
def _fill_inputs(work: Work, layout: Layout, vector: Floats, line: DelayLine, ahead: Ahead, t: float) -> None:
    step = line.timing[0].step
    edge = min(int(t / step), ahead.heights.shape[1] - 2)
    acting = acting_at(line, t)
    copy_into(work.inputs, vector)
    for k in range(len(layout.slopes)):
        rise = ahead.heights[k, edge + 1] - ahead.heights[k, edge]
        work.inputs[layout.slopes[k]] = rise / step if ahead.sights[k] else 0.0
    for c in range(len(work.levers)):
        work.inputs[work.levers[c].column] = line.values[acting, c]


@kernel
def weigh(estimate: Start, observer: Observer, count: int, jolt: float) -> float:
    """The prediction against the first `count` readings, with the last cycle's noise times `jolt`.

    Returns the misses' square, for each reading.
    """
    vector, carried, added = observer.prediction
    for i in range(len(carried)):
        for j in range(len(carried)):
            observer.prior[i, j] = carried[i, j] + jolt * added[i, j]
    square = correct(
        estimate.mean,
        estimate.covariance,
        vector,
        observer.prior,
        observer.readings[:count],
        observer.effort[0].revisions,
        observer.car,
        observer.scratch,
        observer.work,
    )
    return square / count
